"""A density on [0, 1]: a sum of Gaussians, cut to that range and scaled to area 1."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

COMPONENTS = 4
FLOOR = 1e-4  # of the mean density: about the least that the simulations could tell from zero
_FLOOR_SDS = 10  # how far it reaches

# Added to the area, or a fit could profit from rounding errors far outside [0, 1].
_LEAST_AREA = 1e-3
_PEAK = float(1 / np.sqrt(2 * np.pi))


class Mixture(NamedTuple):
    """Arrays (COMPONENTS, cases)."""

    weights: np.ndarray
    means: np.ndarray
    sds: np.ndarray

    def masses(self, edges: np.ndarray) -> np.ndarray:
        """(cases, bins) between `edges`, which run from 0 to 1. No bin is empty."""
        weights, means, sds = (values[..., None].astype(float) for values in self)
        inside = np.diff((weights * ndtr((edges - means) / sds)).sum(axis=0))
        area = inside.sum(axis=1, keepdims=True)
        # A mixture that lies outside [0, 1] says nothing, and leaves a flat floor.
        outside = _LEAST_AREA / (area + _LEAST_AREA)
        floor = outside * np.diff(edges) + (1 - outside) * _around_peak(
            inside / (area + 1e-300), edges
        )
        masses = inside / (area + _LEAST_AREA) + FLOOR * floor
        return masses / masses.sum(axis=1, keepdims=True)

    def score(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The floored density at each case's place, and the gradient of its logarithm.

        The gradient (3, COMPONENTS, cases) is by log weight, mean and log SD.
        """
        weights, means, sds = self
        inverse = 1 / sds
        scores = np.empty((3, *means.shape), means.dtype)
        low, high, here = scores
        np.multiply(-means, inverse, out=low)
        np.add(low, inverse, out=high)
        np.add(low, places * inverse, out=here)
        normal = _normal(scores)
        below_low, below_high = _below(scores[:2], normal[:2])
        at_low, at_high, at_here = weights * normal
        heights, areas = at_here * inverse, weights * (below_high - below_low)
        per_area = 1 / (areas.sum(axis=0) + _LEAST_AREA)
        density = heights.sum(axis=0) * per_area
        heights *= per_area / (density + FLOOR)
        per_area *= density / (density + FLOOR)
        gradient = [
            heights - areas * per_area,
            (heights * here - (at_low - at_high) * per_area) * inverse,
            heights * (here * here - 1) - (low * at_low - high * at_high) * per_area,
        ]
        return density + FLOOR, np.array(gradient)


def _around_peak(masses: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The floor falls off far from a sharp curve, lest a prior's bulk outweigh its tail."""
    places, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    deviations = places - (masses @ places)[:, None]
    variances = (masses * (deviations**2 + widths**2)).sum(axis=1, keepdims=True) + 1e-12
    return widths / (1 + deviations**2 / (_FLOOR_SDS**2 * variances)) ** 3


def _normal(z: np.ndarray) -> np.ndarray:
    # The cap keeps float32 clear of subnormal numbers, which are slow.
    return _PEAK * np.exp(-0.5 * np.minimum(z * z, 60))


def _below(z: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """ndtr(z) to float32 precision, from the density (Abramowitz & Stegun 26.2.17), but faster."""
    t = 1 / (1 + 0.2316419 * np.abs(z))
    tail = 1.330274429 * t
    for coefficient in (-1.821255978, 1.781477937, -0.356563782, 0.319381530):
        tail += coefficient
        tail *= t
    return 0.5 + np.copysign(0.5 - tail * normal, z)
