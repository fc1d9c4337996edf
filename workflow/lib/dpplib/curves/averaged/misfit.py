"""How far the best history misses the spectrum, beyond what chance and linkage explain.

No family holds the true history, so with enough loci the posterior becomes too narrow. As in
quasi-likelihood, the log likelihood is divided by the lack of fit. Sites are pooled by how common
their allele is in each population, so that a misfit is not lost among the many kinds of missing
calls.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import chdtrc, chdtri

from dpplib.curves.averaged.findings import Misfit
from dpplib.curves.likelihood.design import FEWEST_LOCI, LikelihoodDesign
from dpplib.curves.likelihood.patterns import Patterns
from dpplib.curves.likelihood.spectrum import Spectra

# In each population, an allele's count falls in one of these bands: absent, one copy, under half,
# half, over half, all but one, and all.
_BANDS = 7
# The spectrum is folded, so a pattern shares its cell with the other allele's pattern.
_CELLS = _BANDS**2 // 2 + 1
# The data determine about this many of a history's parameters. They are subtracted from the
# chi-square's degrees of freedom, but at least _FEWEST_FREE are left.
_FITTED = 7
_FEWEST_FREE = 4
# This is the least variance of a cell's count of sites, so that nearly empty cells can't dominate
# the chi-square.
_FEWEST_EXPECTED = 3.0
_CHANCE = 0.05  # A pair that fits has this chance of getting a divisor above 1.


def misfit_of(spectra: Sequence[Spectra], design: LikelihoodDesign) -> Misfit:
    """Compare each class of loci with its spectrum under one history."""
    classes = [of_class.like for of_class in spectra]
    linked = design.adjust_for_linkage and len(design.ploidies) >= FEWEST_LOCI
    n_loci = 1 + max(int(patterns.occurrences.locus.max()) for patterns in classes)
    observed, expected = np.zeros((2, n_loci, _CELLS))
    for patterns, of_class in zip(classes, spectra, strict=True):
        locus, pattern, weight = patterns.occurrences
        cells = _cell(*patterns.first.calls_and_copies, *patterns.second.calls_and_copies)
        observed += _by_locus(locus, cells[pattern], weight, (n_loci, _CELLS))
        expected += _expected(patterns, of_class, n_loci)
    residuals, totals = (observed - expected)[:, 1:], expected[:, 1:].sum(axis=0)
    among_loci = (
        ((residuals - residuals.mean(axis=0)) ** 2).sum(axis=0)
        if linked
        else design.assumed_linkage * totals
    )
    variances = np.maximum(np.maximum(among_loci, totals), _FEWEST_EXPECTED)
    free = max(int((totals > _FEWEST_EXPECTED / 3).sum()) - _FITTED, _FEWEST_FREE)
    chi_square = float((residuals.sum(axis=0) ** 2 / variances).sum())
    by_chance = float(chdtri(free, _CHANCE))
    divisor = 1 + max(chi_square - by_chance, 0) / free
    return Misfit(chi_square, by_chance, float(chdtrc(free, chi_square)), divisor)


def _expected(patterns: Patterns, spectra: Spectra, n_loci: int) -> np.ndarray:
    """The expected sites (loci, cells), given the numbers of calls at each locus's sites."""
    sizes, of_patterns = patterns.sample_sizes()
    chances = np.zeros((len(sizes), _CELLS))
    for row, (n1, n2) in zip(chances, sizes, strict=True):
        copies_1, copies_2 = np.indices((n1 + 1, n2 + 1))
        cells = _cell(n1, copies_1, n2, copies_2).ravel()
        row[:] = np.bincount(cells, spectra.with_calls(n1, n2).ravel(), _CELLS)
    if patterns.constant is not None:
        chances[:, 0] = 0
        chances /= chances.sum(axis=1, keepdims=True)
    locus, pattern, weight = patterns.occurrences
    return _by_locus(locus, of_patterns[pattern], weight, (n_loci, len(sizes))) @ chances


def _by_locus(
    locus: np.ndarray, column: np.ndarray, weight: np.ndarray, shape: tuple[int, int]
) -> np.ndarray:
    return np.bincount(locus * shape[1] + column, weight, shape[0] * shape[1]).reshape(shape)


def _cell(calls_1: Any, copies_1: Any, calls_2: Any, copies_2: Any) -> np.ndarray:
    """Number a pattern's cell. The constant sites are in cell 0."""
    # With a single population, each count of the rarer allele gets its own cell.
    if not np.any(calls_2):
        return np.minimum(np.minimum(copies_1, calls_1 - copies_1), _CELLS - 1)
    cell = _band(calls_1, copies_1) * _BANDS + _band(calls_2, copies_2)
    return np.minimum(cell, _BANDS**2 - 1 - cell)


def _band(calls: Any, copies: Any) -> np.ndarray:
    rarer = np.minimum(copies, calls - copies)
    band = np.where(2 * rarer == calls, _BANDS // 2, np.minimum(rarer, 2))
    return np.where(rarer < copies, _BANDS - 1 - band, band)
