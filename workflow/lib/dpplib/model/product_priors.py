"""The Pitman-Yor process and the weighted uniform prior, averaged over their parameters.

Under both, a set partition's probability is a factor for its number of events times a factor for
each event's size. With a prior on the discount, it is a sum of such products, one for each node of
a quadrature.

Counts of partitions overflow a float well before 200 pairs, so their tables hold logarithms. Each
has the shape (n + 1, n + 1), is indexed [items, parts], and holds -inf for a count of 0.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dpplib.model.distributions import Distribution

# The Gauss-Legendre nodes over the discount's quantiles. More are more exact, but each adds a term
# to every partition's probability.
_DISCOUNT_NODES = 24


class LogFactors(NamedTuple):
    """A prior's log factors for each number and size of events: arrays (terms, pairs + 1)."""

    by_count: np.ndarray
    by_size: np.ndarray


class ProductPrior(NamedTuple):
    factors: LogFactors
    log_n_events: np.ndarray  # for k = 1..pairs
    sharing: float  # P(two given pairs share an event)


def quadrature(distribution: Distribution) -> tuple[np.ndarray, np.ndarray]:
    """Give nodes and unnormalised log weights for averaging over the distribution.

    The nodes are evenly spaced in the logit of the quantile, so they reach far into both tails.
    """
    if distribution.is_fixed:
        return np.array([max(distribution.a, 1e-300)]), np.zeros(1)
    logits = np.linspace(-120, 36, 1561)
    log_below, log_above = -np.logaddexp(0, -logits), -np.logaddexp(0, logits)
    return np.maximum(distribution.quantile(np.exp(log_below)), 1e-300), log_below + log_above


@lru_cache(maxsize=16)
def pitman_yor(concentration: Distribution, discount: Distribution, n: int) -> ProductPrior:
    alphas, log_weights = _normalised(*quadrature(concentration))
    later = np.arange(1, n)
    log_rising = np.log(alphas[:, None] + later).sum(axis=1)
    by_count, by_size, n_events = [], [], []
    for value, weight in zip(*_discount_nodes(discount), strict=True):
        openings = np.log(alphas[:, None] + value * later).cumsum(axis=1)
        terms = np.column_stack([np.zeros(len(alphas)), openings])
        weighted = terms + (log_weights - log_rising)[:, None]
        given_discount = np.logaddexp.reduce(weighted) + math.log(weight)
        by_count.append([-np.inf, *given_discount])
        by_size.append([0, 0, *np.log(later - value).cumsum()])
        n_events.append(given_discount + log_stirling_discounted(n, value)[n, 1:])
    return ProductPrior(
        LogFactors(np.array(by_count), np.array(by_size, float)),
        np.logaddexp.reduce(n_events),
        (1 - discount.mean) * float(np.exp(log_weights) @ (1 / (1 + alphas))),
    )


@lru_cache(maxsize=16)
def weighted_uniform(split_weight: Distribution, n: int) -> ProductPrior:
    """Make the prior in which each set partition with k events has the weight w^(k - 1)."""
    values, log_weights = _normalised(*quadrature(split_weight))
    counts = log_stirling_second(n)
    terms = np.outer(np.log(values), np.arange(n))
    totals = np.logaddexp.reduce(terms + counts[n, 1:], axis=1)
    by_count = np.logaddexp.reduce(terms + (log_weights - totals)[:, None])
    return ProductPrior(
        LogFactors(np.append(-np.inf, by_count)[None], np.zeros((1, n + 1))),
        by_count + counts[n, 1:],
        float(np.exp(by_count + counts[n - 1, 1:]).sum()),
    )


def _normalised(values: np.ndarray, log_weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return values, log_weights - np.logaddexp.reduce(log_weights)


def _discount_nodes(discount: Distribution) -> tuple[np.ndarray, np.ndarray]:
    if discount.is_fixed:
        return np.array([discount.a]), np.ones(1)
    nodes, weights = np.polynomial.legendre.leggauss(_DISCOUNT_NODES)
    return np.minimum(discount.quantile((nodes + 1) / 2), 1 - 1e-9), weights / 2


def _stirling_table(n: int, ways_to_join: Callable[[int, np.ndarray], np.ndarray]) -> np.ndarray:
    table = np.full((n + 1, n + 1), -np.inf)
    table[0, 0] = 0
    parts = np.arange(1, n + 1)
    with np.errstate(divide="ignore"):
        for items in range(1, n + 1):
            joined = table[items - 1, 1:] + np.log(ways_to_join(items, parts))
            table[items, 1:] = np.logaddexp(table[items - 1, :-1], joined)
    table.flags.writeable = False
    return table


@lru_cache(maxsize=8)
def log_stirling_first(n: int) -> np.ndarray:
    """Tabulate the log number of permutations, by their numbers of items and of cycles."""
    return _stirling_table(n, lambda items, parts: np.full(len(parts), items - 1))


@lru_cache(maxsize=8)
def log_stirling_second(n: int) -> np.ndarray:
    """Tabulate the log number of set partitions, which are the paper's ordered models."""
    return _stirling_table(n, lambda items, parts: parts)


def log_stirling_discounted(n: int, discount: float) -> np.ndarray:
    """Tabulate the log sum over set partitions of their Pitman-Yor factors for event sizes."""
    return _stirling_table(n, lambda items, parts: np.maximum(items - 1 - parts * discount, 0))


@lru_cache(maxsize=8)
def log_integer_partitions(n: int) -> np.ndarray:
    """Tabulate the log number of integer partitions, which are the paper's unordered models."""
    table = np.full((n + 1, n + 1), -np.inf)
    table[0, 0] = 0
    for items in range(1, n + 1):
        parts = np.arange(1, items + 1)
        table[items, parts] = np.logaddexp(table[items - 1, parts - 1], table[items - parts, parts])
    table.flags.writeable = False
    return table
