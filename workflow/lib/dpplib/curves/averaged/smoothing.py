"""From a sampler's draws of the time to a smooth likelihood over time."""

from collections.abc import Callable

import numpy as np

_KERNELS = 100  # at the draws' quantiles
_NEIGHBOURS = 4  # on either side, whose distance gives a kernel its width
# Draws can't rule out that a small share lies where none fell. So much is spread in heavy tails,
# which keeps the curve from ruling out a time more firmly than they do.
_UNSEEN = 0.005


def log_likelihood_at(
    places: np.ndarray,
    draws: np.ndarray,
    ends: tuple[float, float],
    log_prior: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """Estimate the likelihood over its evidence, from `draws` under that prior between `ends`."""
    centres = np.quantile(draws, (np.arange(_KERNELS) + 0.5) / _KERNELS)
    spread = max(float(centres.std()), 1e-6)
    ranks = np.arange(_KERNELS)
    low, high = np.maximum(ranks - _NEIGHBOURS, 0), np.minimum(ranks + _NEIGHBOURS, _KERNELS - 1)
    widths = np.maximum((centres[high] - centres[low]) / 2, spread / 20)
    density = np.zeros((len(places), _KERNELS))
    for mirrored in (centres, 2 * ends[0] - centres, 2 * ends[1] - centres):
        distances = places[:, None] - mirrored
        density += (1 - _UNSEEN) * _normal(distances / widths) / widths
        density += _UNSEEN * _student(distances / spread) / spread
    return np.log(density @ np.exp(-log_prior(centres)) / _KERNELS)


def _normal(scores: np.ndarray) -> np.ndarray:
    return np.exp(-np.minimum(scores**2, 1000) / 2) / np.sqrt(2 * np.pi)


def _student(scores: np.ndarray) -> np.ndarray:
    """The density of Student's t with four degrees of freedom."""
    base = 1 + scores**2 / 4
    return 3 / 8 / (base * base * np.sqrt(base))
