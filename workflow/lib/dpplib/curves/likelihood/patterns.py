"""Sites as patterns: an allele's count and the number of called copies, in each population.

Each of the K alleles gives a site one pattern, with weight 1/2. So a third allele needs no rule of
its own, and with two states every site counts once.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.subsampling import hypergeometric, least_copies_by_calls
from dpplib.runtime.arrays import concatenate, take
from dpplib.summaries.sites import NO_FILTER, SiteCounts


class Samples(NamedTuple):
    """The kinds of sample of one population: the distinct (calls, copies) among the patterns."""

    calls: np.ndarray  # (kinds,): the number of gene copies that were called
    copies: np.ndarray  # (kinds,): how many of those calls are the allele
    # (kinds, n + 1): the probability of each kind, given the allele's count in the full sample of n
    subsampling: np.ndarray
    of_patterns: np.ndarray  # (patterns,): the index of each pattern's kind
    inbreeding: float = 0.0  # the inbreeding coefficient F that `subsampling` allows for

    @property
    def calls_and_copies(self) -> tuple[np.ndarray, np.ndarray]:
        """Each pattern's called copies and copies of the allele, as two arrays (patterns,)."""
        return self.calls[self.of_patterns], self.copies[self.of_patterns]

    def calling(self, calls: int) -> np.ndarray:
        """The probability (calls + 1, n + 1) of each count in `calls`, given the count in n."""
        return _calling(int(calls), self.subsampling.shape[1] - 1, self.inbreeding)


class Occurrences(NamedTuple):
    """Which patterns occur at which loci, and with what weight, as three parallel arrays."""

    locus: np.ndarray
    pattern: np.ndarray
    weight: np.ndarray


class Filtered(NamedTuple):
    """The patterns that a filter on rare alleles hides. The constant ones are among them."""

    # (calls_1, calls_2): the fewest copies of the rarer allele with which a site passes the filter
    least: np.ndarray
    hidden: np.ndarray  # the indices of the hidden patterns, in increasing order
    # For each hidden pattern, this is the index of the pattern with the same calls and no copy of
    # the allele. That pattern takes the probability of all that are hidden with those calls.
    absent: np.ndarray


