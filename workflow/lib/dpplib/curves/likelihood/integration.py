"""Integrate a smooth density over a few parameters, at many times at once.

Newton's method finds each time's mode, and Gauss-Hermite quadrature is laid around it. So the
nodes follow the data, however far they lie from the prior.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

# It maps times (cases,) and points (cases, nodes, parameters) to log densities (cases, nodes).
LogDensity = Callable[[np.ndarray, np.ndarray], np.ndarray]

_DIFFERENCE = 5e-3  # the step of the central differences
_MOST_STEPS = 80
# A Newton step moves no parameter further than this, so it can't overshoot far.
_LONGEST_STEP = 1.5
# This floor keeps the variance finite in a direction where the density is flat.
_LEAST_CURVATURE = 0.05
# Newton's method stops when it expects to gain less than this in log density. The quadrature
# corrects for the remaining distance from the mode.
_NEAR_ENOUGH = 0.05
# That tolerance grows by this share of a time's log density below the peak, since improbable times
# need less accuracy.
_SHARE_OF_DEPTH = 0.01


class Modes(NamedTuple):
    points: np.ndarray  # (times, parameters)
    heights: np.ndarray  # (times,): the log density at each mode
    covariances: np.ndarray  # (times, parameters, parameters)


class Integrals(NamedTuple):
    log_values: np.ndarray  # (times,)
    means: np.ndarray
    covariances: np.ndarray


def find_modes(density: LogDensity, times: np.ndarray, starts: np.ndarray, peak: float) -> Modes:
    """Climb to each time's mode. `peak` is the greatest log density seen at other times."""
    count, size = starts.shape
    points, steps = starts.copy(), np.zeros_like(starts)
    heights, covariances = np.full(count, -np.inf), np.zeros((count, size, size))
    active = np.arange(count)
    for _ in range(_MOST_STEPS):
        trials = points[active] + steps[active]
        values, slopes, curvatures = _derivatives(density, times[active], trials)
        rose = values > heights[active]
        risen, fallen = active[rose], active[~rose]
        steps[fallen] /= 4
        points[risen], heights[risen] = trials[rose], values[rose]
        covariances[risen] = _inverse(curvatures[rose])
        newton = np.einsum("cij,cj->ci", covariances[risen], slopes[rose])
        steps[risen] = newton / np.maximum(_length(newton) / _LONGEST_STEP, 1)[:, None]
        gains = (newton * slopes[rose]).sum(axis=1) / 2
        enough = _NEAR_ENOUGH + _SHARE_OF_DEPTH * (max(peak, heights.max()) - heights[risen])
        active = np.append(risen[gains > enough], fallen[_length(steps[fallen]) > 1e-3])
        if not len(active):
            break
    return Modes(points + steps, heights, covariances)


def integrate(
    density: LogDensity, times: np.ndarray, modes: Modes, orders: tuple[int, ...]
) -> Integrals:
    nodes, log_weights = _hermite(orders)
    factors = np.linalg.cholesky(modes.covariances)
    points = modes.points[:, None] + nodes @ factors.swapaxes(1, 2)
    terms = density(times, points) + log_weights
    peaks = terms.max(axis=1)
    shares = np.exp(terms - peaks[:, None])
    totals = shares.sum(axis=1)
    shares /= totals[:, None]
    means = np.einsum("cn,cni->ci", shares, points)
    deviations = points - means[:, None]
    return Integrals(
        peaks + np.log(totals) + np.log(np.einsum("cii->ci", factors)).sum(axis=1),
        means,
        np.einsum("cn,cni,cnj->cij", shares, deviations, deviations),
    )


def _length(steps: np.ndarray) -> np.ndarray:
    return np.abs(steps).max(axis=1, initial=0)


def _inverse(curvatures: np.ndarray) -> np.ndarray:
    """Invert the curvatures, made positive definite so that a step always goes uphill."""
    sizes, axes = np.linalg.eigh(curvatures)
    return axes / np.maximum(np.abs(sizes), _LEAST_CURVATURE)[:, None] @ axes.swapaxes(1, 2)


def _derivatives(
    density: LogDensity, times: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The value, the gradient and minus the Hessian, by central differences."""
    size = points.shape[1]
    axes, couples = np.eye(size), list(combinations(range(size), 2))
    moves = _DIFFERENCE * np.vstack([axes, *(axes[i] + axes[j] for i, j in couples)])
    values = density(times, points[:, None] + np.vstack([np.zeros((1, size)), moves, -moves]))
    centre, ahead, behind = np.split(values, [1, 1 + len(moves)], axis=1)
    bends = (2 * centre - ahead - behind) / _DIFFERENCE**2
    curvatures = bends[:, :size, None] * axes
    for move, (i, j) in enumerate(couples, start=size):
        curvatures[:, i, j] = curvatures[:, j, i] = (bends[:, move] - bends[:, i] - bends[:, j]) / 2
    return centre[:, 0], (ahead - behind)[:, :size] / (2 * _DIFFERENCE), curvatures


@cache
def _hermite(orders: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Hermite nodes (nodes, parameters), and log weights for an unweighted integral."""
    rules = [np.polynomial.hermite_e.hermegauss(order) for order in orders]
    nodes = np.array(list(product(*(abscissas for abscissas, _ in rules))))
    weights = np.array(list(product(*(weights for _, weights in rules))))
    return nodes, (np.log(weights) + nodes**2 / 2).sum(axis=1)
