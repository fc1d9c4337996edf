"""The table of truth and estimates for simulated data sets, the same for either method."""

import numpy as np
import pandas as pd

from dpplib.infer.estimates import LOW_DISPERSION, dispersion, hpd_interval
from dpplib.infer.posterior import Replicates


def summarise_spread(dispersions: np.ndarray, mean_times: np.ndarray) -> dict[str, np.ndarray]:
    """From draws (replicates, draws) of D_T and of the mean time."""
    return {
        "median_dispersion": np.median(dispersions, axis=1),
        "p_low_dispersion": (dispersions < LOW_DISPERSION).mean(axis=1),
        "median_mean_time": np.median(mean_times, axis=1),
    }


def summarise_pairs(events: np.ndarray, times: np.ndarray) -> dict[str, np.ndarray]:
    """From draws (replicates, pairs, draws): each pair's time, and each couple's sharing."""
    sharing = [
        np.count_nonzero(events[:, pair, None] == events[:, pair + 1 :], axis=2)
        for pair in range(events.shape[1])
    ]
    return {
        "times": np.stack([times.mean(axis=2, dtype=float), *hpd_interval(times)], axis=2),
        "sharing": (np.hstack(sharing) / events.shape[2]).astype(np.float32),
    }


def against_truth(
    estimates: dict[str, np.ndarray],
    numbers: np.ndarray,
    events: np.ndarray,
    times: np.ndarray,
    dispersion_scale: float,
) -> Replicates:
    """`estimates`: "n_events", the summaries above and any further columns. The rest is true."""
    columns = dict(estimates)
    probabilities, true_k = columns.pop("n_events"), events.max(axis=1).astype(int) + 1
    pair_times, sharing = columns.pop("times", None), columns.pop("sharing", None)
    table = pd.DataFrame(
        {
            "replicate": numbers + 1,
            "true_n_events": true_k,
            "mode_n_events": probabilities.argmax(axis=1) + 1,
            "mean_n_events": probabilities @ np.arange(1, events.shape[1] + 1),
            "p_one_event": probabilities[:, 0],
            "p_true_n_events": probabilities[np.arange(len(true_k)), true_k - 1],
            "true_dispersion": dispersion(times) * dispersion_scale,
            "true_mean_time": times.mean(axis=1),
        }
        | columns
    )
    if pair_times is None:
        return Replicates(table, probabilities)
    first, second = np.triu_indices(events.shape[1], 1)
    pair_times = np.concatenate([times[..., None], pair_times], axis=2)
    return Replicates(
        table, probabilities, pair_times, sharing, events[:, first] == events[:, second]
    )
