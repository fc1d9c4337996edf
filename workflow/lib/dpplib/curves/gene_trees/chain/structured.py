"""The density of a gene tree whose lineages may move between the two populations.

The tree does not say which population each lineage was in, so the density sums over that. For n
lineages the exact sum has 2^n terms. So the lineages are taken to be independent, given that none
has coalesced, and each needs only its probability of being in either population (Müller, Rasmussen
and Stadler 2017). That is exact without gene flow and wrong labels. With them, `scripts/calibrate
tree_density` measures the error.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dpplib.curves.gene_trees.chain.forest import FIRST, NO_NODE, SECOND, Forest, sort_by_age
from dpplib.runtime.compiling import inlined, kernel
from dpplib.runtime.vectors import WIDTH, Vector, add_up_in_pairs, load, sqrt, store

# A stage is a span of time with constant rates. For each population it has the rate at which two
# lineages coalesce, and the rate at which one lineage leaves, going back in time.
STAGE = np.dtype([("end", "f8"), ("coalescence", "f8", 2), ("migration", "f8", 2)])
ANCESTRAL_STAGE = np.dtype([("end", "f8"), ("coalescence", "f8")])

# After a node, a lineage's probabilities settle within about the waiting time to its next event. So
# the first step of integration spans at most _FIRST_STEP such waiting times, and each further step
# is _LONGER times the one before. Shorter steps would be more accurate, but slower.
_FIRST_STEP, _LONGER = 2.0, 3.0
_TINY, _FAR_FROM_1 = 1e-300, 1e100


class LocusHistory(NamedTuple):
    """A History at one locus, as stages with constant rates."""

    stages: np.ndarray  # STAGE records. Any after the one that ends at the split are unused.
    ancestor: np.ndarray  # ANCESTRAL_STAGE records; the last has no end
    split: float
    mislabels: float  # the chance that a tip is from the other population


class Lineages(NamedTuple):
    """Scratch for the lineages of one tree. Each has a slot, and the slots in use come first."""

    # Vectors (populations, blocks of slots): each lineage's probability of being in that
    # population. A slot that is not in use holds 0.
    chances: np.ndarray
    slot_of: np.ndarray  # (nodes,): the slot of the lineage above each node.
    node_in: np.ndarray  # (slots,): the node whose lineage is in each slot.


class Crowd(NamedTuple):
    """The lineages at one age, with sums over their chances of being in population 1."""

    size: int  # The number of lineages.
    in_first: float  # The sum of the chances, which is the expected number in population 1.
    squares: float  # The sum of the squared chances.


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
    """The total rate of coalescence, over all pairs of lineages."""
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
    """The series of (exp(x) - 1) / x.

    It is too low for large x, but there the lineages' probabilities have all but settled.
    """
    square = x * x
    return (1.0 + x * (1 / 2)) + square * (
        (1 / 6 + x * (1 / 24)) + square * (1 / 120 + x * (1 / 720))
    )


@inlined
def _step(lineages: Lineages, crowd: Crowd, stage: Any, length: float) -> Crowd:
    """Carry each lineage's probabilities back in time, with those of all other lineages held fixed.

    Its probability of being in a population falls by migration, and also because it did not
    coalesce with any of the lineages there. The step uses the closed form of that 2 x 2 matrix
    exponential, up to a factor that the normalisation removes.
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
    """Go back by the time `left` within one stage.

    Returns the lineages at that age, and the integral of their total rate of coalescence.
    """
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
    """Coalesce a node's two children, in any population but the one `barred` (-1 for none).

    Returns the remaining lineages, and the rate of that coalescence.
    """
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
def _in_the_ancestor(forest: Forest, locus: Any, history: LocusHistory, first_index: int) -> float:
    """The log density of the coalescences from `first_index` in `order` to the root."""
    total, age, index = 0.0, history.split, first_index
    for number in range(len(history.ancestor)):
        stage, start = history.ancestor[number], index
        while index < locus.stop and age < stage.end:
            others = locus.stop - index
            next_age = forest.nodes[forest.order[index]].age
            until = min(next_age, stage.end)
            total -= stage.coalescence * (until - age) * (others * (others + 1) / 2)
            age, index = until, index + (next_age <= stage.end)
        if index > start:
            total += (index - start) * math.log(stage.coalescence)
    return total


@kernel
def log_density_barring(
    forest: Forest, locus: Any, history: LocusHistory, lineages: Lineages, node: int, barred: int
) -> float:
    """The log density of the tree, with that `node` in any population but the one `barred`."""
    sort_by_age(forest, locus)
    crowd, index = _at_the_tips(lineages, locus, history.mislabels), locus.first_coalescence
    age, total, product, stages_done = 0.0, 0.0, 1.0, 0
    while index < locus.stop and age < history.split:
        stage, number = history.stages[stages_done], forest.order[index]
        next_age = forest.nodes[number].age
        until = min(next_age, stage.end)
        crowd, expected = _wait(lineages, crowd, stage, until - age)
        age, total = until, total - expected
        if next_age > stage.end:
            stages_done += 1
            continue
        barred_here = barred if number == node else -1
        crowd, rate = _join(forest, lineages, crowd, stage, number, barred_here)
        product, index = product * rate, index + 1
        # A logarithm for each node would cost more than this running product.
        if not 1 / _FAR_FROM_1 < product < _FAR_FROM_1:
            total, product = total + math.log(product), 1.0
    return total + math.log(product) + _in_the_ancestor(forest, locus, history, index)


@inlined
def log_density(forest: Forest, locus: Any, history: LocusHistory, lineages: Lineages) -> float:
    return log_density_barring(forest, locus, history, lineages, NO_NODE, -1)
