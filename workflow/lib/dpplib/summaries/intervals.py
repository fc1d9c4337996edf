"""The interval that results give for any quantity."""

import numpy as np


def hpd_interval(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the narrowest interval with 95% of the draws on the last axis; the lowest on a tie."""
    ordered = np.sort(draws, axis=-1)
    n = ordered.shape[-1]
    left_out = n // 20
    lower, upper = ordered[..., : left_out + 1], ordered[..., n - 1 - left_out :]
    best = np.argmin(upper - lower, axis=-1)[..., None]
    return np.take_along_axis(lower, best, -1)[..., 0], np.take_along_axis(upper, best, -1)[..., 0]
