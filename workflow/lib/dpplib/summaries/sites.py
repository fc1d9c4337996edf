"""A pair's data as the count of each base in each population, at each site of each locus.

Every format is read into `SiteCounts`, and every statistic of observed data is computed from those
counts alone. No statistic depends on phase.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpplib.runtime.arrays import concatenate, take
from dpplib.summaries.definitions import Weights, harmonic, sample_weights, statistics_of

STATES = 5  # A, C, G, T, and one more
OTHER = 4  # stands for any letter that is no base, and for whichever base a constant site has
UNKNOWN = -1
# Each SNP on a locus adds this much to the divisor of the log likelihood, for linkage. Simulated
# loci of 1 to 150 SNPs mostly gave 0.02 to 0.09, so this value errs towards wide intervals.
_DIVISOR_PER_SNP = 0.1
_ROWS_AT_ONCE = 50_000  # a row takes some 250 bytes while it is summed


class SiteCounts(NamedTuple):
    """The counts of bases at a pair's sites.

    Each variable site has a row. The constant sites of a locus share a row if they have the same
    number of gene copies called in each population.
    """

    locus: np.ndarray  # (rows,), numbered from 0
    copies: np.ndarray  # uint16 (rows, 2 populations, STATES)
    sites: np.ndarray  # (rows,): the number of sites that the row stands for
    first: np.ndarray  # (rows,): the state of the first copy called, for recoding to two states
    # int16 (rows, 2): the heterozygous animals in each population, or UNKNOWN if the gene copies
    # are not paired into animals.
    heterozygotes: np.ndarray

    @property
    def called(self) -> np.ndarray:
        """The gene copies (rows, 2) that have a call, in each population."""
        return np.einsum("rps->rp", self.copies, dtype=np.int32)

    @property
    def is_variable(self) -> np.ndarray:
        return _has_several(self.copies[:, 0] | self.copies[:, 1])

    def by_locus(self, values: np.ndarray | float, n_loci: int) -> np.ndarray:
        """Sum `values`, which has one for each row, over the sites of each locus."""
        return np.bincount(self.locus, self.sites * values, n_loci)

    def of_loci(self, kept: np.ndarray) -> "SiteCounts":
        """Keep the loci of the mask `kept`, and number them anew."""
        if kept.all():
            return self
        rows = take(self, np.flatnonzero(kept[self.locus]))
        return rows._replace(locus=(np.cumsum(kept) - 1).astype(np.int32)[rows.locus])


def constant_sites(locus: np.ndarray, called: np.ndarray, sites: np.ndarray) -> SiteCounts:
    copies = np.zeros((len(locus), 2, STATES), np.uint16)
    copies[..., OTHER] = called
    return SiteCounts(
        locus=locus.astype(np.int32),
        copies=copies,
        sites=sites.astype(float),
        first=np.full(len(locus), OTHER, np.uint8),
        heterozygotes=np.zeros((len(locus), 2), np.int16),
    )


def without_genotypes(locus: np.ndarray, copies: np.ndarray, sites: np.ndarray) -> SiteCounts:
    """Make the counts of variable sites whose gene copies were not read as animals."""
    first = copies[:, 0].argmax(axis=1).astype(np.uint8)
    unknown = np.full((len(locus), 2), UNKNOWN, np.int16)
    return SiteCounts(locus.astype(np.int32), copies, sites.astype(float), first, unknown)


def one_after_another(
    parts: Sequence[SiteCounts], n_loci: Sequence[int], *, variable_first: bool = False
) -> SiteCounts:
    """Join the parts, numbering each part's loci after those of the part before.

    If each part has its variable sites first, `variable_first` puts them first in the result too.
    The order of the rows then does not depend on where a file was cut into parts.
    """
    if len(parts) == 1:  # a genome's counts are too large to copy
        return parts[0]
    firsts = np.cumsum([0, *n_loci[:-1]], dtype=np.int32)
    parts = [one._replace(locus=one.locus + at) for one, at in zip(parts, firsts, strict=True)]
    if not variable_first:
        return concatenate(parts)
    variable, constant = zip(*map(_variable_and_constant, parts), strict=True)
    return concatenate([*variable, *constant])


def _variable_and_constant(sites: SiteCounts) -> tuple[SiteCounts, SiteCounts]:
    cut = int(sites.is_variable.sum())
    return SiteCounts(*(one[:cut] for one in sites)), SiteCounts(*(one[cut:] for one in sites))


def site_statistics(counts: SiteCounts, n1: np.ndarray, n2: np.ndarray) -> np.ndarray:
    """Compute (loci, STATISTICS) for loci with n1 and n2 gene copies and at least one site.

    A pi is the sum of differences over the sum of comparisons. In Watterson's theta, each site
    counts by its own sample size.
    """
    rows = np.flatnonzero(counts.is_variable)
    parts = np.array_split(rows, 1 + len(rows) // _ROWS_AT_ONCE)
    sums = sum(_sums(take(counts, part), n1, n2) for part in parts)
    assert isinstance(sums, np.ndarray)
    with np.errstate(invalid="ignore", divide="ignore"):
        statistics = np.column_stack(statistics_of(tuple(sums), _weights(counts, n1, n2)))
    has_variation = np.bincount(counts.locus[rows], counts.sites[rows], len(n1)) > 0
    return np.where(has_variation[:, None], statistics, 0.0)


def _sums(variable: SiteCounts, n1: np.ndarray, n2: np.ndarray) -> np.ndarray:
    """Sum the six `Counts` of each locus, as an array (6, loci)."""
    first, second = variable.copies.astype(np.int64).swapaxes(0, 1)
    called_1, called_2 = variable.called.T[..., None]

    def differences(values: np.ndarray) -> np.ndarray:
        return variable.by_locus(values.sum(axis=1), len(n1))

    def varying(copies: np.ndarray, n: np.ndarray) -> np.ndarray:
        """Count the segregating sites, each scaled up to the locus's full sample size."""
        called = np.maximum(copies.sum(axis=1), 2)
        worth = _harmonics(n)[variable.locus] / _harmonics(called)
        return variable.by_locus(worth * _has_several(copies), len(n1))

    sums = (
        differences(first * (called_1 - first)) / 2,
        differences(second * (called_2 - second)) / 2,
        differences(first * (called_2 - second)),
        varying(first + second, n1 + n2),
        varying(first, n1),
        varying(second, n2),
    )
    return np.array(sums)


