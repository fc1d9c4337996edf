"""Summaries of equally weighted posterior draws, as the original programs define them."""

import numpy as np

from dpplib.summaries.intervals import hpd_interval

LOW_DISPERSION = 0.01  # Oaks (2014) reads a dispersion index D_T below this as one event.


def dispersion(times: np.ndarray) -> np.ndarray:
    """Compute D_T, the variance over the mean of the pairs' times, along the last axis.

    It is exactly 0 when all the times are equal.
    """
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
    """Give each draw a 64-bit hash of its divergence model.

    An ordered model says which pairs share an event. An unordered one gives only the events' sizes.
    """
    pairs = events.shape[1]
    salts = np.random.default_rng(0).integers(2**64, size=(pairs + 1, pairs), dtype=np.uint64)
    if ordered:
        return salts[events, np.arange(pairs)].sum(axis=1)
    return salts[event_sizes(events), 0].sum(axis=1)


def summarise(draws: np.ndarray) -> dict[str, float]:
    """Summarise draws: as a count if they are integers, else as a continuous quantity."""
    is_count = np.issubdtype(draws.dtype, np.integer)
    low, high = (np.bincount(draws).argmax(),) * 2 if is_count else _fullest_bin(draws)
    hpd_lower, hpd_upper = hpd_interval(draws)
    values = {
        "mean": draws.mean(),
        "median": np.floor(np.median(draws)) if is_count else np.median(draws),
        "hpd_lower": hpd_lower,
        "hpd_upper": hpd_upper,
        "q025": np.quantile(draws, 0.025),
        "q975": np.quantile(draws, 0.975),
        "mode": (low + high) / 2,
        "mode_bin_lower": low,
        "mode_bin_upper": high,
        "min": draws.min(),
        "max": draws.max(),
    }
    return {name: float(value) for name, value in values.items()}


def _fullest_bin(draws: np.ndarray) -> tuple[float, float]:
    """Find the bounds of the histogram's fullest bin, with the bin width that PyMsBayes uses."""
    lower, upper = np.quantile(draws, [0.25, 0.75])
    width = (upper - lower) * len(draws) ** (1 / 7 - 1 / 3) or np.ptp(draws) / 10 or 0.001
    bins, counts = np.unique(np.floor(draws / width), return_counts=True)
    return bins[counts.argmax()] * width, (bins[counts.argmax()] + 1) * width
