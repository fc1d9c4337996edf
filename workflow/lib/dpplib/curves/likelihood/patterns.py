"""Sites as patterns: so many copies of an allele among those called, in each population.

Each of the K alleles gives a site one pattern, with weight 1/2. So a third allele needs no rule of
its own, and with two states every site counts once.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.runtime.arrays import concatenate, take
from dpplib.summaries.sites import STATES, SiteCounts


class Samples(NamedTuple):
    """The distinct samples of one population that occur among the patterns."""

    calls: np.ndarray  # (kinds,)
    copies: np.ndarray  # (kinds,): of the allele, among those calls
    subsampling: np.ndarray  # (kinds, n + 1): P(a kind | so many of all n copies have the allele)
    of_patterns: np.ndarray  # each pattern's kind
    inbreeding: float = 0.0  # that the subsampling allows for

    @property
    def calls_and_copies(self) -> tuple[np.ndarray, np.ndarray]:
        """Those of each pattern."""
        return self.calls[self.of_patterns], self.copies[self.of_patterns]

    def calling(self, calls: int) -> np.ndarray:
        """P(so many copies among so many `calls` | so many among all n): (calls + 1, n + 1)."""
        return _calling(int(calls), self.subsampling.shape[1] - 1, self.inbreeding)


class Occurrences(NamedTuple):
    locus: np.ndarray
    pattern: np.ndarray
    weight: np.ndarray


class Patterns(NamedTuple):
    """The distinct patterns at those loci of a pair that have one ploidy and rate."""

    ploidy: float
    rate: float
    states: float
    first: Samples
    second: Samples
    weights: np.ndarray  # (patterns,)
    occurrences: Occurrences
    # For SNPs alone, (2, patterns): those with the same calls in which none, and all, have it.
    constant: np.ndarray | None

    def sample_sizes(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct calls (sizes, 2 populations), and each pattern's place among them."""
        calls = [side.calls[side.of_patterns] for side in (self.first, self.second)]
        return np.unique(np.column_stack(calls), axis=0, return_inverse=True)


class _Alleles(NamedTuple):
    row: np.ndarray
    copies: np.ndarray  # (alleles, 2 populations)
    weight: np.ndarray


def patterns_of(
    design: LikelihoodDesign, sites: SiteCounts, *, constant_sites: bool
) -> list[Patterns]:
    classes, of_loci = np.unique(design.ploidies + 1j * design.rates, return_inverse=True)
    used = sites.sites > 0 if constant_sites else sites.is_variable
    rows_of_classes = (
        np.flatnonzero(used & (of_loci[sites.locus] == i)) for i in range(len(classes))
    )
    return [
        _patterns(take(sites, rows), kind.real, kind.imag, design.states, constant_sites)
        for kind, rows in zip(classes, rows_of_classes, strict=True)
        if len(rows)
    ]


def thinned(sites: SiteCounts, most: int) -> SiteCounts:
    """Subsample each site to at most so many calls a population, alike on every call."""
    left = sites.called
    if left.max(initial=0) <= most:
        return sites
    rng, wanted, copies = np.random.default_rng(0), np.minimum(left, most), sites.copies.copy()
    for base in range(STATES):
        of_base = sites.copies[..., base].astype(int)
        left = left - of_base
        copies[..., base] = rng.hypergeometric(of_base, left, wanted)
        wanted = wanted - copies[..., base]
    has_first = copies[np.arange(len(copies)), :, sites.first].any(axis=1)
    first = np.where(has_first, sites.first, copies[:, 0].argmax(axis=1))
    return sites._replace(copies=copies, first=first)


