"""The density of a gene tree whose lineages may move between the two populations.

It sums over where the lineages were, which the tree does not tell. The exact sum has 2^n terms. So
the lineages are taken to be independent, given that none has met, and each needs only its chance of
being in either population (Müller, Rasmussen and Stadler 2017). That is exact without gene flow
and wrong labels. `scripts/calibrate tree_density` measures the error with them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dpplib.curves.gene_trees.chain.forest import FIRST, NO_NODE, SECOND, Forest, sort_by_age
from dpplib.runtime.compiling import inlined, kernel
from dpplib.runtime.vectors import WIDTH, Vector, add_up_in_pairs, load, sqrt, store

# The rates in each population: at which two of its lineages meet, and at which one leaves it.
STAGE = np.dtype([("end", "f8"), ("coalescence", "f8", 2), ("migration", "f8", 2)])
ANCESTRAL_STAGE = np.dtype([("end", "f8"), ("coalescence", "f8")])

# After a node, the chances settle within about one event of a lineage. So the first step spans at
# most so many events, and each further one is longer by a factor.
_FIRST_STEP, _LONGER = 2.0, 3.0
_TINY, _FAR_FROM_1 = 1e-300, 1e100


class LocusHistory(NamedTuple):
    """A History at one locus, as stages with constant rates."""

    stages: np.ndarray  # STAGE records; the last that counts ends at the split
    ancestor: np.ndarray  # ANCESTRAL_STAGE records; the last has no end
    split: float
    mislabels: float  # the chance that a tip is from the other population


class Lineages(NamedTuple):
    """Scratch for the lineages of one tree. Each has a slot, and the slots in use come first."""

    chances: np.ndarray  # vectors (populations, blocks of slots); 0 in a slot that is not in use
    slot_of: np.ndarray  # by node
    node_in: np.ndarray  # by slot


class Crowd(NamedTuple):
    """The lineages at one age, with sums over their chances of being in population 1."""

    size: int
    in_first: float  # their sum, which is the number to be expected there
    squares: float  # the sum of their squares


@inlined
def _chances_in(lineages: Lineages, slot: int) -> tuple[float, float]:
    block, lane = np.uint64(slot) // np.uint64(WIDTH), np.uint64(slot) % np.uint64(WIDTH)
    return lineages.chances[FIRST, block, lane], lineages.chances[SECOND, block, lane]


@inlined
def _set_chances(lineages: Lineages, slot: int, first: float, second: float) -> None:
    block, lane = np.uint64(slot) // np.uint64(WIDTH), np.uint64(slot) % np.uint64(WIDTH)
    lineages.chances[FIRST, block, lane], lineages.chances[SECOND, block, lane] = first, second


@inlined
def _put(lineages: Lineages, slot: int, node: int, first: float, second: float) -> None:
    lineages.slot_of[node], lineages.node_in[slot] = slot, node
    _set_chances(lineages, slot, first, second)


@inlined
def _at_the_tips(lineages: Lineages, locus: Any, wrong: float) -> Crowd:
    n1, n2, right = locus.n1, locus.n2, 1 - wrong
    for population in (FIRST, SECOND):
        store(lineages.chances, (population, (n1 + n2 - 1) // WIDTH), 0.0)
    for slot in range(n1):
        _put(lineages, slot, locus.first_tip + slot, right, wrong)
    for slot in range(n1, n1 + n2):
        _put(lineages, slot, locus.first_tip + slot, wrong, right)
    return Crowd(n1 + n2, n1 * right + n2 * wrong, n1 * right**2 + n2 * wrong**2)


@inlined
def _rate_of_meeting(crowd: Crowd, stage: Any) -> float:
    """The rate at which any two lineages coalesce."""
    in_second, squares = (
        crowd.size - crowd.in_first,
        crowd.size - 2 * crowd.in_first + crowd.squares,
    )
    couples_1, couples_2 = (crowd.in_first**2 - crowd.squares) / 2, (in_second**2 - squares) / 2
    return stage.coalescence[FIRST] * couples_1 + stage.coalescence[SECOND] * couples_2


@inlined
def _rate_of_settling(crowd: Crowd, stage: Any) -> float:
    """A bound on the rate at which a lineage's chances change."""
    meeting = stage.coalescence[FIRST] * crowd.in_first
    meeting += stage.coalescence[SECOND] * (crowd.size - crowd.in_first)
    return meeting + crowd.size * (stage.migration[FIRST] + stage.migration[SECOND])


@inlined
def _rise(x: Vector) -> Vector:
    """The series of (exp(x) - 1) / x. Where it falls short, the chances have all but settled."""
    square = x * x
    return (1.0 + x * (1 / 2)) + square * (
        (1 / 6 + x * (1 / 24)) + square * (1 / 120 + x * (1 / 720))
    )


