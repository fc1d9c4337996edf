"""Kernels for the steps of training that are not matrix products. Arrays are (units, cases)."""

import math
from typing import NamedTuple

import numpy as np

from dpplib.curves.learned.mixture import COMPONENTS, FLOOR, LEAST_AREA, LOG_SD_RANGE, LOWEST_LOG
from dpplib.runtime.compiling import entry_point, inlined

# This weak penalty pulls the outputs towards 0. Without it, the outputs of a component with no
# weight would drift without bound.
_RESTRAINT = 1e-3
_PEAK = 1 / math.sqrt(2 * math.pi)


class Cases(NamedTuple):
    """The simulations that a network is trained on, as arrays (cases,)."""

    log_times: np.ndarray  # The targets in [0, 1], whose density the network learns.
    weights: np.ndarray
    trend: np.ndarray  # the linear regression that the network corrects


class Parts(NamedTuple):
    """Scratch (COMPONENTS, cases) for the gradient of a mixture's log density.

    A component's *height* is its weighted density at the target, and its *area* is its weighted
    mass within [0, 1].
    """

    weights: np.ndarray
    inverse_sds: np.ndarray
    scores: np.ndarray  # The target's distance from the component's mean, in SDs.
    heights: np.ndarray
    areas: np.ndarray
    area_by_mean: np.ndarray  # The area's derivative by the mean, times the SD.
    area_by_log_sd: np.ndarray


@inlined
def _exp(x: float) -> float:
    """Compute exp(x) to float32 precision for |x| <= 30, in arithmetic that vectorises."""
    x /= 256
    y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
    for _ in range(8):
        y *= y
    return y


@inlined
def _normal(z: float) -> float:
    return _PEAK * _exp(-0.5 * min(z * z, 60.0))


@inlined
def _below(z: float, normal: float) -> float:
    """Compute the normal cdf at z from its density (Abramowitz & Stegun 26.2.17)."""
    t = 1 / (1 + 0.2316419 * abs(z))
    tail = 1.781477937 + t * (-1.821255978 + t * 1.330274429)
    tail = normal * t * (0.319381530 + t * (-0.356563782 + t * tail))
    return 1 - tail if z > 0 else tail


@inlined
def _fill_weights(outputs: np.ndarray, k: int, parts: Parts) -> None:
    for case in range(outputs.shape[1]):
        most = outputs[0, case]
        for other in range(1, COMPONENTS):
            most = max(most, outputs[other, case])
        parts.weights[k, case] = _exp(max(outputs[k, case] - most, LOWEST_LOG))


@inlined
def _fill_parts(outputs: np.ndarray, k: int, cases: Cases, unit: float, parts: Parts) -> None:
    shifts, log_sds = outputs[COMPONENTS + k], outputs[2 * COMPONENTS + k]
    for case in range(len(shifts)):
        inverse = _exp(-min(max(log_sds[case], -LOG_SD_RANGE), LOG_SD_RANGE)) * (1 / unit)
        parts.inverse_sds[k, case] = inverse
    for case in range(len(shifts)):
        inverse, mean = parts.inverse_sds[k, case], cases.trend[case] + unit * shifts[case]
        parts.scores[k, case] = (cases.log_times[case] - mean) * inverse
    for case in range(len(shifts)):
        scale = parts.weights[k, case] * parts.inverse_sds[k, case]
        parts.heights[k, case] = scale * _normal(parts.scores[k, case])
    for case in range(len(shifts)):
        weight, inverse = parts.weights[k, case], parts.inverse_sds[k, case]
        low = -(cases.trend[case] + unit * shifts[case]) * inverse
        high = low + inverse
        at_low, at_high = _normal(low), _normal(high)
        parts.areas[k, case] = weight * (_below(high, at_high) - _below(low, at_low))
        parts.area_by_mean[k, case] = weight * (at_low - at_high)
        parts.area_by_log_sd[k, case] = weight * (low * at_low - high * at_high)


@inlined
def _fill_factors(cases: Cases, parts: Parts) -> None:
    """Find the derivatives of each case's weighted log(height / area + FLOOR).

    Those by the height and by the area overwrite rows 0 and 1 of `parts.weights`.
    """
    for case in range(len(cases.log_times)):
        height, area = 0.0, LEAST_AREA
        for k in range(COMPONENTS):
            height += parts.heights[k, case]
            area += parts.areas[k, case]
        by_height = cases.weights[case] / (height + FLOOR * area)
        parts.weights[0, case], parts.weights[1, case] = by_height, -by_height * height / area


@inlined
def _write_slopes(outputs: np.ndarray, k: int, unit: float, parts: Parts) -> None:
    by_height, by_area = parts.weights[0], parts.weights[1]
    log_weights, shifts, log_sds = outputs[k], outputs[COMPONENTS + k], outputs[2 * COMPONENTS + k]
    for case in range(len(shifts)):
        slope = by_height[case] * parts.heights[k, case] + by_area[case] * parts.areas[k, case]
        log_weights[case] = slope - _RESTRAINT * log_weights[case]
    for case in range(len(shifts)):
        slope = by_height[case] * parts.heights[k, case] * parts.scores[k, case]
        slope += by_area[case] * parts.area_by_mean[k, case]
        shifts[case] = slope * parts.inverse_sds[k, case] * unit - _RESTRAINT * shifts[case]
    for case in range(len(shifts)):
        slope = by_height[case] * parts.heights[k, case] * (parts.scores[k, case] ** 2 - 1)
        slope += by_area[case] * parts.area_by_log_sd[k, case]
        log_sds[case] = slope - _RESTRAINT * log_sds[case]


@entry_point
def to_slopes(outputs: np.ndarray, cases: Cases, unit: float, parts: Parts) -> None:
    """Replace a network's outputs by the gradient of the weighted log density at the targets.

    The outputs give the components' shifts and SDs in multiples of `unit`.
    """
    for k in range(COMPONENTS):
        _fill_weights(outputs, k, parts)
        _fill_parts(outputs, k, cases, unit, parts)
    _fill_factors(cases, parts)
    for k in range(COMPONENTS):
        _write_slopes(outputs, k, unit, parts)
