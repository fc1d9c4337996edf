"""The posterior over partitions and time bins, however it was found."""

from dataclasses import dataclass

import numpy as np


@dataclass
class Solution:
    events: np.ndarray  # (draws, pairs), numbered by first appearance
    bins: np.ndarray  # (draws, pairs)
    levels: np.ndarray  # (draws, pairs): of each pair's mean locus rate
    n_events: np.ndarray  # P(k), from more than the draws
    n_events_error: np.ndarray  # the sampler's standard error
    sharing: np.ndarray | None  # None: count it in the draws
    effective_draws: float
    r_hat: float | None = None  # None: exact
    times: np.ndarray = None  # type: ignore[assignment]  # (draws, pairs), once placed in the bins