@inlined
def _step(lineages: Lineages, crowd: Crowd, stage: Any, length: float) -> Crowd:
    """Carry each lineage's chances back in time, with those of all the others held still.

    A lineage leaves a population by moving, and is ruled out of it by meeting none of the others
    there. This is the closed form of that 2 x 2 exponential, up to a factor.
    """
    chances = lineages.chances
    meets_1, meets_2 = stage.coalescence[FIRST] * length, stage.coalescence[SECOND] * length
    moves_1, moves_2 = stage.migration[FIRST] * length, stage.migration[SECOND] * length
    total = squares = load(chances, (FIRST, 0)) * 0.0
    for block in range((crowd.size + WIDTH - 1) // WIDTH):
        first, second = load(chances, (FIRST, block)), load(chances, (SECOND, block))
        half_lost_1 = (crowd.in_first - first) * (meets_1 / 2) + moves_1 / 2
        half_lost_2 = (crowd.size - crowd.in_first - second) * (meets_2 / 2) + moves_2 / 2
        gap = half_lost_1 - half_lost_2
        root = sqrt(gap * gap + moves_1 * moves_2)
        rise = _rise(root + root)
        new_first = first + rise * ((root - gap) * first + moves_2 * second)
        new_second = second + rise * ((root + gap) * second + moves_1 * first)
        scale = 1.0 / (new_first + new_second + _TINY)
        first = new_first * scale
        store(chances, (FIRST, block), first)
        store(chances, (SECOND, block), new_second * scale)
        total, squares = total + first, squares + first * first
    return Crowd(crowd.size, add_up_in_pairs(total), add_up_in_pairs(squares))


@inlined
def _wait(lineages: Lineages, crowd: Crowd, stage: Any, left: float) -> tuple[Crowd, float]:
    """Go back by so long within one stage. Gives the coalescences that were to be expected."""
    settling, expected = _rate_of_settling(crowd, stage), 0.0
    length = left if left * settling < _FIRST_STEP else _FIRST_STEP / settling
    while left > 0:
        before = _rate_of_meeting(crowd, stage)
        crowd = _step(lineages, crowd, stage, length)
        expected += length * (before + _rate_of_meeting(crowd, stage)) / 2
        left -= length
        length = min(left, _LONGER * length)
    return crowd, expected


@inlined
def _join(
    forest: Forest, lineages: Lineages, crowd: Crowd, stage: Any, number: int, barred: int
) -> tuple[Crowd, float]:
    """Let a node's children meet, in any population but one `barred`. Gives their rate."""
    node, last = forest.nodes[number], crowd.size - 1
    one, other = lineages.slot_of[node.left], lineages.slot_of[node.right]
    one, other = min(one, other), max(one, other)
    (one_1, one_2), (other_1, other_2) = _chances_in(lineages, one), _chances_in(lineages, other)
    in_first = stage.coalescence[FIRST] * one_1 * other_1 * (barred != FIRST)
    in_second = stage.coalescence[SECOND] * one_2 * other_2 * (barred != SECOND)
    scale = 1 / (in_first + in_second + _TINY)
    first = in_first * scale
    _put(lineages, one, number, first, in_second * scale)
    last_1, last_2 = _chances_in(lineages, last)
    _put(lineages, other, lineages.node_in[last], last_1, last_2)
    _set_chances(lineages, last, 0.0, 0.0)
    total = crowd.in_first + (first - one_1 - other_1)
    squares = crowd.squares + (first**2 - one_1**2 - other_1**2)
    return Crowd(last, total, squares), in_first + in_second


@inlined
def _in_the_ancestor(forest: Forest, locus: Any, history: LocusHistory, first_place: int) -> float:
    """The log density of the coalescences from that place in `order` to the root."""
    total, age, place = 0.0, history.split, first_place
    for number in range(len(history.ancestor)):
        stage, start = history.ancestor[number], place
        while place < locus.stop and age < stage.end:
            others = locus.stop - place
            next_age = forest.nodes[forest.order[place]].age
            until = min(next_age, stage.end)
            total -= stage.coalescence * (until - age) * (others * (others + 1) / 2)
            age, place = until, place + (next_age <= stage.end)
        if place > start:
            total += (place - start) * math.log(stage.coalescence)
    return total


@kernel
def log_density_barring(
    forest: Forest, locus: Any, history: LocusHistory, lineages: Lineages, node: int, barred: int
) -> float:
    """The log density of the tree, with that `node` in any population but the one `barred`."""
    sort_by_age(forest, locus)
    crowd, place = _at_the_tips(lineages, locus, history.mislabels), locus.first_coalescence
    age, total, product, stages_done = 0.0, 0.0, 1.0, 0
    while place < locus.stop and age < history.split:
        stage, number = history.stages[stages_done], forest.order[place]
        next_age = forest.nodes[number].age
        until = min(next_age, stage.end)
        crowd, expected = _wait(lineages, crowd, stage, until - age)
        age, total = until, total - expected
        if next_age > stage.end:
            stages_done += 1
            continue
        barred_here = barred if number == node else -1
        crowd, rate = _join(forest, lineages, crowd, stage, number, barred_here)
        product, place = product * rate, place + 1
        # A logarithm for each node would cost more than this running product.
        if not 1 / _FAR_FROM_1 < product < _FAR_FROM_1:
            total, product = total + math.log(product), 1.0
    return total + math.log(product) + _in_the_ancestor(forest, locus, history, place)


@inlined
def log_density(forest: Forest, locus: Any, history: LocusHistory, lineages: Lineages) -> float:
    return log_density_barring(forest, locus, history, lineages, NO_NODE, -1)
