"""The density of each pair's time, for drawing."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

_POINTS = 80
_SMOOTHING = np.exp(-0.5 * (np.arange(-5, 6) / 1.5) ** 2)
_RANGE_FOR_LOGS = 20  # the oldest median over the youngest
_MOST_BELOW_THE_MEDIAN = 30  # a time that may be 0 would stretch a log axis without end


def densities_table(pairs: Sequence[str], times: np.ndarray) -> pd.DataFrame:
    """`density` is per unit of time, or of its natural logarithm where `scale` is log."""
    lows, medians, highs = np.quantile(times, [0.002, 0.5, 0.998], axis=0)
    in_logs = medians.max() > _RANGE_FOR_LOGS * medians.min() > 0
    parts = []
    for pair, draws, low, median, high in zip(pairs, times.T, lows, medians, highs, strict=True):
        ends = np.array([low, max(high, low * 1.001, 1e-300)])
        if in_logs:
            ends, draws = (
                np.log(np.maximum(ends, median / _MOST_BELOW_THE_MEDIAN)),
                np.log(draws + 1e-300),
            )
        counts, edges = np.histogram(draws, _POINTS, tuple(ends))
        smooth, weights = (
            np.convolve(own, _SMOOTHING, "same") for own in (counts, np.ones(_POINTS))
        )
        middles = (edges[1:] + edges[:-1]) / 2
        columns = {
            "time": np.exp(middles) if in_logs else middles,
            "density": smooth / weights / np.diff(edges) / len(draws),
            "scale": "log" if in_logs else "linear",
        }
        parts.append(pd.DataFrame({"pair": pair} | columns))
    return pd.concat(parts, ignore_index=True)
