"""The HKY85 model, scaled to one real change per site and unit of time, and rates among sites."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dpplib.model.distributions import lognormal

IS_PURINE = np.array([True, False, True, False])  # A, C, G, T

# Where rates vary among sites, a gamma distribution is cut into this many equally likely classes,
# and each class has its mean rate.
RATE_CLASSES = 4
# The prior on the gamma's shape is log-uniform between these bounds. Most of the Philippine pairs
# of Oaks (2014) have an estimated shape of 0.08 to 0.4.
LEAST_SHAPE, GREATEST_SHAPE = 0.08, 20.0
# If kappa is sampled, this prior spans nuclear genes, at about 2, and mitochondria, at 10 to 50.
KAPPA = lognormal(5, 1.2)


def gamma_shape(evenness: ArrayLike) -> np.ndarray:
    """Give the gamma shape at the quantile `evenness` of its prior."""
    return LEAST_SHAPE * (GREATEST_SHAPE / LEAST_SHAPE) ** np.asarray(evenness)


def class_rates(shape: ArrayLike) -> np.ndarray:
    """Give the class means (..., RATE_CLASSES) of a gamma with mean 1 (Yang 1994)."""
    # Imported late, as planning a run does not need it.
    from scipy.special import gammainc, gammaincinv

    shape = np.asarray(shape)[..., None]
    edges = gammaincinv(shape, np.linspace(0, 1, RATE_CLASSES + 1))
    return RATE_CLASSES * np.diff(gammainc(shape + 1, edges))


def transversion_rate(kappa: ArrayLike, frequencies: ArrayLike) -> np.ndarray:
    """Give the rate that, times a base's frequency, is the rate of a transversion to that base."""
    overall, _, _ = hky_decays(np.asarray(kappa), *np.moveaxis(np.asarray(frequencies), -1, 0))
    return overall


def hky_rates(kappa: ArrayLike, frequencies: ArrayLike) -> np.ndarray:
    """Rates (..., from, to) with a zero diagonal, for kappa (...) and frequencies (..., 4)."""
    is_transition = IS_PURINE[:, None] == IS_PURINE
    factors = np.where(is_transition, np.asarray(kappa)[..., None, None], 1) * (1 - np.eye(4))
    targets = np.asarray(frequencies)[..., None, :]
    return factors * targets * transversion_rate(kappa, frequencies)[..., None, None]


def class_frequencies(frequencies: np.ndarray) -> np.ndarray:
    """The total frequencies (loci, 2) of the purines and of the pyrimidines."""
    return np.stack([frequencies[:, mask].sum(axis=1) for mask in (IS_PURINE, ~IS_PURINE)], 1)


def hky_decays(kappa: Any, a: Any, c: Any, g: Any, t: Any) -> tuple[Any, Any, Any]:
    """Give minus the rate matrix's eigenvalues: overall, among purines and among pyrimidines.

    `a`, `c`, `g` and `t` are the base frequencies. Kernels compile this function too.
    """
    overall = 1 / (2 * (a + g) * (c + t) + 2 * kappa * (a * g + c * t))
    return overall, (1 + (a + g) * (kappa - 1)) * overall, (1 + (c + t) * (kappa - 1)) * overall


def decay_rates(kappa: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """The `hky_decays` (loci, 3) of many loci."""
    return np.column_stack(hky_decays(kappa, *frequencies.T))


def uniformized(rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Recast `rates` (..., 4, 4) as events that occur at one rate, whatever the base.

    Returns that rate (...), and the probabilities (..., from, to) of an event's outcomes. An event
    that leaves the base as it was is *silent*.
    """
    leaving = rates.sum(axis=-1)
    event_rate = leaving.max(axis=-1)
    silent = np.eye(4) * (event_rate[..., None] - leaving)[..., None]
    return event_rate, (rates + silent) / event_rate[..., None, None]


def effective_states(
    kappa: ArrayLike, frequencies: ArrayLike, sites: ArrayLike, rate_variance: float = 0.0
) -> float:
    """Give the number of equally likely states that would saturate as fast as these loci do.

    The two models agree to second order in the distance. Loci are weighted by their `sites`. Second
    hits are proportional to the square of a locus's rate, so `rate_variance`, the variance of rates
    among loci, makes them more common.
    """
    rates = hky_rates(kappa, frequencies)
    returns = rates.sum(axis=-1) ** 2 + (rates * rates.swapaxes(-1, -2)).sum(axis=-1)
    mean = np.average((np.asarray(frequencies) * returns).sum(axis=-1), weights=np.asarray(sites))
    mean *= 1 + rate_variance
    return float(f"{mean / (mean - 1):.6g}")
