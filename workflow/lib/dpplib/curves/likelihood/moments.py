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

from dpplib.model.history import Histories
from dpplib.runtime.compiling import entry_point, inlined, kernel

_NODES = 12  # on the contour's upper half; the error is about 3.89 ** (-2 * _NODES)


class Rates(NamedTuple):
    """The rates in one epoch, each multiplied by its duration."""

    drift_1: float  # half the rate at which two lineages coalesce
    drift_2: float
    migration_1: float  # per lineage
    migration_2: float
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
    """Fill `out` with each degree's moment in one population at equilibrium."""
    out[0] = out[1] = 0.0
    for degree in range(2, len(out)):
        drift = degree * (degree - 1) / theta
        inflow = drift * out[degree - 2] + degree * (gain - 1) * out[degree - 1]
        out[degree] = (inflow + _source(degree, gain)) / (drift + degree * (1 + gain))


@kernel
def _solve_degree(
    degree: int,
    rates: Rates,
    start: np.ndarray,
    source: float,
    moments: np.ndarray,
    shares: np.ndarray,
) -> None:
    """Solve one degree by Thomas's algorithm. `moments` (i, j, nodes) has a border of two zeros."""
    for i in range(degree + 1):
        j, row, column = degree - i, i + 2, degree - i + 2
        drift_1, drift_2 = i * (i - 1) * rates.drift_1, j * (j - 1) * rates.drift_2
        moving_1, moving_2 = i * rates.migration_1, j * rates.migration_2
        leaving = drift_1 + drift_2 + moving_1 + moving_2 + degree * (rates.loss + rates.gain)
        bias, first = rates.gain - rates.loss, start[i, j]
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
            moments[row, column, node] = (inflow + first) * inverse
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
    """Compute 1 / z faster than a division, which would guard against overflow."""
    return _scaled(z.conjugate(), 1 / (z.real * z.real + z.imag * z.imag))


@inlined
def _back_to_time(transform: np.ndarray) -> float:
    total = 0.0
    for node in range(_NODES):
        total += (_WEIGHTS[node] * transform[node]).real
    return total


@kernel
def _cross_epoch(
    rates: Rates, gain: float, now: np.ndarray, moments: np.ndarray, shares: np.ndarray
) -> None:
    """Take the moments `now`, by i and j, from an epoch's old end to its young end."""
    for degree in range(2, len(now)):
        _solve_degree(degree, rates, now, rates.loss * _source(degree, gain), moments, shares)
    for i in range(len(now)):
        for j in range(len(now) - i):
            now[i, j] = _back_to_time(moments[i + 2, j + 2])


@inlined
def _split(ancestor: np.ndarray, now: np.ndarray) -> None:
    """Give both populations the ancestor's frequency, so that a moment depends on i + j alone."""
    for i in range(len(now)):
        for j in range(len(now) - i):
            now[i, j] = ancestor[i + j]


def fill_moments(histories: Histories, gain: float, out: np.ndarray) -> None:
    """Fill `out` (cases, n1 + 1, n2 + 1) with today's moments, for stepwise sizes."""
    _fill_moments(histories, histories.durations, histories.ancestral_durations, gain, out)


@entry_point
def _fill_moments(
    histories: Histories, durations: np.ndarray, ancestral: np.ndarray, gain: float, out: np.ndarray
) -> None:
    n = out.shape[1] + out.shape[2] - 2
    moments = np.zeros((n + 4, n + 4, _NODES), np.complex128)
    shares = np.zeros((n + 2, _NODES), np.complex128)
    now, ancestor = np.zeros((n + 1, n + 1)), np.empty(n + 1)
    for case in range(len(out)):
        _fill_ancestor(histories.ancestor[case, -1].theta, gain, ancestor)
        _split(ancestor, now)
        for k in range(ancestral.shape[1] - 2, -1, -1):
            time = ancestral[case, k]
            drift = time / histories.ancestor[case, k].theta
            _cross_epoch(
                Rates(drift, drift, 0.0, 0.0, time, time * gain), gain, now, moments, shares
            )
            for degree in range(n + 1):  # the first population stood for the ancestor
                ancestor[degree] = now[degree, 0]
            _split(ancestor, now)
        for k in range(durations.shape[1] - 1, -1, -1):
            time, epoch = durations[case, k], histories.descendants[case, k]
            rates = Rates(
                drift_1=time / epoch.theta_1,
                drift_2=time / epoch.theta_2,
                migration_1=time * epoch.migration_1,
                migration_2=time * epoch.migration_2,
                loss=time,
                gain=time * gain,
            )
            _cross_epoch(rates, gain, now, moments, shares)
        for i in range(out.shape[1]):
            for j in range(out.shape[2]):
                out[case, i, j] = now[i, j]
