"""From an expected number of events to the concentration of the Dirichlet process, and back."""

import math

import numpy as np

from dpplib.model.distributions import Distribution, fixed, gamma
from dpplib.model.partitions import PartitionPrior


def expected_events(prior: PartitionPrior, n_pairs: int) -> float:
    return float(prior.n_events_probabilities(n_pairs) @ np.arange(1, n_pairs + 1))


def concentration_for(events: float, n_pairs: int, shape: float | None = None) -> Distribution:
    """A fixed concentration or, given its shape, a gamma prior, that expects so many events."""
    if not 1 < events < n_pairs:
        raise ValueError(
            f"the expected number of events must lie strictly between 1 and the number of pairs "
            f"({n_pairs}), but is {events:g}"
        )

    def with_log_mean(log_mean: float) -> Distribution:
        mean = float(f"{math.exp(log_mean):.9g}")
        return fixed(mean) if shape is None else gamma(shape, mean / shape)

    low, high = -40.0, 40.0
    while high - low > 1e-9:
        middle = (low + high) / 2
        too_few = (
            expected_events(PartitionPrior("dirichlet", with_log_mean(middle)), n_pairs) < events
        )
        low, high = (middle, high) if too_few else (low, middle)
    return with_log_mean(low)
