"""The moments of an allele's frequencies in two populations that exchange migrants.

With z = 2 x - 1 for each frequency x, the moments E[z1^i z2^j] up to the sample's size obey closed
linear equations. They are far fewer than a labelled sample's states, and unlike those of x they
give the probabilities of patterns with little cancellation. Each is held as its excess over the
value for an allele that is fixed or lost, so errors are small beside the share of variable sites.

The equations are stiff. They are solved through their Laplace transform, on the Talbot contour of
Trefethen, Weideman and Schmelzer (2006). There, each degree is a tridiagonal system in the lower
ones, and the cost does not grow with time.
"""

from typing import NamedTuple

import numpy as np

from dpplib.runtime.compiling import entry_point, inlined, kernel

_NODES = 12  # on the contour's upper half; the error is about 3.89 ** (-2 * _NODES)


class Rates(NamedTuple):
    """In one case, each times the time since the split."""

    drift_1: float  # half the rate at which two lineages coalesce
    drift_2: float
    migration: float  # per lineage
    loss: float
    gain: float


def _contour() -> tuple[np.ndarray, np.ndarray]:
    """Nodes s and weights w, such that f(1) is the real part of the sum of w F(s)."""
    angles = (np.arange(_NODES) + 0.5) * np.pi / _NODES
    cotangent = 1 / np.tan(0.6407 * angles)
    nodes = 2 * _NODES * (0.5017 * angles * cotangent - 0.6122 + 0.2645j * angles)
    slopes = 0.5017 * (cotangent - 0.6407 * angles * (1 + cotangent**2)) + 0.2645j
    return nodes, -2j * np.exp(nodes) * slopes


_PLACES, _WEIGHTS = _contour()
_OVER_PLACES = 1 / _PLACES


@inlined
def _source(degree: int, gain: float) -> float:
    """How fast mutation moves a moment away from its value for a fixed or lost allele."""
    return 0.0 if degree % 2 else -4 * degree * gain / (1 + gain)


@kernel
def _fill_ancestor(theta: float, gain: float, out: np.ndarray) -> None:
    """By degree: at equilibrium, in one population."""
    out[0] = out[1] = 0.0
    for degree in range(2, len(out)):
        drift = degree * (degree - 1) / theta
        inflow = drift * out[degree - 2] + degree * (gain - 1) * out[degree - 1]
        out[degree] = (inflow + _source(degree, gain)) / (drift + degree * (1 + gain))


@kernel
def _solve_degree(
    degree: int, rates: Rates, start: float, source: float, moments: np.ndarray, shares: np.ndarray
) -> None:
    """Thomas's algorithm at every node. `moments` (i, j, nodes) has a border of two zeros."""
    for i in range(degree + 1):
        j, row, column = degree - i, i + 2, degree - i + 2
        drift_1, drift_2 = i * (i - 1) * rates.drift_1, j * (j - 1) * rates.drift_2
        leaving = drift_1 + drift_2 + degree * (rates.loss + rates.gain + rates.migration)
        moving_1, moving_2, bias = i * rates.migration, j * rates.migration, rates.gain - rates.loss
        for node in range(_NODES):
            inflow = (
                _scaled(moments[row - 2, column, node], drift_1)
                + _scaled(moments[row, column - 2, node], drift_2)
                + _scaled(moments[row - 1, column, node], i * bias)
                + _scaled(moments[row, column - 1, node], j * bias)
                + _scaled(moments[row - 1, column + 1, node], moving_1)
                + _scaled(_OVER_PLACES[node], source)
            )
            inverse = _inverse(_PLACES[node] + leaving - _scaled(shares[i, node], moving_1))
            moments[row, column, node] = (inflow + start) * inverse
            shares[i + 1, node] = _scaled(inverse, moving_2)
    for i in range(degree - 1, -1, -1):
        row, column = i + 2, degree - i + 2
        for node in range(_NODES):
            moments[row, column, node] += shares[i + 1, node] * moments[row + 1, column - 1, node]


@inlined
def _scaled(z: complex, factor: float) -> complex:
    return complex(z.real * factor, z.imag * factor)


@inlined
def _inverse(z: complex) -> complex:
    """Faster than dividing, which guards against overflow."""
    return _scaled(z.conjugate(), 1 / (z.real * z.real + z.imag * z.imag))


@inlined
def _back_to_time(transform: np.ndarray) -> float:
    total = 0.0
    for node in range(_NODES):
        total += (_WEIGHTS[node] * transform[node]).real
    return total


@entry_point
def fill_moments(
    depths: np.ndarray, thetas: np.ndarray, migration: np.ndarray, gain: float, out: np.ndarray
) -> None:
    """thetas: (cases, 3), the ancestor's last. out: (cases, n1 + 1, n2 + 1)."""
    n = out.shape[1] + out.shape[2] - 2
    moments = np.zeros((n + 4, n + 4, _NODES), np.complex128)
    shares, ancestor = np.zeros((n + 2, _NODES), np.complex128), np.empty(n + 1)
    for case, depth in enumerate(depths):
        theta_1, theta_2, theta_ancestor = thetas[case]
        rates = Rates(
            depth / theta_1, depth / theta_2, depth * migration[case], depth, depth * gain
        )
        _fill_ancestor(theta_ancestor, gain, ancestor)
        for degree in range(2, n + 1):
            source = depth * _source(degree, gain)
            _solve_degree(degree, rates, ancestor[degree], source, moments, shares)
        for i in range(out.shape[1]):
            for j in range(out.shape[2]):
                out[case, i, j] = _back_to_time(moments[i + 2, j + 2])
