"""Kernels that keep, for each of many queries, its nearest rows of a table so far.

A query is one data set's vector of statistics, and a row is one prior draw's. A vector's projection
is its coordinates, after scaling, along the table's principal axes (see search.py).
"""

import math
from typing import NamedTuple

import numpy as np

from dpplib.runtime.compiling import entry_point, inlined, kernel, unordered
from dpplib.runtime.intrinsics import LANES, lowest_bit, products_at_most

# A block's bounding box uses this many axes. More would skip more blocks, but slow each test.
BOX_AXES = 8
_FLOAT32_ERROR = 2.0**-23


class Candidates(NamedTuple):
    accept: int
    distances: np.ndarray  # (queries, capacity): squared distances
    rows: np.ndarray  # (queries, capacity): the candidates' rows in the table
    counts: np.ndarray  # (queries,): the number of candidates held
    to_beat: np.ndarray  # (queries,): the squared distance beyond which no row is kept


class Queries(NamedTuple):
    """The data sets whose nearest rows are sought."""

    vectors: np.ndarray  # (queries, features)
    weights: np.ndarray  # (features,)
    projections: np.ndarray  # (at most BOX_AXES, queries): the first coordinates of the projections
    factors: np.ndarray  # float32 (queries, axes + 1): -2 times the projection, and then 1
    norms: np.ndarray  # (queries,): the squared norm of each projection
    gaps: np.ndarray  # scratch, (queries,): squared distances to a block's box


class Block(NamedTuple):
    """Rows of the table that lie close together."""

    numbers: np.ndarray  # (rows,): their rows in the whole table
    vectors: np.ndarray  # float32 (rows, features)
    terms: np.ndarray  # float32 (rows / LANES, axes + 1, LANES): projections, then squared norms
    low: np.ndarray  # `low` and `high` are the corners of a box around the projections.
    high: np.ndarray


@inlined
def _fill_gaps(queries: Queries, block: Block) -> None:
    """Fill `queries.gaps` with the squared distance from each query to the block's box."""
    gaps = queries.gaps
    for query in range(len(gaps)):
        gaps[query] = 0.0
    for axis in range(len(queries.projections)):
        low, high, coords = block.low[axis], block.high[axis], queries.projections[axis]
        for query in range(len(gaps)):
            gaps[query] += (max(low - coords[query], 0.0) + max(coords[query] - high, 0.0)) ** 2


@inlined
def _partition(distances: np.ndarray, rows: np.ndarray, low: int, high: int) -> int:
    """Partition entries low..high around the middle one, as in quickselect, without branching.

    Returns the index at which that pivot ends up.
    """
    middle = (low + high) // 2
    pivot, pivot_row = distances[middle], rows[middle]
    distances[middle], rows[middle] = distances[high], rows[high]
    index = np.uint64(low)
    for i in range(np.uint64(low), np.uint64(high)):
        distance, row = distances[i], rows[i]
        distances[i], rows[i] = distances[index], rows[index]
        distances[index], rows[index] = distance, row
        index += np.uint64((distance < pivot) | ((distance == pivot) & (row < pivot_row)))
    distances[high], rows[high] = distances[index], rows[index]
    distances[index], rows[index] = pivot, pivot_row
    return int(np.int64(index))


@kernel
def _trim(found: Candidates, query: int) -> None:
    """Keep the `accept` nearest candidates."""
    distances, last = found.distances[query], found.accept - 1
    low, high = 0, found.counts[query] - 1
    while low < high:
        index = _partition(distances, found.rows[query], low, high)
        low, high = (index + 1 if index <= last else low), (index - 1 if index >= last else high)
    found.counts[query], found.to_beat[query] = found.accept, distances[last]


@entry_point
def trim_all(found: Candidates) -> None:
    for query in range(len(found.counts)):
        if found.counts[query] > found.accept:
            _trim(found, query)


@unordered
def _squared_distance(row: np.ndarray, query: np.ndarray, weights: np.ndarray) -> float:
    total = 0.0
    for i in range(len(row)):
        total += ((row[i] - query[i]) * weights[i]) ** 2
    return total


@inlined
def _score_limit(to_beat: float, norm: float, terms: int) -> np.float32:
    """Give the greatest score that a row may have and still be measured exactly.

    A score is a squared distance between projections, less the query's squared norm. The limit
    allows for rounding in float32.
    """
    magnitude = (2 * math.sqrt(norm) + math.sqrt(to_beat)) ** 2
    return np.float32(to_beat - norm + _FLOAT32_ERROR * (terms + 4) * magnitude)


@inlined
def _keep(found: Candidates, query: int, distance: float, row: int) -> None:
    """Write a candidate, and count it only if it is near enough: branching would be slower."""
    count = np.uint64(found.counts[query])
    found.distances[query, count], found.rows[query, count] = distance, row
    found.counts[query] += distance <= found.to_beat[query]
    if found.counts[query] == found.rows.shape[1]:
        _trim(found, query)


@inlined
def _meet(queries: Queries, query: int, block: Block, found: Candidates) -> None:
    """Score a block's rows for one query in float32, and measure exactly those that pass."""
    factors, vector = queries.factors[query], queries.vectors[query]
    limit = _score_limit(found.to_beat[query], queries.norms[query], len(factors))
    for part in range(len(block.terms)):
        mask = products_at_most(factors, block.terms[part], limit)
        while mask:
            row = np.uint64(part * LANES + lowest_bit(mask))
            mask &= mask - np.uint64(1)
            distance = _squared_distance(block.vectors[row], vector, queries.weights)
            _keep(found, query, distance, block.numbers[row])


@kernel
def _meet_all(queries: Queries, block: Block, found: Candidates) -> None:
    _fill_gaps(queries, block)
    for query in range(len(queries.gaps)):
        if queries.gaps[query] <= found.to_beat[query] * (1 + 1e-9) + 1e-18 * queries.norms[query]:
            _meet(queries, query, block, found)


@entry_point
def offer(queries: Queries, block: Block, found: Candidates) -> None:
    _meet_all(queries, block, found)
