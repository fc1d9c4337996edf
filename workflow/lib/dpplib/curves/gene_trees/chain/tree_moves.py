"""Metropolis-Hastings moves on one gene tree."""

import math
from typing import Any, NamedTuple

import numpy as np

from dpplib.curves.gene_trees.chain import coalescent, pruning
from dpplib.curves.gene_trees.chain.forest import ANCESTOR, Forest, graft, prune
from dpplib.runtime.compiling import inlined, kernel
from dpplib.simulate import random

# A slide changes the log of a branch's length by at most this. Wider steps go further, but are
# accepted less often.
_WIDEST_STEP = 2.5
_LOG_2 = math.log(2)


@inlined
def _walk_to(stream: np.ndarray, nodes: np.ndarray, branch: int, age: float) -> tuple[int, float]:
    """Follow the tree up or down to that age. Gives the branch, and the log Hastings ratio."""
    forks = 0
    while nodes[nodes[branch].parent].age < age:
        branch, forks = nodes[branch].parent, forks - 1
    while nodes[branch].age > age:
        goes_left = random.integer(stream, 2)
        branch, forks = nodes[branch].left if goes_left else nodes[branch].right, forks + 1
    return branch, forks * _LOG_2


@inlined
def any_branch(
    stream: np.ndarray, forest: Forest, locus: Any, side: int, split: float, age: float
) -> int:
    """Choose at random among the branches that a lineage of that side could join at that age."""
    nodes, count = forest.nodes, 0
    for number in range(locus.first_tip, locus.stop):
        node = nodes[number]
        forest.branches[count] = number
        spans = (node.age < age) & (age < nodes[node.parent].age)
        count += spans & ((age > split) | (node.side == side))
    return forest.branches[random.integer(stream, count)]


@inlined
def is_accepted(stream: np.ndarray, forest: Forest, locus: Any, new: float, gain: float) -> bool:
    """Accept or reject a move, and keep or restore the messages accordingly.

    `new` is the proposed log likelihood. `gain` is the log of the rest of the acceptance ratio.
    """
    if new - locus.log_likelihood + gain > -random.exponential(stream):
        locus.log_likelihood = new
        pruning.keep_messages(forest)
        return True
    pruning.restore_messages(forest)
    return False


class Regraft(NamedTuple):
    """A subtree that was taken from beside its `sibling`, and joined above a `target`."""

    is_made: bool  # If not, the tree is as it was.
    child: int
    sibling: int
    target: int
    old_age: float  # The age of the child's parent before the move.
    hastings: float  # The log of the Hastings ratio.


@inlined
def propose_regraft(
    stream: np.ndarray, forest: Forest, locus: Any, split: float, jumps: bool
) -> Regraft:
    """Prune a random subtree and regraft it.

    If it `jumps`, it joins a random branch at the same age. Otherwise it slides to a new age.
    """
    nodes = forest.nodes
    child = locus.first_tip + random.integer(stream, locus.stop - locus.first_tip - 1)
    child += child >= locus.root
    side, floor, old_age = nodes[child].side, nodes[child].age, nodes[nodes[child].parent].age
    sibling = prune(nodes, locus, child)
    if jumps:
        age, hastings = old_age, 0.0
        target = any_branch(stream, forest, locus, side, split, age)
    else:
        step = _WIDEST_STEP * random.uniform(stream) * (2 * random.uniform(stream) - 1)
        age = floor + (old_age - floor) * math.exp(step)
        target, of_forks = _walk_to(stream, nodes, sibling, age)
        hastings = step + of_forks
    fits = max(floor, nodes[target].age) < age < nodes[nodes[target].parent].age
    is_new = target != sibling or age != old_age
    is_made = fits and is_new and (age > split or nodes[target].side == side)
    graft(nodes, locus, child, target if is_made else sibling, age if is_made else old_age)
    return Regraft(is_made, child, sibling, target, old_age, hastings)


@inlined
def undo_regraft(nodes: np.ndarray, locus: Any, regraft: Regraft) -> None:
    prune(nodes, locus, regraft.child)
    graft(nodes, locus, regraft.child, regraft.sibling, regraft.old_age)


@kernel
def move_subtree(
    stream: np.ndarray, forest: Forest, locus: Any, populations: np.ndarray, jumps: bool
) -> None:
    """Try a regraft under isolation, where only one node's term of the tree's density changes."""
    nodes = forest.nodes
    regraft = propose_regraft(stream, forest, locus, populations[ANCESTOR].split, jumps)
    if not regraft.is_made:
        return
    parent, side = nodes[regraft.child].parent, nodes[regraft.child].side
    old_age, age, gain = regraft.old_age, nodes[parent].age, regraft.hastings
    old_row = coalescent.population_at(populations, side, old_age)
    row = coalescent.population_at(populations, side, age)
    old_hazard, forest.hazards[old_row, parent] = forest.hazards[old_row, parent], 0.0
    hazard = coalescent.hazard_from_split(populations[row], age)
    gain += coalescent.log_density_of_node(forest, locus, populations, row, age, hazard)
    gain -= coalescent.log_density_of_node(forest, locus, populations, old_row, old_age, old_hazard)
    new = pruning.log_likelihood_above(
        forest, locus, regraft.child, regraft.sibling, regraft.target
    )
    if is_accepted(stream, forest, locus, new, gain):
        forest.hazards[row, parent] = hazard
    else:
        forest.hazards[old_row, parent] = old_hazard
        undo_regraft(nodes, locus, regraft)
