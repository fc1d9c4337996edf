"""Tables of the pairs' times: the groups that probably share one, and each time's density."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from dpplib.posterior.estimates import summarise

_LIKELY = 0.5  # Two pairs can be grouped if they share an event with more than this probability.
_COLUMNS = ["pairs", "n_pairs", "posterior", "median", "hpd_lower", "hpd_upper"]
# A density is a histogram of this many bins, smoothed by a Gaussian with an SD of 1.5 bins. More
# smoothing would hide the noise of the draws, but also widen narrow peaks.
_POINTS = 80
_SMOOTHING = np.exp(-0.5 * (np.arange(-5, 6) / 1.5) ** 2)
# Densities are in log time if the oldest median is over this many times the youngest.
_RANGE_FOR_LOGS = 20
# In log time, a density starts no lower than its median divided by this factor. A time that may be
# 0 would otherwise stretch the axis without end.
_MOST_BELOW_THE_MEDIAN = 30


def groups_table(
    pairs: Sequence[str], events: np.ndarray, times: np.ndarray, sharing: np.ndarray
) -> pd.DataFrame:
    """List the groups, youngest first, with the probability that all of a group share an event."""
    rows = []
    for group in _groups(sharing):
        together = (events[:, group] == events[:, group[:1]]).all(axis=1)
        names = {"pairs": "; ".join(pairs[pair] for pair in group), "n_pairs": len(group)}
        typical = np.median(times[:, group], axis=1)
        rows.append(names | {"posterior": together.mean()} | summarise(typical))
    return pd.DataFrame(rows, columns=_COLUMNS).sort_values("median", kind="stable")


def _groups(sharing: np.ndarray) -> list[list[int]]:
    """Group the pairs so that any two in a group more likely than not share an event.

    Groups are joined greedily, starting from the two pairs that most probably share an event.
    """
    is_likely = (sharing > _LIKELY) | np.eye(len(sharing), dtype=bool)
    group_of = {pair: [pair] for pair in range(len(sharing))}
    couples = [couple for couple in combinations(group_of, 2) if is_likely[couple]]
    for one, other in sorted(couples, key=lambda couple: -sharing[couple]):
        ours, theirs = group_of[one], group_of[other]
        if ours is not theirs and is_likely[np.ix_(ours, theirs)].all():
            joined = sorted(ours + theirs)
            group_of |= dict.fromkeys(joined, joined)
    return [group for pair, group in group_of.items() if len(group) > 1 and pair == group[0]]


def densities_table(pairs: Sequence[str], times: np.ndarray) -> pd.DataFrame:
    """Smooth each pair's draws to a density: per unit of time, or of its natural logarithm."""
    lows, medians, uppers, highs = np.quantile(times, [0.002, 0.5, 0.975, 0.998], axis=0)
    highs = np.minimum(highs, 2 * uppers)  # A thin tail would take up most of the figure's axis.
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
            np.convolve(series, _SMOOTHING, "same") for series in (counts, np.ones(_POINTS))
        )
        middles = (edges[1:] + edges[:-1]) / 2
        columns = {
            "time": np.exp(middles) if in_logs else middles,
            "density": smooth / weights / np.diff(edges) / len(draws),
            "scale": "log" if in_logs else "linear",
        }
        parts.append(pd.DataFrame({"pair": pair} | columns))
    return pd.concat(parts, ignore_index=True)
