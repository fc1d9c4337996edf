"""The HKY85 model, scaled to one real change per site and unit of time."""

import numpy as np
from numpy.typing import ArrayLike

IS_PURINE = np.array([True, False, True, False])  # A, C, G, T


def transversion_rate(kappa: ArrayLike, frequencies: ArrayLike) -> np.ndarray:
    """1 / Z: a transversion to a base happens at this rate times that base's frequency."""
    a, c, g, t = np.moveaxis(np.asarray(frequencies), -1, 0)
    return 1 / (2 * (a + g) * (c + t) + 2 * np.asarray(kappa) * (a * g + c * t))


def hky_rates(kappa: ArrayLike, frequencies: ArrayLike) -> np.ndarray:
    """Rates (..., from, to) with a zero diagonal, for kappa (...) and frequencies (..., 4)."""
    is_transition = IS_PURINE[:, None] == IS_PURINE
    factors = np.where(is_transition, np.asarray(kappa)[..., None, None], 1) * (1 - np.eye(4))
    targets = np.asarray(frequencies)[..., None, :]
    return factors * targets * transversion_rate(kappa, frequencies)[..., None, None]


def class_frequencies(frequencies: np.ndarray) -> np.ndarray:
    """The total frequencies (loci, 2) of the purines and of the pyrimidines."""
    return np.stack([frequencies[:, mask].sum(axis=1) for mask in (IS_PURINE, ~IS_PURINE)], 1)


def decay_rates(kappa: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Minus the eigenvalues (loci, 3): overall, among purines, and among pyrimidines."""
    classes = class_frequencies(frequencies)
    relative = np.column_stack([np.ones(len(kappa)), 1 + classes * (kappa[:, None] - 1)])
    return relative * transversion_rate(kappa, frequencies)[:, None]


def uniformized(rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same process as events at one rate, some silent: that rate, and each event's matrix."""
    leaving = rates.sum(axis=-1)
    event_rate = leaving.max(axis=-1)
    silent = np.eye(4) * (event_rate[..., None] - leaving)[..., None]
    return event_rate, (rates + silent) / event_rate[..., None, None]


def effective_states(
    kappa: ArrayLike, frequencies: ArrayLike, sites: ArrayLike, rate_variance: float = 0.0
) -> float:
    """The number of equally likely states that saturates as these loci do, to second order.

    Second hits go with the square of a locus's rate, so they grow with its variance.
    """
    rates = hky_rates(kappa, frequencies)
    returns = rates.sum(axis=-1) ** 2 + (rates * rates.swapaxes(-1, -2)).sum(axis=-1)
    mean = np.average((np.asarray(frequencies) * returns).sum(axis=-1), weights=np.asarray(sites))
    mean *= 1 + rate_variance
    return float(f"{mean / (mean - 1):.6g}")
