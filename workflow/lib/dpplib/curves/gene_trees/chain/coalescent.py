"""The density of a gene tree under the history of Oaks (2014), without gene flow.

A population's *hazard* at an age is the integral of the coalescence rate 2 / theta up to that age.
It is the cumulative hazard of coalescence for one pair of its lineages.
"""

import math
from typing import Any

import numpy as np

from dpplib.curves.gene_trees.chain.forest import ANCESTOR, BOTH, FIRST, SECOND, Forest
from dpplib.runtime.compiling import inlined, kernel, unordered

# One population at one locus. Going back in time, it shrinks exponentially until the age
# `growth_end`, and has a constant size from there on.
POPULATION = np.dtype(
    [
        ("split", "f8"),
        ("theta", "f8"),  # Theta at the present.
        ("log_rate", "f8"),  # log(2 / theta)
        ("shrinkage", "f8"),  # Minus the log of the fraction of today's size in the bottleneck.
        ("growth_end", "f8"),  # For the ancestor, this is the age of the split.
        ("hazard_of_growth", "f8"),  # The hazard at `growth_end`.
        ("late_rate", "f8"),  # The coalescence rate at ages above `growth_end`.
    ]
)

_LEAST_SHRINKAGE = 1e-100  # This stands for no bottleneck, where exactly 0 would give 0 / 0.


@inlined
def set_population(
    population: Any, split: float, theta: float, shrinkage: float, growth_end: float
) -> None:
    shrinkage = max(shrinkage, _LEAST_SHRINKAGE)
    rise = math.expm1(shrinkage)
    population.split, population.theta, population.log_rate = split, theta, math.log(2 / theta)
    population.shrinkage, population.growth_end = shrinkage, growth_end
    population.hazard_of_growth = 2 / theta * growth_end * (rise / shrinkage)
    population.late_rate = 2 / theta * (1 + rise)


@inlined
def set_ancestor(population: Any, split: float, theta: float) -> None:
    population.split, population.theta, population.log_rate = split, theta, math.log(2 / theta)
    population.shrinkage, population.growth_end = 0.0, split
    population.hazard_of_growth, population.late_rate = 0.0, 2 / theta


@inlined
def _hazard(population: Any, age: float) -> float:
    if age >= population.growth_end:
        return population.hazard_of_growth + population.late_rate * (age - population.growth_end)
    speed = population.shrinkage / population.growth_end
    return 2 / population.theta * (math.expm1(speed * age) / speed)


@inlined
def _log_rate(population: Any, age: float) -> float:
    shrunk = 1.0 if age >= population.growth_end else age / population.growth_end
    return population.log_rate + population.shrinkage * shrunk


@inlined
def _hazard_of_survivors(populations: np.ndarray, n1: int, n2: int, split: float) -> float:
    """Sum the hazards of all pairs of lineages that reach the split in the same population."""
    first, second = _hazard(populations[FIRST], split), _hazard(populations[SECOND], split)
    return (n1 * (n1 - 1) * first + n2 * (n2 - 1) * second) / 2


@kernel
def log_density(forest: Forest, locus: Any, populations: np.ndarray) -> float:
    """The log density of a gene tree. `order` must be sorted by age within each population."""
    n1, n2, split, total = locus.n1, locus.n2, populations[ANCESTOR].split, 0.0
    for index in range(locus.first_coalescence, locus.stop):
        node = forest.nodes[forest.order[index]]
        if node.age > split:
            population, others = populations[ANCESTOR], locus.stop - index
        elif node.side == BOTH:
            return -math.inf
        else:
            n1, n2 = n1 - (node.side == FIRST), n2 - (node.side == SECOND)
            population, others = populations[node.side], n1 if node.side == FIRST else n2
        total += _log_rate(population, node.age) - others * _hazard(population, node.age)
    return total - _hazard_of_survivors(populations, n1, n2, split)


@kernel
def add_log_densities(
    forest: Forest, locus: Any, populations: np.ndarray, stretch: np.ndarray, out: np.ndarray
) -> int:
    """Add the tree's log density to `out`, with the split multiplied by each factor in `stretch`.

    The densities omit a common constant. The factors must rise, and none may move the split below
    `growth_end`. Returns how many of the factors the tree allows.
    """
    n1, n2, ancestor = locus.n1, locus.n2, populations[ANCESTOR]
    index, of_descendants = locus.first_coalescence, 0.0
    for i in range(len(out)):
        split = ancestor.split * stretch[i]
        while forest.nodes[forest.order[index]].age <= split:
            node = forest.nodes[forest.order[index]]
            if node.side == BOTH:
                return i
            n1, n2 = n1 - (node.side == FIRST), n2 - (node.side == SECOND)
            population, others = populations[node.side], n1 if node.side == FIRST else n2
            of_descendants += _log_rate(population, node.age) - ancestor.log_rate
            of_descendants -= others * _hazard(population, node.age)
            of_descendants += (locus.stop - index) * ancestor.late_rate * node.age
            index += 1
        spared = (n1 + n2) * (n1 + n2 - 1) / 2 * ancestor.late_rate * split
        out[i] += of_descendants + spared - _hazard_of_survivors(populations, n1, n2, split)
    return len(out)


@inlined
def population_at(populations: np.ndarray, side: int, age: float) -> int:
    return ANCESTOR if age > populations[ANCESTOR].split else side


@inlined
def hazard_from_split(population: Any, age: float) -> float:
    return abs(_hazard(population, age) - _hazard(population, population.split))


@kernel
def list_hazards(forest: Forest, locus: Any, populations: np.ndarray) -> None:
    """Put each coalescence's `hazard_from_split` in its population's row, and 0 in the others."""
    for number in range(locus.first_coalescence, locus.stop):
        node = forest.nodes[number]
        for row in range(len(populations)):
            forest.hazards[row, number] = 0.0
        row = population_at(populations, node.side, node.age)
        forest.hazards[row, number] = hazard_from_split(populations[row], node.age)


@unordered
def _sum_of_least(hazards: np.ndarray, hazard: float) -> float:
    total = 0.0
    for i in range(len(hazards)):
        total += hazards[i] if hazards[i] < hazard else hazard
    return total


@inlined
def log_density_of_node(
    forest: Forest, locus: Any, populations: np.ndarray, row: int, age: float, hazard: float
) -> float:
    """Give what one coalescence adds to the log density, given the others in `forest.hazards`.

    The total hazard is a sum over pairs of lineages, of the hazard until the first of the two is
    lost by coalescence. In that form it needs no sorting of the nodes.
    """
    listed = forest.hazards[row, locus.first_coalescence : locus.stop]
    sampled = locus.n1 if row == FIRST else locus.n2
    spared = -hazard if row == ANCESTOR else (sampled - 1) * hazard
    return _log_rate(populations[row], age) + spared - _sum_of_least(listed, hazard)
