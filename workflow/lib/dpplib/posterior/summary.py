"""The summaries of one quantity's draws, as the original programs define them."""

import numpy as np
import pandas as pd

from dpplib.posterior.estimates import LOW_DISPERSION, dispersion, hpd_interval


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
    lower, upper = np.quantile(draws, [0.25, 0.75])
    width = (upper - lower) * len(draws) ** (1 / 7 - 1 / 3) or np.ptp(draws) / 10 or 0.001
    bins, counts = np.unique(np.floor(draws / width), return_counts=True)
    return bins[counts.argmax()] * width, (bins[counts.argmax()] + 1) * width


def summary_table(
    events: np.ndarray, times: np.ndarray, dispersion_scale: float | np.ndarray
) -> pd.DataFrame:
    """A row each for the number of events, the mean time, D_T and the CV of the pairs' times."""
    mean_time, spread = times.mean(axis=1), dispersion(times)
    cv = np.sqrt(np.divide(spread, mean_time, out=np.zeros_like(spread), where=spread > 0))
    quantities = {"n_events": events.max(axis=1).astype(int) + 1, "mean_time": mean_time}
    if times.shape[1] > 1:
        quantities |= {"dispersion": spread * dispersion_scale, "cv": cv}
    return pd.DataFrame(
        {"quantity": name, "adjustment": "none"}
        | summarise(draws)
        | {"p_low": (draws < LOW_DISPERSION).mean() if name in ("dispersion", "cv") else np.nan}
        for name, draws in quantities.items()
    )
