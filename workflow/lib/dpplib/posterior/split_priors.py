"""Prior probabilities of shared events, which differ among the splits if there are trees."""

from collections.abc import Sequence

import numpy as np

from dpplib.model.forest import NO_PARENT, Forest
from dpplib.posterior.time_scales import TimePrior

_MOST_COMPARISONS = 500_000_000  # This limit on draws times splits squared bounds the time taken.
_ORDERS = 500  # Orders of events that are drawn for one grouping; more are slower but more precise.


def prior_sharing(prior: TimePrior) -> np.ndarray:
    """The prior probability (splits, splits) that each two share an event."""
    n = len(prior.forest)
    if not prior.forest.is_ordered:
        return np.full(
            (n, n), np.mean([one.partition.sharing_probability(n) for one in prior.models])
        )
    shared, total = np.zeros((n, n)), 0
    for events in prior.draws_of_events(_MOST_COMPARISONS // n**2):
        by_split = events.T.copy()
        shared += [(by_split == of_one).sum(axis=1) for of_one in by_split]
        total += len(events)
    return shared / total


def log_grouping_factors(
    forest: Forest, groupings: Sequence[np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    """Give the log ratio of each grouping's prior probability to that for independent pairs."""
    return np.array(
        [forest.log_tie_factor(one) + _log_chance_of_order(forest, one, rng) for one in groupings]
    )


def _log_chance_of_order(forest: Forest, events: np.ndarray, rng: np.random.Generator) -> float:
    """Estimate the log probability that independent times for the events obey the trees' order.

    That probability is the share of all orders of the events that the trees allow, and no formula
    counts those. So it is estimated by importance sampling, with orders drawn from the oldest event
    down. The next event is drawn in proportion to the number of events at or below it. The estimate
    is exact if no event has two events directly above it.
    """
    count = events.max() + 1
    is_above = np.zeros((count, count))
    has_parent = forest.parents != NO_PARENT
    is_above[events[forest.parents[has_parent]], events[has_parent]] = 1
    np.fill_diagonal(is_above, 0)
    reaches = np.linalg.matrix_power(np.eye(count, dtype=bool) | (is_above > 0), count)
    waiting_for = np.tile(is_above.sum(axis=0), (_ORDERS, 1))
    log_weights, orders = np.zeros(_ORDERS), np.arange(_ORDERS)
    for left in range(count, 0, -1):
        weights = (waiting_for == 0) * reaches.sum(axis=1)
        so_far = weights.cumsum(axis=1)
        chosen = (so_far <= rng.random((_ORDERS, 1)) * so_far[:, -1:]).sum(axis=1)
        log_weights += np.log(so_far[:, -1] / weights[orders, chosen] / left)
        waiting_for -= is_above[chosen]
        waiting_for[orders, chosen] = np.inf
    return float(np.logaddexp.reduce(log_weights) - np.log(_ORDERS))