def _has_several(copies: np.ndarray) -> np.ndarray:
    return (copies > 0) @ np.ones(STATES, np.uint8) > 1


def _harmonics(n: np.ndarray) -> np.ndarray:
    sizes, indices = np.unique(n, return_inverse=True)
    return np.array([harmonic(int(size)) for size in sizes])[indices]


def _weights(counts: SiteCounts, n1: np.ndarray, n2: np.ndarray) -> Weights:
    """Compute each locus's weights. With no call missing, they are those of `sample_weights`."""
    called_1, called_2 = counts.called.T

    def total(values: np.ndarray | float) -> np.ndarray:
        return counts.by_locus(values, len(n1))

    def inverse(values: np.ndarray, undefined: float = np.nan) -> np.ndarray:
        return np.divide(1, values, out=np.full(len(values), undefined), where=values > 0)

    within_1, within_2 = (total(n * (n - 1)) / 2 for n in (called_1, called_2))
    between, length = total(called_1 * called_2), total(1)
    sizes, indices = np.unique(n1 + n2, return_inverse=True)
    by_size = [sample_weights(1, int(n) - 1, 1) for n in sizes]
    arrays: dict = {
        "pi": inverse(within_1 + within_2 + between),
        "theta_w": inverse(_harmonics(n1 + n2) * length),
        "pi_between": inverse(between),
        "pi_within": inverse(within_1 + within_2, undefined=0.0),
        "pi_1": inverse(within_1),
        "pi_2": inverse(within_2),
        "theta_w_1": inverse(_harmonics(n1) * total(called_1 > 1)),
        "theta_w_2": inverse(_harmonics(n2) * total(called_2 > 1)),
        "e1": np.array([weights.e1 for weights in by_size])[indices],
        "e2": np.array([weights.e2 for weights in by_size])[indices],
        "per_site": inverse(length),
        "length": length,
    }
    return Weights(**arrays)


class AlleleFilter(NamedTuple):
    least_count: int = 1  # The fewest copies of the rarer allele, in both populations together.
    least_frequency: float = 0.0  # Its least frequency among the gene copies that have a call.

    def least_copies(self, called: np.ndarray | int) -> np.ndarray:
        """The fewest copies of the rarer allele with which a SNP was kept."""
        by_frequency = np.ceil(self.least_frequency * np.asarray(called) - 1e-9)
        return np.maximum(by_frequency, self.least_count).astype(int)

    def __str__(self) -> str:
        by_count = [f"{self.least_count} copies"] * (self.least_count > 1)
        by_frequency = [f"a frequency of {self.least_frequency:.3g}"] * (self.least_frequency > 0)
        return " and ".join(by_count + by_frequency)


NO_FILTER = AlleleFilter()


def linkage_of(snps_on_a_locus: float) -> float:
    """Guess the log likelihood's divisor for linkage, where there are no loci to measure it."""
    return float(1 + _DIVISOR_PER_SNP * snps_on_a_locus)
