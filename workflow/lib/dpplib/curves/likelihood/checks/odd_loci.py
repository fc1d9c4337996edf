"""Loci far more variable than the rest, such as paralogs that were assembled as one.

Genealogies and mutation rates make loci differ anyway. That spread is estimated from the data, by
fitting a Poisson-lognormal distribution to the loci's counts of variable sites. The highest counts
are censored, so that outliers can't widen the fit.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import gammaln, pdtrc

# This share of the loci, those with the highest counts, is censored. A greater share would
# withstand more outliers, but leave less information on the tail.
_CENSORED = 0.05
# These bound the SD of the log of a locus's factor. With a smaller SD, the lognormal would lack the
# long tail that the coalescent gives.
_LEAST_SD, _MOST_SD = 0.4, 2.0
_SCORES = np.linspace(-5, 7, 121)
_DENSITIES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


def tail_probabilities(variable: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """For each locus, the chance of so many variable sites, times the number of loci (up to 1)."""
    counts = np.rint(variable)
    means = np.exp(np.round(np.log(expected * counts.sum() / expected.sum() + 1e-9), 1))
    (counts, means), of_loci, loci = _distinct(counts, means)
    sds = np.sqrt(means + means**2 / 4)
    scores = (counts - means) / sds
    ceilings = np.floor(means + sds * np.quantile(scores[of_loci], 1 - _CENSORED) + 1e-9).clip(0)

    def misfit(shift_and_sd: np.ndarray) -> float:
        rates = _rates(means, shift_and_sd)
        exactly = np.exp(counts[:, None] * np.log(rates) - rates - gammaln(counts[:, None] + 1))
        chances = np.where((counts > ceilings)[:, None], pdtrc(ceilings[:, None], rates), exactly)
        return -loci @ np.log(chances @ _DENSITIES + 1e-300)

    best = minimize(misfit, [-0.2, 0.6], bounds=[(-4, 2), (_LEAST_SD, _MOST_SD)]).x
    tails = pdtrc(np.maximum(counts[:, None] - 1, 0), _rates(means, best)) @ _DENSITIES
    return np.minimum(np.where(counts > 0, tails, 1) * len(of_loci), 1)[of_loci]


def _distinct(counts: np.ndarray, means: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    kinds, of_loci, loci = np.unique(
        np.column_stack([counts, means]), axis=0, return_inverse=True, return_counts=True
    )
    return kinds.T, of_loci, loci


def _rates(means: np.ndarray, shift_and_sd: np.ndarray) -> np.ndarray:
    shift, sd = shift_and_sd
    return means[:, None] * np.exp(shift + sd * _SCORES)