def _patterns(
    sites: SiteCounts, ploidy: float, rate: float, states: float, constant_sites: bool
) -> Patterns:
    called = sites.called
    alleles = _alleles(sites, states, constant_sites)
    shape = np.repeat(called.max(axis=0) + 1, 2)
    calls_1, calls_2 = called[alleles.row].T
    copies_1, copies_2 = alleles.copies.T
    codes = np.ravel_multi_index((calls_1, copies_1, calls_2, copies_2), shape)
    codes, which = np.unique(codes, return_inverse=True)
    calls_1, copies_1, calls_2, copies_2 = np.unravel_index(codes, shape)
    constant = None
    if not constant_sites:
        ends = [(calls_1, calls_1 * has, calls_2, calls_2 * has) for has in (0, 1)]
        constant = np.searchsorted(codes, [np.ravel_multi_index(end, shape) for end in ends])
    return Patterns(
        ploidy=ploidy,
        rate=rate,
        states=states,
        first=_samples(calls_1, copies_1),
        second=_samples(calls_2, copies_2),
        weights=np.bincount(which, alleles.weight),
        occurrences=Occurrences(sites.locus[alleles.row], which, alleles.weight),
        constant=constant,
    )


def _alleles(sites: SiteCounts, states: float, constant_sites: bool) -> _Alleles:
    copies = _first_and_rest(sites) if states == 2 else sites.copies
    is_present = (copies[:, 0] | copies[:, 1]) > 0
    rows, bases = np.nonzero(is_present)
    present = _Alleles(rows, copies[rows, :, bases], sites.sites[rows] / 2)
    all_rows, none = np.arange(len(copies)), np.zeros_like(sites.called)
    if constant_sites:
        absent = states - np.bincount(rows)
        return concatenate([present, _Alleles(all_rows, none, sites.sites * absent / 2)])
    unseen = [_Alleles(all_rows, end, np.zeros(len(copies))) for end in (none, sites.called)]
    return concatenate([present, *unseen])


def _first_and_rest(sites: SiteCounts) -> np.ndarray:
    """Recode each site as its first base against the rest, as ecoevolity does."""
    first = sites.copies[np.arange(len(sites.first)), :, sites.first]
    return np.stack([first, sites.called - first], axis=2)


def _samples(calls: np.ndarray, copies: np.ndarray) -> Samples:
    n = int(calls.max())
    kinds, of_patterns = np.unique(calls * (n + 1) + copies, return_inverse=True)
    calls, copies = np.divmod(kinds[:, None], n + 1)
    subsampling = hypergeometric(copies, calls, np.arange(n + 1), n)
    return Samples(calls[:, 0], copies[:, 0], subsampling, of_patterns)


@lru_cache(maxsize=256)
def _calling(calls: int, n: int, inbreeding: float) -> np.ndarray:
    """With chance `inbreeding`, an animal is one gene copy that is counted twice."""
    animals, total = calls // 2, np.zeros((calls + 1, n + 1))
    for doubled in range(animals + 1 if inbreeding else 1):
        chance = math.comb(animals, doubled) * inbreeding**doubled
        chance *= (1 - inbreeding) ** (animals - doubled)
        distinct = np.arange(calls - doubled + 1)[:, None]
        drawn = hypergeometric(distinct, calls - doubled, np.arange(n + 1), n)
        for twice in range(doubled + 1):
            among_doubled = hypergeometric(np.array(twice), doubled, distinct, calls - doubled)
            total[twice : twice + len(distinct)] += chance * among_doubled * drawn
    return total


def hypergeometric(
    copies: np.ndarray, drawn: np.ndarray | int, among_all: np.ndarray, n: int
) -> np.ndarray:
    """P(so many copies of an allele among those drawn), if `among_all` of n have it."""
    log_factorials = np.append(0, np.log(np.arange(1, n + 1)).cumsum())

    def log_ways(total: np.ndarray | int, chosen: np.ndarray | int) -> np.ndarray:
        rest = np.asarray(total - chosen)
        ways = log_factorials[total] - log_factorials[chosen] - log_factorials[np.abs(rest)]
        return np.where(rest >= 0, ways, -np.inf)

    ways = log_ways(among_all, copies) + log_ways(n - among_all, drawn - copies)
    return np.exp(ways - log_ways(n, drawn))
