"""What is read off equally weighted draws: intervals, dispersion and divergence models."""

import numpy as np

LOW_DISPERSION = 0.01  # the paper reads D_T below this as one event


def hpd_interval(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The narrowest window that leaves out 5% of the draws; the lowest on a tie."""
    ordered = np.sort(draws, axis=-1)
    n = ordered.shape[-1]
    left_out = n // 20
    lower, upper = ordered[..., : left_out + 1], ordered[..., n - 1 - left_out :]
    best = np.argmin(upper - lower, axis=-1)[..., None]
    return np.take_along_axis(lower, best, -1)[..., 0], np.take_along_axis(upper, best, -1)[..., 0]


def dispersion(times: np.ndarray) -> np.ndarray:
    """D_T, variance / mean of the pairs' times (last axis); exactly 0 when all are equal."""
    if times.shape[-1] == 1:
        return np.zeros(times.shape[:-1])
    variance = np.var(times - times[..., :1], axis=-1, ddof=1)
    return np.divide(variance, times.mean(axis=-1), out=np.zeros_like(variance), where=variance > 0)


def event_sizes(events: np.ndarray) -> np.ndarray:
    """Count the pairs in each event (draws, pairs), with 0 past the last event."""
    draws, pairs = events.shape
    cells = events + pairs * np.arange(draws)[:, None]
    return np.bincount(cells.ravel(), minlength=events.size).reshape(draws, pairs)


def model_codes(events: np.ndarray, *, ordered: bool) -> np.ndarray:
    """A 64-bit hash for each draw: of who shares an event or, unordered, of the event sizes."""
    pairs = events.shape[1]
    salts = np.random.default_rng(0).integers(2**64, size=(pairs + 1, pairs), dtype=np.uint64)
    if ordered:
        return salts[events, np.arange(pairs)].sum(axis=1)
    return salts[event_sizes(events), 0].sum(axis=1)
