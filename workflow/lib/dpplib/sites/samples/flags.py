"""A table of a pair's animals: their missing calls, their PCA, and flags on the doubtful ones.

The distance between two animals is the chance that a gene copy of one differs from a gene copy of
the other. Unlike a distance between genotypes, it does not grow with inbreeding.
"""

from collections.abc import Collection, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from dpplib.sites.samples.animals import Animals

NEARLY_EMPTY = "nearly empty"
WITH_THE_OTHER = "lies with the other population"
IN_TWO_GROUPS = "its population falls into two groups"
APART = "lies apart from its population"

_LEAST_CALLED = 0.2  # An animal is nearly empty with under this share of the median animal's calls.
_FEWEST_LOCI = 20  # With fewer loci, gene trees alone put animals among the other population.
# By chance, a ratio of distances stays within _BY_CHANCE / sqrt(number of loci) of 1.
_BY_CHANCE = 4.0
# The least relative excess in distance for the flags WITH_THE_OTHER, IN_TWO_GROUPS and APART. Lower
# values would catch more wrong labels, but flag more ordinary structure.
_NEARER, _FARTHER_APART, _FARTHER_ALONE = 0.05, 0.25, 0.5


class Samples(NamedTuple):
    """A row for each animal."""

    names: list[str]
    sides: np.ndarray
    missing: np.ndarray  # The share of the sites at which the animal has no call.
    heterozygosity: np.ndarray  # per site; NaN for haploids
    components: np.ndarray  # (animals, 2), NaN if there is no PCA
    notes: list[str]  # "" for an animal that is not flagged
    variances: np.ndarray  # (2,): the share of the variance that each component explains.

    @property
    def has_pca(self) -> bool:
        return bool(np.isfinite(self.components).any())


def well_called(animals: Animals, lengths: Sequence[int]) -> set[str]:
    """Name the animals with enough calls at a set of loci, whose `lengths` are given.

    With only a few genes it is ordinary for an animal to have just one. Its calls are then compared
    with the shortest gene, if that has fewer sites than the median animal has calls.
    """
    usual = np.median(animals.called)
    due = min(usual, *lengths) if len(lengths) < _FEWEST_LOCI else usual
    return set(compress(animals.names, animals.called >= _LEAST_CALLED * due))


def describe_samples(animals: Animals, n_loci: float, not_empty: Collection[str] = ()) -> Samples:
    """Make the table of a pair's animals.

    Animals with few calls are left out of the PCA. They are also flagged as nearly empty, unless
    `not_empty` names them.
    """
    is_sparse = animals.called < _LEAST_CALLED * np.median(animals.called)
    is_empty = is_sparse & [name not in not_empty for name in animals.names]
    notes = np.where(is_empty, NEARLY_EMPTY, "").astype(object)
    components, kept = np.full((len(notes), 2), np.nan), np.flatnonzero(~is_sparse)
    variances = np.full(2, np.nan)
    if len(kept) > 2 and animals.compared.any():
        differences, compared = (
            of[np.ix_(kept, kept)] for of in (animals.differences, animals.compared)
        )
        usual = differences.sum() / max(compared.sum(), 1)
        distances = np.where(compared > 0, differences / np.maximum(compared, 1), usual)
        components[kept], variances = _principal_components(distances)
        loci = np.minimum(np.median(compared, axis=1), n_loci)
        notes[kept] = _distance_flags(distances, animals.sides[kept], loci)
    with np.errstate(invalid="ignore"):
        heterozygosity = animals.heterozygous / animals.genotyped
    missing = np.maximum(1 - animals.called / animals.sites, 0)
    return Samples(
        animals.names, animals.sides, missing, heterozygosity, components, list(notes), variances
    )


def _principal_components(distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find two components, and their shares of the variance, by classical scaling.

    That is PCA where no call is missing.
    """
    centred = (
        distances - distances.mean(axis=0) - distances.mean(axis=1)[:, None] + distances.mean()
    )
    variances, axes = np.linalg.eigh(-centred / 2)
    components = (axes * np.sqrt(variances.clip(0)))[:, :-3:-1]
    shares = variances.clip(0)[:-3:-1] / max(variances.clip(0).sum(), 1e-300)
    return np.round(components * np.where(components[0] > 0, -1, 1), 9) + 0.0, shares.round(6)


def _distance_flags(distances: np.ndarray, sides: np.ndarray, loci: np.ndarray) -> np.ndarray:
    notes = np.full(len(sides), "", object)
    chance = np.where(loci >= _FEWEST_LOCI, _BY_CHANCE / np.sqrt(loci.clip(1)), np.inf)
    for side in np.unique(sides):
        own, others = np.flatnonzero(sides == side), np.flatnonzero(sides != side)
        nearer = [i for i in own if _is_nearer(distances[i], others, own[own != i], chance[i])]
        if 2 * len(nearer) <= len(own):  # If most are nearer, the population is just diverse.
            notes[nearer], own = WITH_THE_OTHER, np.setdiff1d(own, nearer)
        own = own[np.isfinite(chance[own])]
        if len(own) > 2:
            group = own[_smaller_group(distances[np.ix_(own, own)], np.median(chance[own]))]
            notes[group] = IN_TWO_GROUPS if len(group) > 1 else APART
    return notes


def _is_nearer(distances: np.ndarray, others: np.ndarray, own: np.ndarray, chance: float) -> bool:
    if not (len(others) and len(own) and np.isfinite(chance)):
        return False
    return np.median(distances[own]) > (1 + max(_NEARER, chance)) * np.median(distances[others])


def _smaller_group(distances: np.ndarray, chance: float) -> np.ndarray:
    """Cut a population in two along its first principal component, and return the smaller group.

    The result is empty unless the two groups are far apart.
    """
    components, _ = _principal_components(distances)
    order, best, group = components[:, 0].argsort(), 0.0, np.zeros(0, int)
    for cut in range(1, len(order)):
        smaller, larger = sorted((order[:cut], order[cut:]), key=len)
        within = max(_mean_within(distances, members) for members in (smaller, larger))
        needed = max(_FARTHER_APART if len(smaller) > 1 else _FARTHER_ALONE, chance)
        excess = distances[np.ix_(smaller, larger)].mean() - (1 + needed) * within
        if excess > best:
            best, group = excess, smaller
    return group


def _mean_within(distances: np.ndarray, members: np.ndarray) -> float:
    among = distances[np.ix_(members, members)]
    return (among.sum() - among.trace()) / max(among.size - len(members), 1)
