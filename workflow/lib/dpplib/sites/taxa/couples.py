"""Which pairs of populations date a split: a few, well sampled, and as unlike as can be."""

from collections.abc import Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from dpplib.sites.taxa.differences import Differences
from dpplib.sites.taxa.topology import completed

_MOST_PAIRS = 3  # for a split, unless its children need more to be each in one
_WELL_SAMPLED = 0.5  # of the sampling of the best pair across the same two children


class _Couple(NamedTuple):
    children: frozenset[int]
    populations: tuple[int, int]
    sampling: float


def couples_across(
    children: Sequence[Sequence[str]], differences: Differences
) -> list[tuple[str, str]]:
    """Choose among the pairs that have sites in common. `children` has each one's populations."""
    candidates = _well_sampled(children, differences)
    distances = completed(differences.mean())
    np.fill_diagonal(distances, 0)
    chosen: list[_Couple] = []
    lacking = set().union(*(couple.children for couple in candidates))
    # For each population: its distance from the nearest one that is already in a pair.
    novelty = np.full(len(distances), distances.max())
    while candidates and (lacking or len(chosen) < _MOST_PAIRS):
        best = max(
            candidates,
            key=lambda couple: (
                len(couple.children & lacking),
                novelty[list(couple.populations)].sum(),
                couple.sampling,
            ),
        )
        if not (lacking or novelty[list(best.populations)].any()):
            break  # A pair of populations that are both in other pairs would add little.
        candidates.remove(best)
        chosen.append(best)
        lacking -= best.children
        novelty = np.minimum(novelty, distances[list(best.populations)].min(axis=0))
    names = differences.populations
    return [(names[one], names[other]) for one, other in (couple.populations for couple in chosen)]


def _well_sampled(children: Sequence[Sequence[str]], differences: Differences) -> list[_Couple]:
    numbers = [list(map(differences.number_of, child)) for child in children]
    couples = []
    for one, other in combinations(range(len(children)), 2):
        best = differences.sampling[np.ix_(numbers[one], numbers[other])].max()
        couples += [
            _Couple(frozenset((one, other)), populations, differences.sampling[populations])
            for populations in product(numbers[one], numbers[other])
            if differences.sampling[populations] > _WELL_SAMPLED * best
        ]
    return couples
