"""Sites as patterns: so many copies of an allele among those called, in each population.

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


class Filtered(NamedTuple):
    """The patterns that a filter on rare alleles hides. The constant ones are among them."""

    least: np.ndarray  # (calls_1, calls_2): the fewest copies of the rarer allele that it shows
    hidden: np.ndarray  # places among the patterns, in order
    absent: np.ndarray  # for each: the one with those calls and no copy, which stands for them all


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
    # After a filter, the first of those alone.
    constant: np.ndarray | None
    filtered: Filtered | None = None

    def sample_sizes(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct calls (sizes, 2 populations), and each pattern's place among them."""
        calls = [side.calls[side.of_patterns] for side in (self.first, self.second)]
        return np.unique(np.column_stack(calls), axis=0, return_inverse=True)

    def reweighted(self, factors: np.ndarray) -> Self:
        """Let each locus's sites count by its factor."""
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
    """Make the patterns of the sites, or of a subsample of them with `fewer` calls."""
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
    """Whether a site with so many `copies` of an allele in all looks constant after a filter."""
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
    """Count each hidden allele as absent, and add every hidden pattern without any weight."""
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
