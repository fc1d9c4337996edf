"""Choose the pairs of populations that date a split: a few well sampled, dissimilar ones."""

from collections.abc import Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from dpplib.sites.taxa.differences import Differences
from dpplib.sites.taxa.topology import completed

# A split gets this many pairs at most, unless more are needed to include each of its children. Each
# further pair costs another curve.
_MOST_PAIRS = 3
# A pair is a candidate if it has over this share of the weighted shared sites of the best pair
# across the same two children.
_WELL_SAMPLED = 0.5


class _Candidate(NamedTuple):
    children: frozenset[int]
    populations: tuple[int, int]
    shared_site_weight: float


def dating_pairs(
    children: Sequence[Sequence[str]], differences: Differences
) -> list[tuple[str, str]]:
    """Choose among the pairs with sites in common. `children` lists each child's populations."""
    candidates = _well_sampled(children, differences)
    distances = completed(differences.mean())
    np.fill_diagonal(distances, 0)
    chosen: list[_Candidate] = []
    lacking = set().union(*(one.children for one in candidates))
    # For each population: its distance from the nearest one that is already in a pair.
    novelty = np.full(len(distances), distances.max())

    def merit(one: _Candidate) -> tuple[float, ...]:
        if len(children) > 2 and not chosen:
            # A polytomy may only be unresolved, and then its farthest pair spans its true root.
            return (distances[one.populations],)
        is_new = len(one.children & lacking), novelty[list(one.populations)].sum()
        return *is_new, one.shared_site_weight

    while candidates and (lacking or len(chosen) < _MOST_PAIRS):
        best = max(candidates, key=merit)
        if not (lacking or novelty[list(best.populations)].any()):
            break  # A pair of populations that are both in other pairs would add little.
        candidates.remove(best)
        chosen.append(best)
        lacking -= best.children
        novelty = np.minimum(novelty, distances[list(best.populations)].min(axis=0))
    names = differences.populations
    return [(names[one], names[other]) for one, other in (pair.populations for pair in chosen)]


def _well_sampled(children: Sequence[Sequence[str]], differences: Differences) -> list[_Candidate]:
    numbers = [list(map(differences.number_of, child)) for child in children]
    weights, candidates = differences.shared_site_weight, []
    for one, other in combinations(range(len(children)), 2):
        best = weights[np.ix_(numbers[one], numbers[other])].max()
        candidates += [
            _Candidate(frozenset((one, other)), populations, weights[populations])
            for populations in product(numbers[one], numbers[other])
            if weights[populations] > _WELL_SAMPLED * best
        ]
    return candidates
