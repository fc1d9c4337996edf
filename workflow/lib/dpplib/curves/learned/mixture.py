"""A density on [0, 1]: a mixture of Gaussians, truncated to that range and normalised."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

COMPONENTS = 4
# A component's log weight is at least LOWEST_LOG, relative to the heaviest. Its log SD is within
# LOG_SD_RANGE of the log of the regression's residual SD.
LOWEST_LOG, LOG_SD_RANGE = -20.0, 6.0
# The density has a floor at this fraction of its mean, which is about the least that the
# simulations could tell from zero.
FLOOR = 1e-4
_FLOOR_SDS = 10  # The floor falls off beyond about so many SDs from the density's mean.

# This is added to the mixture's area within [0, 1]. Without it, training could exploit rounding
# errors by moving the components far outside that range.
LEAST_AREA = 1e-3


class Mixture(NamedTuple):
    """A mixture of Gaussians for each case, as arrays (COMPONENTS, cases)."""

    weights: np.ndarray
    means: np.ndarray
    sds: np.ndarray

    def masses(self, edges: np.ndarray) -> np.ndarray:
        """Give the masses (cases, bins), all above 0, between `edges` that run from 0 to 1."""
        weights, means, sds = (values[..., None].astype(float) for values in self)
        inside = np.diff((weights * ndtr((edges - means) / sds)).sum(axis=0))
        area = inside.sum(axis=1, keepdims=True)
        # A mixture that lies outside [0, 1] says nothing, and leaves a flat floor.
        outside = LEAST_AREA / (area + LEAST_AREA)
        floor = outside * np.diff(edges) + (1 - outside) * _around_peak(
            inside / (area + 1e-300), edges
        )
        masses = inside / (area + LEAST_AREA) + FLOOR * floor
        return masses / masses.sum(axis=1, keepdims=True)


def _around_peak(masses: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Make a floor that falls off far from a sharp curve.

    Under a flat floor, the bulk of the prior could outweigh data that lie in its far tail.
    """
    middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    deviations = middles - (masses @ middles)[:, None]
    variances = (masses * (deviations**2 + widths**2)).sum(axis=1, keepdims=True) + 1e-12
    return widths / (1 + deviations**2 / (_FLOOR_SDS**2 * variances)) ** 3
