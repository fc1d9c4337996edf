"""Subsample the gene copies at each site, and carry a filter on rare alleles over to the result."""

from functools import lru_cache

import numpy as np

from dpplib.runtime.arrays import concatenate, take
from dpplib.summaries.sites import STATES, AlleleFilter, SiteCounts, without_genotypes

# An allele count in a subsample is still used if the filter may have removed at most this share of
# its SNPs. A lower share would leave less bias, but discard more of the rare alleles.
_NEGLIGIBLE = 0.01


def hypergeometric(
    copies: np.ndarray, drawn: np.ndarray | int, among_all: np.ndarray, n: int
) -> np.ndarray:
    """The probability of `copies` of an allele among `drawn`, if `among_all` of n have it."""
    log_factorials = np.append(0, np.log(np.arange(1, n + 1)).cumsum())

    def log_ways(total: np.ndarray | int, chosen: np.ndarray | int) -> np.ndarray:
        rest = np.asarray(total - chosen)
        ways = log_factorials[total] - log_factorials[chosen] - log_factorials[np.abs(rest)]
        return np.where(rest >= 0, ways, -np.inf)

    ways = log_ways(among_all, copies) + log_ways(n - among_all, drawn - copies)
    return np.exp(ways - log_ways(n, drawn))


def subsampled(sites: SiteCounts, most: int, rng: np.random.Generator | None = None) -> SiteCounts:
    """Subsample each site to at most `most` calls a population. Without `rng`, the seed is fixed.

    Rows keep their indices. A row that stands for many SNPs is set to 0 sites, and its expected
    patterns in the subsample are added as new rows at the end.
    """
    left = sites.called
    if left.max(initial=0) <= most:
        return sites
    rng = rng or np.random.default_rng(0)
    wanted, copies = np.minimum(left, most), sites.copies.copy()
    for base in range(STATES):
        of_base = sites.copies[..., base].astype(int)
        left = left - of_base
        copies[..., base] = rng.hypergeometric(of_base, left, wanted)
        wanted = wanted - copies[..., base]
    has_first = copies[np.arange(len(copies)), :, sites.first].any(axis=1)
    first = np.where(has_first, sites.first, copies[:, 0].argmax(axis=1))
    are_counts = sites.is_variable & (sites.sites != 1)
    fewer = sites._replace(copies=copies, first=first, sites=sites.sites * ~are_counts)
    return concatenate([fewer, *_projected(take(sites, np.flatnonzero(are_counts)), most)])


def _projected(counts: SiteCounts, most: int) -> list[SiteCounts]:
    """Give the expected patterns in a subsample, for counts of SNPs with two alleles."""
    of_first, parts = counts.copies[np.arange(len(counts.first)), :, counts.first].astype(int), []
    kinds, kind_of_rows = np.unique(
        np.column_stack([counts.locus, counts.called]), axis=0, return_inverse=True
    )
    for kind, (locus, *called) in enumerate(kinds.tolist()):
        rows, kept = np.flatnonzero(kind_of_rows == kind), np.minimum(called, most)
        first, second = (
            hypergeometric(
                np.arange(kept[side] + 1)[:, None], kept[side], of_first[rows, side], called[side]
            )
            for side in (0, 1)
        )
        table = first * counts.sites[rows] @ second.T
        cells, copies = np.argwhere(table > 0), np.zeros(((table > 0).sum(), 2, STATES), np.uint16)
        copies[..., 0], copies[..., 1] = cells, kept - cells
        parts.append(without_genotypes(np.full(len(cells), locus), copies, table[table > 0]))
    return parts


def least_copies_by_calls(
    allele_filter: AlleleFilter, called: np.ndarray, most: np.ndarray
) -> np.ndarray:
    """Find the fewest copies of the rarer allele with which a SNP surely passed the filter.

    The result is indexed by the calls in each population after subsampling. `called` (sites, 2) has
    the calls before it, and `most` has the greatest calls in each population after it.
    """
    least = np.ones(most + 1, int)
    for calls in np.unique(called, axis=0).tolist():
        before, kept = int(allele_filter.least_copies(sum(calls))), np.minimum(calls, most).tolist()
        after = max(map(_least_in_subsample, (before, before), calls, kept))
        least[*kept] = max(least[*kept], before if kept == calls else after)
    return least


@lru_cache(maxsize=4096)
def _least_in_subsample(least: int, called: int, kept: int) -> int:
    """The lowest count in a subsample of `kept` at which the filter removed almost no SNPs.

    This assumes the worst case, in which all the removed alleles were in this one population. Their
    counts k follow the neutral spectrum, in proportion to 1 / k.
    """
    lost, seen = np.arange(1, min(least, called + 1)), np.arange(1, kept + 1)
    shares = seen * (hypergeometric(seen[:, None], kept, lost, called) @ (1 / lost))
    return int(seen[shares > _NEGLIGIBLE].max(initial=0)) + 1
