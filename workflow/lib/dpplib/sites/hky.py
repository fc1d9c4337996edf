"""Each locus's HKY parameters: as its row states them, or estimated from the sites used."""

import numpy as np

from dpplib.errors import InputError
from dpplib.runtime.arrays import take
from dpplib.sites.counting import LocusCounts
from dpplib.sites.tally import Tally
from dpplib.study_files.entries import Entry
from dpplib.summaries.sites import SiteCounts

Hky = tuple[float, tuple[float, float, float, float]]  # kappa and the base frequencies
_KAPPA_RANGE = 0.5, 100.0  # Estimates are clipped to this range, as few SNPs can give extreme ones.
_KAPPA_WITHOUT_DATA = 2.0  # This prior guess has the weight of one observed transversion.


def hky_of_loci(tally: Tally, loci: LocusCounts, sites: SiteCounts) -> list[Hky]:
    """Estimate each locus's HKY values. The short loci of a genomic file are pooled."""
    n_loci = len(loci.n1)
    if tally.data.is_binary:
        return [hky_of_row(tally.entry)] * n_loci
    if tally.data.is_genomic or tally.data.numbered_loci or n_loci == 1:
        return [hky_of_row(tally.entry, loci.bases.sum(axis=0), sites)] * n_loci
    order = np.argsort(sites.locus, kind="stable")
    rows = np.split(order, np.searchsorted(sites.locus[order], range(1, n_loci)))
    return [
        hky_of_row(tally.entry, bases, take(sites, of_locus))
        for bases, of_locus in zip(loci.bases, rows, strict=True)
    ]


def hky_of_row(
    entry: Entry, bases: np.ndarray | None = None, sites: SiteCounts | None = None
) -> Hky:
    """Take the HKY values that the row states, and estimate the rest.

    Without data to estimate from, the unstated values are those of the Jukes-Cantor model.
    """
    row = entry.row
    given = [value for value in (row.freq_a, row.freq_c, row.freq_g) if value is not None]
    a, c, g = (0.25, 0.25, 0.25) if bases is None else estimate_frequencies(bases)
    if len(given) == 3:
        a, c, g = given
    frequencies = a, c, g, max(1 - a - c - g, 0.0)
    is_impossible = a + c + g > 1 + 1e-9 or min(a + g, c + frequencies[3]) < 1e-9
    if given and (len(given) < 3 or is_impossible):
        raise InputError(
            f"{entry.where}: found the base frequencies {', '.join(map(str, given))}. Give all of "
            "freq_a, freq_c and freq_g, with a sum of at most 1 and both purines and pyrimidines."
        )
    kappa = row.kappa or (1.0 if sites is None else estimate_kappa(sites, frequencies))
    return kappa, frequencies


def estimate_frequencies(bases: np.ndarray) -> tuple[float, float, float]:
    """Estimate the frequencies of A, C and G. If a base is absent, add 1 to every count."""
    totals = bases + (0 if bases.all() else 1)
    a, c, g, _ = map(float, totals / totals.sum())
    return a, c, g


def estimate_kappa(sites: SiteCounts, frequencies: tuple[float, ...]) -> float:
    """Estimate kappa from the transitions and transversions, corrected for multiple hits."""
    a, c, g, t = _base_counts(sites) > 0
    transitions, transversions = (a & g).sum() + (c & t).sum(), ((a | g) & (c | t)).sum()
    fa, fc, fg, ft = frequencies
    odds = max(fa * fg + fc * ft, 1e-9) / max((fa + fg) * (fc + ft), 1e-9)
    corrected = transitions * _hidden_transitions(sites, frequencies) / odds
    return float(np.clip((corrected + _KAPPA_WITHOUT_DATA) / (transversions + 1), *_KAPPA_RANGE))


def _base_counts(sites: SiteCounts) -> np.ndarray:
    """Count the copies of each base in both populations, as (4, rows); 0 for constant sites."""
    return (sites.copies[:, 0, :4] + sites.copies[:, 1, :4]).T


def _sum_of_products(first: np.ndarray, second: np.ndarray) -> float:
    """Take the dot product without copying the arrays to floats, which is costly for a genome."""
    return float(np.einsum("i,i", first, second, dtype=float))


def _hidden_transitions(sites: SiteCounts, frequencies: tuple[float, ...]) -> float:
    """Estimate the factor, at least 1, by which multiple hits lower transitions / transversions.

    The mean shares of transitions (p) and transversions (q) between two gene copies are corrected
    under the F84 model.
    """
    a, c, g, t = _base_counts(sites)
    fa, fc, fg, ft = frequencies
    n = sites.called.sum(axis=1)
    comparisons = max(_sum_of_products(n * (n - 1), sites.sites) / 2, 1)
    p = (_sum_of_products(a, g) + _sum_of_products(c, t)) / comparisons
    q = _sum_of_products(a + g, c + t) / comparisons
    if min(p, q, *frequencies) == 0:
        return 1.0
    within = fa * fg / (fa + fg) + fc * ft / (fc + ft)
    same, across = fa * fg + fc * ft, (fa + fg) * (fc + ft)
    left_across = 1 - q / (2 * across)
    left_within = 1 - p / (2 * within) - (within - same) * q / (2 * within * across)
    if min(left_across, left_within) < 0.05:  # The sites are saturated: no correction is reliable.
        return 1.0
    true_q = -2 * across * np.log(left_across)
    true_p = -2 * within * np.log(left_within) + 2 * (within - same) * np.log(left_across)
    return max(float(true_p / true_q / (p / q)), 1.0)
