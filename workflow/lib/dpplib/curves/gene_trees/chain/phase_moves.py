"""Metropolis-Hastings moves on the phase of a locus's unphased animals."""

from typing import Any, NamedTuple

import numpy as np

from dpplib.curves.gene_trees.chain import pruning
from dpplib.curves.gene_trees.chain.forest import NO_NODE, Forest, graft, prune
from dpplib.curves.gene_trees.chain.tree_moves import any_branch, is_accepted
from dpplib.runtime.compiling import inlined, kernel
from dpplib.runtime.vectors import WIDTH
from dpplib.simulate import random


@inlined
def _any_heterozygote(stream: np.ndarray, locus: Any) -> int:
    return locus.first_heterozygote + random.integer(stream, locus.heterozygotes)


@inlined
def _swap_calls(forest: Forest, heterozygote: Any) -> None:
    block, lane = divmod(heterozygote.column, WIDTH)
    one, other = forest.nodes[heterozygote.tip].calls, forest.nodes[heterozygote.tip + 1].calls
    calls = forest.messages[:, lane]
    for row in range(pruning.BASES * block, pruning.BASES * (block + 1)):
        calls[one + row], calls[other + row] = calls[other + row], calls[one + row]


@kernel
def flip_phase(stream: np.ndarray, forest: Forest, locus: Any) -> None:
    """Give each of an animal's two copies the other's base, at one heterozygous site."""
    heterozygote = forest.heterozygotes[_any_heterozygote(stream, locus)]
    _swap_calls(forest, heterozygote)
    tip = heterozygote.tip
    new = pruning.log_likelihood_above(forest, locus, NO_NODE, tip, tip + 1)
    if not is_accepted(stream, forest, locus, new, 0.0):
        _swap_calls(forest, heterozygote)


@inlined
def _swap_column(forest: Forest, locus: Any, column: int) -> None:
    for number in range(locus.first_heterozygote, locus.first_heterozygote + locus.heterozygotes):
        if forest.heterozygotes[number].column == column:
            _swap_calls(forest, forest.heterozygotes[number])


@kernel
def flip_site(stream: np.ndarray, forest: Forest, locus: Any) -> None:
    """Flip the phase of one site in all its heterozygotes, which moves its mutation on the tree.

    `order` must be up to date.
    """
    column = forest.heterozygotes[_any_heterozygote(stream, locus)].column
    _swap_column(forest, locus, column)
    if not is_accepted(stream, forest, locus, pruning.log_likelihood(forest, locus), 0.0):
        _swap_column(forest, locus, column)


@inlined
def _jump(stream: np.ndarray, forest: Forest, locus: Any, tip: int, split: float) -> int:
    """Regraft a tip on a random branch, at its parent's age, and return its old sibling."""
    nodes = forest.nodes
    age, sibling = nodes[nodes[tip].parent].age, prune(nodes, locus, tip)
    graft(nodes, locus, tip, any_branch(stream, forest, locus, nodes[tip].side, split, age), age)
    return sibling


@inlined
def _jump_back(nodes: np.ndarray, locus: Any, tip: int, sibling: int) -> None:
    age = nodes[nodes[tip].parent].age
    prune(nodes, locus, tip)
    graft(nodes, locus, tip, sibling, age)


class FlipAndJump(NamedTuple):
    """A phase that was flipped, and the animal's two copies in the order in which they jumped."""

    heterozygote: int  # An index into `Forest.heterozygotes`.
    one: int
    other: int
    sibling_of_one: int  # The siblings are those from before the jumps.
    sibling_of_other: int


@inlined
def propose_flip_and_jump(
    stream: np.ndarray, forest: Forest, locus: Any, split: float
) -> FlipAndJump:
    """Flip the phase at one site, and regraft both copies, whose nearest relatives may now differ.

    `order` must be up to date.
    """
    number, first = _any_heterozygote(stream, locus), random.integer(stream, 2)
    heterozygote = forest.heterozygotes[number]
    one, other = heterozygote.tip + first, heterozygote.tip + 1 - first
    _swap_calls(forest, heterozygote)
    sibling_of_one = _jump(stream, forest, locus, one, split)
    sibling_of_other = _jump(stream, forest, locus, other, split)
    return FlipAndJump(number, one, other, sibling_of_one, sibling_of_other)


@inlined
def undo_flip_and_jump(forest: Forest, locus: Any, flip: FlipAndJump) -> None:
    _jump_back(forest.nodes, locus, flip.other, flip.sibling_of_other)
    _jump_back(forest.nodes, locus, flip.one, flip.sibling_of_one)
    _swap_calls(forest, forest.heterozygotes[flip.heterozygote])


@kernel
def flip_and_jump(stream: np.ndarray, forest: Forest, locus: Any, split: float) -> None:
    """Try `propose_flip_and_jump` under isolation, where it keeps the tree's coalescent density."""
    flip = propose_flip_and_jump(stream, forest, locus, split)
    if not is_accepted(stream, forest, locus, pruning.log_likelihood(forest, locus), 0.0):
        undo_flip_and_jump(forest, locus, flip)
