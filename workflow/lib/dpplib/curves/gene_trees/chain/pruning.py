"""The likelihood of a locus's sequences given its tree, by Felsenstein's pruning under HKY.

A node's *message* is the probability of the calls below it, given each base at the top of its
branch. A move replaces only the messages above what it changed, and can be undone at no cost.
"""

import math
from typing import Any

import numpy as np

from dpplib.curves.gene_trees.chain.forest import NO_NODE, Forest
from dpplib.runtime.compiling import inlined, kernel, unordered
from dpplib.runtime.vectors import add_up, load, log, store

ONES = 0  # `messages` begins with ones, which stand in for the second child at a tip.

BASES = 4  # A block of alignment columns has one vector for each base.

_A, _C, _G, _T = range(BASES)
# While the three exponents in `_lost` sum to less than this, `_series` is right to 1e-9.
_SHORT = 0.15


@unordered
def _series(x: float) -> float:
    """The Taylor series of 1 - exp(-x)."""
    square = x * x
    return x - square * (
        (1 / 2 - x * (1 / 6)) + square * (1 / 24 - x * (1 / 120) + square * (1 / 720))
    )


@inlined
def _lost(locus: Any, length: float) -> tuple[float, float, float]:
    """1 - exp(-decay * length), for each decay. On a short branch, a series is much faster."""
    x, y, z = locus.decay[0] * length, locus.decay[1] * length, locus.decay[2] * length
    if x + y + z > _SHORT:
        return -math.expm1(-x), -math.expm1(-y), -math.expm1(-z)
    return _series(x), _series(y), _series(z)


@inlined
def _renew_message(forest: Forest, locus: Any, number: int) -> None:
    nodes, node = forest.nodes, forest.nodes[number]
    length = nodes[node.parent].age - node.age
    for rate_class in range(locus.classes):
        start = rate_class * BASES * locus.blocks
        one, other = np.int64(node.calls), np.int64(ONES)
        if node.left != NO_NODE:
            one, other = nodes[node.left].message + start, nodes[node.right].message + start
        substitutions = length * locus.class_rates[rate_class]
        _carry_up(forest.messages, locus, one, other, node.spare + start, substitutions)
    node.message, node.spare = node.spare, node.message


@inlined
def _carry_up(messages: Any, locus: Any, one: Any, other: Any, out: int, length: float) -> None:
    """Multiply the messages at `one` and `other`, and carry them up a branch of that length."""
    share_a, share_c = locus.frequencies[_A], locus.frequencies[_C]
    share_g, share_t = locus.frequencies[_G], locus.frequencies[_T]
    # A base is kept, drawn anew from all four, or drawn anew among the purines or pyrimidines.
    redrawn, purine_lost, pyrimidine_lost = _lost(locus, length)
    purine_kept, pyrimidine_kept = 1 - purine_lost, 1 - pyrimidine_lost
    among_purines = (purine_lost - redrawn) * (1 / (share_a + share_g))
    among_pyrimidines = (pyrimidine_lost - redrawn) * (1 / (share_c + share_t))
    for block in range(locus.blocks):
        row = BASES * block
        a = load(messages, (one + row + _A,)) * load(messages, (other + row + _A,))
        c = load(messages, (one + row + _C,)) * load(messages, (other + row + _C,))
        g = load(messages, (one + row + _G,)) * load(messages, (other + row + _G,))
        t = load(messages, (one + row + _T,)) * load(messages, (other + row + _T,))
        purines, pyrimidines = a * share_a + g * share_g, c * share_c + t * share_t
        from_any = (purines + pyrimidines) * redrawn
        from_purine = from_any + purines * among_purines
        from_pyrimidine = from_any + pyrimidines * among_pyrimidines
        store(messages, (out + row + _A,), from_purine + a * purine_kept)
        store(messages, (out + row + _C,), from_pyrimidine + c * pyrimidine_kept)
        store(messages, (out + row + _G,), from_purine + g * purine_kept)
        store(messages, (out + row + _T,), from_pyrimidine + t * pyrimidine_kept)


@inlined
def _at_root(forest: Forest, locus: Any) -> float:
    nodes, messages, root = forest.nodes, forest.messages, forest.nodes[locus.root]
    left, right = nodes[root.left].message, nodes[root.right].message
    zeros = total = load(messages, (ONES,)) * 0.0
    for block in range(locus.blocks):
        columns = zeros
        for rate_class in range(locus.classes):
            for base in range(BASES):
                row = BASES * (rate_class * locus.blocks + block) + base
                below = load(messages, (left + row,)) * load(messages, (right + row,))
                columns = columns + below * locus.frequencies[base]
        sites = load(forest.sites, (locus.first_block + block,))
        total = total + log(columns * (1 / locus.classes)) * sites
    return add_up(total)


@inlined
def log_likelihood_above(forest: Forest, locus: Any, subtree: int, one: int, other: int) -> float:
    """The log likelihood after a local move, from only the messages that the move changed.

    Those are the message of `subtree`, unless it is NO_NODE, and the messages on the paths from
    `one` and `other` to the root.
    """
    nodes, path, count = forest.nodes, forest.journal, 0
    if subtree != NO_NODE:
        path[1], count = subtree, 1
    while one != other:
        if nodes[one].age > nodes[other].age:
            one, other = other, one
        path[count + 1], count, one = one, count + 1, nodes[one].parent
    while one != locus.root:
        path[count + 1], count, one = one, count + 1, nodes[one].parent
    for step in range(count):
        _renew_message(forest, locus, path[step + 1])
    path[0] = count
    return _at_root(forest, locus)


@kernel
def log_likelihood(forest: Forest, locus: Any) -> float:
    """The log likelihood, from all messages anew. `order` must have children before parents."""
    for index in range(locus.first_tip, locus.stop - 1):
        _renew_message(forest, locus, forest.order[index])
        forest.journal[0] += 1
        forest.journal[forest.journal[0]] = forest.order[index]
    return _at_root(forest, locus)


@inlined
def keep_messages(forest: Forest) -> None:
    forest.journal[0] = 0


@inlined
def restore_messages(forest: Forest) -> None:
    for entry in range(forest.journal[0]):
        node = forest.nodes[forest.journal[entry + 1]]
        node.message, node.spare = node.spare, node.message
    forest.journal[0] = 0