class Patterns(NamedTuple):
    """The distinct patterns at those loci of a pair that have one ploidy and rate."""

    ploidy: float
    rate: float
    states: float
    first: Samples
    second: Samples
    weights: np.ndarray  # (patterns,)
    occurrences: Occurrences
    # This is None unless the data lack constant sites. Its shape is (2, patterns): the indices of
    # the two patterns with the same calls in which no copy, and every copy, is the allele. After a
    # filter on rare alleles, it has only the first row.
    constant: np.ndarray | None
    filtered: Filtered | None = None

    def sample_sizes(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct sample sizes (sizes, 2 populations), and each pattern's index in them."""
        calls = [side.calls[side.of_patterns] for side in (self.first, self.second)]
        return np.unique(np.column_stack(calls), axis=0, return_inverse=True)

    def reweighted(self, factors: np.ndarray) -> Self:
        """Multiply the weight of each locus's sites by that locus's entry in `factors`."""
        locus, pattern, weight = self.occurrences
        occurrences = Occurrences(locus, pattern, weight * factors[locus])
        weights = np.bincount(pattern, occurrences.weight, len(self.weights))
        return self._replace(weights=weights, occurrences=occurrences)


class _Alleles(NamedTuple):
    row: np.ndarray
    copies: np.ndarray  # (alleles, 2 populations)
    weight: np.ndarray


def patterns_of(
    design: LikelihoodDesign,
    sites: SiteCounts,
    *,
    constant_sites: bool,
    fewer: SiteCounts | None = None,
) -> list[Patterns]:
    """Make the patterns for each class of loci, from `sites` or from their subsample `fewer`."""
    fewer, least = fewer or sites, None
    if design.allele_filter != NO_FILTER:
        least = least_copies_by_calls(design.allele_filter, sites.called, fewer.called.max(axis=0))
    classes, of_loci = np.unique(design.ploidies + 1j * design.rates, return_inverse=True)
    used = (fewer.sites > 0) & (constant_sites or _are_seen(fewer, least))
    rows_of_classes = (
        np.flatnonzero(used & (of_loci[fewer.locus] == i)) for i in range(len(classes))
    )
    return [
        _patterns(take(fewer, rows), kind.real, kind.imag, design.states, constant_sites, least)
        for kind, rows in zip(classes, rows_of_classes, strict=True)
        if len(rows)
    ]


def _are_seen(sites: SiteCounts, least: np.ndarray | None) -> np.ndarray:
    if least is None:
        return sites.is_variable
    calls_1, calls_2 = sites.called.T
    return ~is_hidden(least, calls_1, calls_2, sites.copies.sum(axis=1).max(axis=1))


def is_hidden(least: np.ndarray, calls_1: Any, calls_2: Any, copies: np.ndarray) -> np.ndarray:
    """Whether the filter hides a site with this total of `copies` in the two populations."""
    return np.minimum(copies, calls_1 + calls_2 - copies) < least[calls_1, calls_2]


def _patterns(
    sites: SiteCounts,
    ploidy: float,
    rate: float,
    states: float,
    constant_sites: bool,
    least: np.ndarray | None,
) -> Patterns:
    called = sites.called
    alleles = _alleles(sites, states, constant_sites)
    if least is not None:
        alleles = _as_filtered(alleles, called, least, constant_sites)
    shape = np.repeat(called.max(axis=0) + 1, 2)
    calls_1, calls_2 = called[alleles.row].T
    copies_1, copies_2 = alleles.copies.T
    codes = np.ravel_multi_index((calls_1, copies_1, calls_2, copies_2), shape)
    codes, which = np.unique(codes, return_inverse=True)
    calls_1, copies_1, calls_2, copies_2 = np.unravel_index(codes, shape)

    def with_same_calls(share: int) -> np.ndarray:
        end = calls_1, calls_1 * share, calls_2, calls_2 * share
        return np.searchsorted(codes, np.ravel_multi_index(end, shape))

    filtered, ends = None, [0, 1]
    if least is not None:
        hidden = np.flatnonzero(is_hidden(least, calls_1, calls_2, copies_1 + copies_2))
        filtered, ends = Filtered(least, hidden, with_same_calls(0)[hidden]), [0]
    return Patterns(
        ploidy=ploidy,
        rate=rate,
        states=states,
        first=_samples(calls_1, copies_1),
        second=_samples(calls_2, copies_2),
        weights=np.bincount(which, alleles.weight),
        occurrences=Occurrences(sites.locus[alleles.row], which, alleles.weight),
        constant=None if constant_sites else np.array([with_same_calls(end) for end in ends]),
        filtered=filtered,
    )


def _as_filtered(
    alleles: _Alleles, called: np.ndarray, least: np.ndarray, constant_sites: bool
) -> _Alleles:
    """Count each hidden allele as absent, and add every hidden pattern with a weight of 0."""
    calls_1, calls_2 = called[alleles.row].T
    is_seen = ~is_hidden(least, calls_1, calls_2, alleles.copies.sum(axis=1))
    weights = alleles.weight * (is_seen | constant_sites)
    parts = [_Alleles(alleles.row, alleles.copies * is_seen[:, None], weights)]
    for (calls_1, calls_2), row in zip(*np.unique(called, axis=0, return_index=True), strict=True):
        copies = np.indices((calls_1 + 1, calls_2 + 1)).sum(axis=0)
        cells = np.argwhere(is_hidden(least, calls_1, calls_2, copies))
        parts.append(_Alleles(np.full(len(cells), row), cells, np.zeros(len(cells))))
    return concatenate(parts)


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
    """Compute `Samples.calling`. With chance `inbreeding`, an animal is one copy counted twice."""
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
