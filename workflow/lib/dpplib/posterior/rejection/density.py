"""A weighted sum of Gaussians of one width on a grid, without an exponential for each term.

Centres are pooled in cells one SD wide. About a cell's middle,
exp(-(x - d)^2 / 2) = exp(-x^2 / 2) exp(-d^2 / 2) sum_p (x d)^p / p!, so a cell needs only the
moments of its centres, and all cells share one table of exp(-x^2 / 2) x^p / p!.
"""

import math

import numpy as np

from dpplib.runtime.compiling import allocating, entry_point, inlined

_TERMS = 14  # This many terms of the series leave an error below 1e-10 of the total weight.
_REACH = 9.0  # Each Gaussian is cut off at this many SDs from its centre.


@inlined
def _add_directly(centres: np.ndarray, weights: np.ndarray, sd: float, out: np.ndarray) -> None:
    for i, centre in enumerate(centres):
        low, high = max(centre - _REACH * sd, 0.0), min(centre + _REACH * sd, len(out) - 1.0)
        if low <= high:
            for point in range(int(low), int(high) + 1):
                out[point] += weights[i] * math.exp(-(((point - centre) / sd) ** 2) / 2)


@allocating
def _series_table(reach: int, sd: float) -> np.ndarray:
    table = np.empty((_TERMS, 2 * reach + 1))
    for i in range(reach + 1):
        table[0, reach - i] = table[0, reach + i] = math.exp(-((i / sd) ** 2) / 2)
    for power in range(1, _TERMS):
        factor = 1 / (sd * power)
        for i in range(2 * reach + 1):
            table[power, i] = table[power - 1, i] * (i - reach) * factor
    return table


@allocating
def _add_by_cells(centres: np.ndarray, weights: np.ndarray, sd: float, out: np.ndarray) -> None:
    width, reach = int(sd), int(_REACH * sd)
    moments = np.zeros(((len(out) + 2 * reach) // width + 2, _TERMS))
    for i, centre in enumerate(centres):
        if -reach < centre < len(out) + reach:
            cell = int((centre + reach) / width + 0.5)
            offset = (centre + reach - cell * width) / sd
            term = weights[i] * math.exp(-offset * offset / 2)
            for power in range(_TERMS):
                moments[cell, power] += term
                term *= offset
    table = _series_table(reach, sd)
    for cell in range(len(moments)):
        origin = cell * width - 2 * reach
        start, stop = max(origin, 0), min(origin + 2 * reach + 1, len(out))
        if moments[cell, 0] > 0 and start < stop:
            part = out[start:stop]
            for power in range(0, _TERMS, 2):
                a, b = moments[cell, power], moments[cell, power + 1]
                even, odd = table[power, start - origin :], table[power + 1, start - origin :]
                for i in range(len(part)):
                    part[i] += a * even[i] + b * odd[i]


@entry_point
def add_gaussians(
    centres: np.ndarray, weights: np.ndarray, sds: np.ndarray, out: np.ndarray
) -> None:
    """Add up the densities. Centres (fits, parameters, n) and their SDs are in grid steps.

    out: (fits, parameters, grid). A parameter whose SD is NaN is skipped.
    """
    for fit in range(len(out)):
        for j in range(out.shape[1]):
            if sds[fit, j] >= 2:
                _add_by_cells(centres[fit, j], weights[fit], sds[fit, j], out[fit, j])
            elif sds[fit, j] > 0:
                _add_directly(centres[fit, j], weights[fit], sds[fit, j], out[fit, j])
