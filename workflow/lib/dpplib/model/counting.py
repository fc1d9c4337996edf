"""Logarithms of partition counts, which overflow a float well before 200 pairs.

Each table has shape (n + 1, n + 1), is indexed [items, parts] and holds -inf for a count of 0.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np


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
    """Count the permutations of so many items that have so many cycles."""
    return _stirling_table(n, lambda items, parts: np.full(len(parts), items - 1))


@lru_cache(maxsize=8)
def log_stirling_second(n: int) -> np.ndarray:
    """Count the set partitions, which are the paper's ordered models."""
    return _stirling_table(n, lambda items, parts: parts)


def log_stirling_discounted(n: int, discount: float) -> np.ndarray:
    """Sum the set partitions, each weighted as by the Pitman-Yor process."""
    return _stirling_table(n, lambda items, parts: np.maximum(items - 1 - parts * discount, 0))


@lru_cache(maxsize=8)
def log_integer_partitions(n: int) -> np.ndarray:
    """Count the integer partitions, which are the paper's unordered models."""
    table = np.full((n + 1, n + 1), -np.inf)
    table[0, 0] = 0
    for items in range(1, n + 1):
        parts = np.arange(1, items + 1)
        table[items, parts] = np.logaddexp(table[items - 1, parts - 1], table[items - parts, parts])
    table.flags.writeable = False
    return table
