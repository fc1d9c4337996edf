"""Priors on which pairs share a divergence event, and their exact probabilities."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from dpplib.model.distributions import Distribution, fixed, gamma
from dpplib.model.product_priors import (
    LogFactors,
    ProductPrior,
    log_integer_partitions,
    log_stirling_first,
    pitman_yor,
    quadrature,
    weighted_uniform,
)
from dpplib.options import Grouping

Kind = Literal["dirichlet", "uniform", "ushaped", "fixed", "pitman_yor", "set_partitions"]
GroupingRule = Literal["restaurant", "integer", "fill", "pitman_yor", "set_partitions"]


@dataclass(frozen=True)
class PartitionPrior:
    """A prior on the number of events, and a rule that groups the pairs given that number."""

    kind: Kind
    concentration: Distribution | None = None  # "dirichlet" and "pitman_yor" only
    n_events: int | None = None  # "fixed" only; at most the number of pairs is used
    grouping: Grouping = "stated"
    discount: Distribution | None = None  # "pitman_yor" only
    split_weight: Distribution | None = None  # "set_partitions" only

    def __post_init__(self) -> None:
        if (self.kind in ("dirichlet", "pitman_yor")) != (self.concentration is not None):
            raise ValueError("a concentration goes with the Dirichlet and Pitman-Yor processes")
        if (self.kind == "fixed") != (self.n_events is not None and self.n_events > 0):
            raise ValueError("a number of events goes with the fixed prior, and only with it")
        if (self.kind == "pitman_yor") != (self.discount is not None):
            raise ValueError("a discount goes with the Pitman-Yor process, and only with it")
        if (self.kind == "set_partitions") != (self.split_weight is not None):
            raise ValueError("a split weight goes with set partitions, and only with them")

    @property
    def rule(self) -> GroupingRule:
        if self.kind == "pitman_yor" or self.kind == "set_partitions":
            return self.kind
        if self.grouping == "legacy" or self.kind in ("ushaped", "fixed"):
            return "fill"
        return "restaurant" if self.kind == "dirichlet" else "integer"

    def _product_form(self, n_pairs: int) -> ProductPrior | None:
        if self.concentration and self.discount:
            return pitman_yor(self.concentration, self.discount, n_pairs)
        return weighted_uniform(self.split_weight, n_pairs) if self.split_weight else None

    def log_n_events(self, n_pairs: int) -> np.ndarray:
        """log P(k events) for k = 1..n_pairs."""
        if product := self._product_form(n_pairs):
            weights = product.log_n_events
        elif self.concentration is not None:
            weights = _log_dirichlet_n_events(self.concentration, n_pairs)
        elif self.n_events is not None:
            weights = np.full(n_pairs, -np.inf)
            weights[min(self.n_events, n_pairs) - 1] = 0
        elif self.kind == "uniform":
            weights = log_integer_partitions(n_pairs)[n_pairs, 1:]
        else:
            weights = np.zeros(n_pairs)
        return weights - np.logaddexp.reduce(weights)

    def n_events_probabilities(self, n_pairs: int) -> np.ndarray:
        """P(k events) for k = 1..n_pairs."""
        return np.exp(self.log_n_events(n_pairs))

    def log_factors(self, n_pairs: int) -> LogFactors:
        """Factor a set partition's probability by its number of events and each event's size.

        Under the "integer" rule, the probability has a further factor m! for every m events of the
        same size, which these factors leave out.
        """
        product = self._product_form(n_pairs)
        return product.factors if product else _log_factors(self, n_pairs)

    def log_probability(self, sizes: Sequence[int]) -> float:
        """log P of one set partition, whose events hold `sizes` pairs."""
        by_count, by_size = self.log_factors(int(sum(sizes)))
        terms = by_count[:, len(sizes)] + by_size[:, list(sizes)].sum(axis=1)
        repeats = Counter(sizes).values() if self.rule == "integer" else ()
        return float(np.logaddexp.reduce(terms) + sum(map(_log_factorial, repeats)))

    def sharing_probability(self, n_pairs: int) -> float:
        """P(two given pairs share an event)."""
        if n_pairs < 2:
            return 1.0
        if product := self._product_form(n_pairs):
            return product.sharing
        couples = [_expected_couples(self.rule, n_pairs, k) for k in range(1, n_pairs + 1)]
        probability = self.n_events_probabilities(n_pairs) @ couples / (n_pairs * (n_pairs - 1))
        return min(float(probability), 1.0)


def log_set_partitions(sizes: Sequence[int]) -> float:
    """log of the number of set partitions with these event sizes."""
    repeats = Counter(sizes).values()
    return _log_factorial(sum(sizes)) - sum(map(_log_factorial, [*sizes, *repeats]))


def _log_factorial(n: int) -> float:
    return math.lgamma(n + 1)


@lru_cache(maxsize=64)
def _log_factors(prior: PartitionPrior, n: int) -> LogFactors:
    counts = np.arange(1, n + 1)
    factorials = np.concatenate([[0], np.cumsum(np.log(counts))])
    if prior.rule == "restaurant":
        given_count, by_size = -log_stirling_first(n)[n, 1:], factorials[:-1]
    elif prior.rule == "integer":
        given_count, by_size = -log_integer_partitions(n)[n, 1:] - factorials[n], factorials[1:]
    else:
        orders = factorials[counts] + factorials[n - counts] - factorials[n]
        given_count, by_size = orders - (n - counts) * np.log(counts), np.log(counts)
    by_count = np.append(-np.inf, prior.log_n_events(n) + given_count)
    return LogFactors(by_count[None], np.append(0, by_size)[None])


def _expected_couples(rule: GroupingRule, n: int, k: int) -> float:
    """E[sum of size * (size - 1) over events], given k events among n pairs."""
    if rule == "fill":
        return (n - k) * (2 + (n - k - 1) / k)
    sizes = np.arange(1, n - k + 2)
    if rule == "restaurant":
        stirling = log_stirling_first(n)
        log_cycles = np.cumsum(np.log(n - sizes + 1)) - np.log(sizes)
        events_of_size = np.exp(log_cycles + stirling[n - sizes, k - 1] - stirling[n, k])
    else:
        counts = log_integer_partitions(n)
        events_of_size = np.zeros(len(sizes))
        for repeats in range(1, k + 1):
            left = n - repeats * sizes[repeats * sizes <= n]
            events_of_size[: len(left)] += np.exp(counts[left, k - repeats] - counts[n, k])
    return float(events_of_size @ (sizes * (sizes - 1)))


@lru_cache(maxsize=64)
def _log_dirichlet_n_events(concentration: Distribution, n_pairs: int) -> np.ndarray:
    values, log_weights = quadrature(concentration)
    log_rising = np.log(values[:, None] + np.arange(n_pairs)).sum(axis=1)
    terms = np.outer(np.log(values), np.arange(1, n_pairs + 1))
    terms += (log_weights - log_rising)[:, None]
    return log_stirling_first(n_pairs)[n_pairs, 1:] + np.logaddexp.reduce(terms, axis=0)


def expected_events(prior: PartitionPrior, n_pairs: int) -> float:
    return float(prior.n_events_probabilities(n_pairs) @ np.arange(1, n_pairs + 1))


def concentration_for(events: float, n_pairs: int, shape: float | None = None) -> Distribution:
    """Find the concentration under which `events` events are expected among `n_pairs`.

    The result is a fixed value or, if `shape` is given, a gamma prior of that shape.
    """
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
