"""Estimates of the HKY parameters from the sites that are used."""

import numpy as np

from dpplib.summaries.sites import SiteCounts

_KAPPA_RANGE = 0.5, 100.0
_KAPPA_WITHOUT_DATA = 2.0  # enters with the weight of one transversion


def estimate_frequencies(bases: np.ndarray) -> tuple[float, float, float]:
    """Estimate the frequencies of A, C and G. A base that a short locus lacks still gets one."""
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
    """Count each base (4, rows), with 0 in the rows of constant sites."""
    return (sites.copies[:, 0, :4] + sites.copies[:, 1, :4]).T


def _sum_of_products(first: np.ndarray, second: np.ndarray) -> float:
    """Without copies in floating point, which for a genome would be large."""
    return float(np.einsum("i,i", first, second, dtype=float))


def _hidden_transitions(sites: SiteCounts, frequencies: tuple[float, ...]) -> float:
    """Estimate by the mean F84 distance how far multiple hits hide transitions."""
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
    if min(left_across, left_within) < 0.05:  # saturated: no correction is reliable
        return 1.0
    true_q = -2 * across * np.log(left_across)
    true_p = -2 * within * np.log(left_within) + 2 * (within - same) * np.log(left_across)
    return max(float(true_p / true_q / (p / q)), 1.0)
