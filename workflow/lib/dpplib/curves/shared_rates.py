"""How the random rates of shared loci tie pairs together.

A pair's summary statistics depend on the rates of its loci through their weighted mean. The normal
scores of the pairs' mean rates are taken to be jointly normal, with the correlations that the
weights imply. That is exact when all pairs weight the same loci alike, and when they have no locus
in common.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from dpplib.model.layout import Alignment
from dpplib.model.model import Model

# A pair's mean rate is discretised into LEVELS equal steps of its normal score, from -REACH to
# REACH. The two outermost levels also take the tails. More levels are more exact, but each adds a
# row to every curve.
LEVELS = 48
REACH = 3.2
LEVEL_SCORES = (np.arange(LEVELS) + 0.5) * 2 * REACH / LEVELS - REACH
LEVEL_QUANTILES = ndtr([-np.inf, *np.linspace(-REACH, REACH, LEVELS + 1)[1:-1], np.inf])
NEARLY_ONE = 1 - 1e-3  # Correlations are capped at this, to keep their matrix invertible.


def locus_weights(rows: Sequence[Alignment]) -> np.ndarray:
    """Each locus's share of the pair's expected differences."""
    weights = np.array([row.length * row.rate for row in rows])
    return weights / weights.sum()


def rate_correlation(model: Model) -> np.ndarray:
    """The correlations (pairs, pairs) of the pairs' mean rates, due to the loci they share."""
    layout = model.layout
    numbers = {locus: number for number, locus in enumerate(layout.loci)}
    used = np.bincount([numbers[row.locus] for row in layout.alignments]) > 1
    columns = np.cumsum(used) - 1
    weights = np.zeros((model.n_pairs, used.sum()))
    for pair, positions in enumerate(layout.rows_of_pairs):
        rows = [layout.alignments[position] for position in positions]
        loci, shares = np.array([numbers[row.locus] for row in rows]), locus_weights(rows)
        weights[pair, columns[loci[used[loci]]]] = shares[used[loci]] / np.linalg.norm(shares)
    correlation = NEARLY_ONE * weights @ weights.T
    np.fill_diagonal(correlation, 1)
    return correlation


def over_rates(likelihood: np.ndarray) -> np.ndarray:
    """Average likelihoods (curves, levels or 1, bins) over the prior on their rate levels."""
    weights = np.diff(LEVEL_QUANTILES) if likelihood.shape[1] > 1 else np.ones(1)
    return weights @ likelihood
