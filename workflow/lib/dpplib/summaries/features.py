"""The vector that rejection compares: chosen statistics, unit by unit.

A unit is a pair, with raw moments of each statistic across its loci, or else one alignment.
Sorting orders the units by their (mean) `pi_between`, lowest first and stably.
"""

import math
from typing import NamedTuple

import numpy as np

from dpplib.model.layout import Layout
from dpplib.runtime.compiling import entry_point, inlined
from dpplib.summaries.definitions import PI_BETWEEN, STATISTICS, StatisticsChoice


class Features(NamedTuple):
    columns: np.ndarray  # indices into STATISTICS
    moments: int
    sorted: bool
    unit_of_row: np.ndarray  # (alignments,)
    rows_in_unit: np.ndarray  # (units,)


def define_features(layout: Layout, choice: StatisticsChoice) -> Features:
    unit_of_row = np.arange(len(layout.alignments))
    if choice.moments:
        for pair, rows in enumerate(layout.rows_of_pairs):
            unit_of_row[list(rows)] = pair
    return Features(
        columns=np.array([STATISTICS.index(name) for name in choice.statistics]),
        moments=max(choice.moments, 1),
        sorted=bool(choice.sorted),
        unit_of_row=unit_of_row,
        rows_in_unit=np.bincount(unit_of_row),
    )


def feature_vectors(features: Features, statistics: np.ndarray) -> np.ndarray:
    """Turn statistics (draws, alignments, STATISTICS) into vectors (draws, units * width)."""
    width = len(features.columns) * features.moments
    out = np.empty((len(statistics), len(features.rows_in_unit), width))
    _fill_vectors(features, np.require(statistics, float, ["C", "W"]), out)
    return out.reshape(len(out), -1)


@inlined
def clear_unit(unit: np.ndarray) -> None:
    for i in range(len(unit)):
        unit[i] = 0.0


@inlined
def add_locus(features: Features, statistics: np.ndarray, loci: int, unit: np.ndarray) -> None:
    """Add a locus's share of each moment to `unit`, whose last element is the key for sorting.

    `loci` is the unit's number of loci. An undefined statistic counts as 0.
    """
    share = 1 / loci
    for i, column in enumerate(features.columns):
        value = 0.0 if math.isnan(statistics[column]) else statistics[column]
        term = share
        for moment in range(features.moments):
            term *= value
            unit[i * features.moments + moment] += term
    unit[len(unit) - 1] += statistics[PI_BETWEEN] * share


@inlined
def insert_in_order(units: np.ndarray, order: np.ndarray, n_sorted: int, unit: int) -> int:
    """Insert `unit` among the first `n_sorted` entries of `order`, and return its position.

    `order` holds indices of units, from the highest key to the lowest.
    """
    last = units.shape[1] - 1
    key, position = units[unit, last], n_sorted
    while position > 0:
        other = order[position - 1]
        if units[other, last] > key or (units[other, last] == key and other > unit):
            break
        order[position] = other
        position -= 1
    order[position] = unit
    return position


@entry_point
def _fill_vectors(features: Features, statistics: np.ndarray, out: np.ndarray) -> None:
    draws, n_units, width = out.shape
    units, order = np.empty((n_units, width + 1)), np.empty(n_units, np.int64)
    for draw in range(draws):
        for unit in range(n_units):
            clear_unit(units[unit])
        for row, unit in enumerate(features.unit_of_row):
            add_locus(features, statistics[draw, row], features.rows_in_unit[unit], units[unit])
        for unit in range(n_units if features.sorted else 0):
            insert_in_order(units, order, unit, unit)
        for position in range(n_units):
            unit = order[n_units - 1 - position] if features.sorted else position
            for i in range(width):
                out[draw, position, i] = units[unit, i]
