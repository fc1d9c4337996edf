"""A density on [0, 1]: a sum of Gaussians, cut to that range and scaled to area 1."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

COMPONENTS = 4
LOWEST_LOG, LOG_SD_RANGE = -20.0, 6.0  # of a component's weight, and of its relative SD
FLOOR = 1e-4  # of the mean density: about the least that the simulations could tell from zero
_FLOOR_SDS = 10  # how far it reaches

# Added to the area, or a fit could profit from rounding errors far outside [0, 1].
LEAST_AREA = 1e-3


class Mixture(NamedTuple):
    """A mixture of Gaussians for each case, as arrays (COMPONENTS, cases)."""

    weights: np.ndarray
    means: np.ndarray
    sds: np.ndarray

    def masses(self, edges: np.ndarray) -> np.ndarray:
        """Give the masses (cases, bins) between `edges`, which run from 0 to 1. None is 0."""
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
    """Make a floor that falls off far from a sharp curve, lest the prior's bulk outweigh it."""
    places, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    deviations = places - (masses @ places)[:, None]
    variances = (masses * (deviations**2 + widths**2)).sum(axis=1, keepdims=True) + 1e-12
    return widths / (1 + deviations**2 / (_FLOOR_SDS**2 * variances)) ** 3
