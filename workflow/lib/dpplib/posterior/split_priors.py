"""What the prior says of who shares an event, which trees make differ among the splits."""

from collections.abc import Sequence

import numpy as np

from dpplib.model.forest import NO_PARENT, Forest
from dpplib.posterior.time_scales import TimePrior

_MOST_COMPARISONS = 500_000_000  # draws times couples of splits
_ORDERS = 500  # that are drawn for one grouping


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
    """The log of each grouping's prior probability, over that which it would have among pairs."""
    return np.array(
        [forest.log_tie_factor(one) + _log_chance_of_order(forest, one, rng) for one in groupings]
    )


def _log_chance_of_order(forest: Forest, events: np.ndarray, rng: np.random.Generator) -> float:
    """Estimate the chance that independent times for those events are in the trees' order.

    That is the share of all orders that the trees allow, and no formula counts those. So orders
    are drawn from the oldest event down, and weighted. An event is drawn in proportion to the
    events that it stands above. That is exact if no event has two events directly above it.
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
