"""Kernels that keep, for each of many queries, its nearest rows of a table so far."""

import math
from typing import NamedTuple

import numpy as np

from dpplib.runtime.compiling import entry_point, inlined, kernel, unordered
from dpplib.runtime.intrinsics import LANES, lowest_bit, products_at_most

BOX_AXES = 8
_FLOAT32_ERROR = 2.0**-23


class Candidates(NamedTuple):
    accept: int
    distances: np.ndarray  # (queries, capacity), squared
    rows: np.ndarray
    counts: np.ndarray
    to_beat: np.ndarray


class Queries(NamedTuple):
    """The data sets to search for. A *place* is a scaled vector along the table's main axes."""

    vectors: np.ndarray  # (queries, features)
    weights: np.ndarray  # (features,)
    places: np.ndarray  # (at most BOX_AXES, queries)
    factors: np.ndarray  # float32 (queries, axes + 1): -2 times its place, and 1
    norms: np.ndarray  # of its place, squared
    gaps: np.ndarray  # scratch


class Block(NamedTuple):
    numbers: np.ndarray  # (rows,)
    vectors: np.ndarray  # float32 (rows, features)
    terms: np.ndarray  # float32 (rows / LANES, axes + 1, LANES): places, and their squared norms
    low: np.ndarray  # the corners of a box around the places
    high: np.ndarray


@inlined
def _fill_gaps(queries: Queries, block: Block) -> None:
    """Squared distance from each query to the block's box."""
    gaps = queries.gaps
    for query in range(len(gaps)):
        gaps[query] = 0.0
    for axis in range(len(queries.places)):
        low, high, places = block.low[axis], block.high[axis], queries.places[axis]
        for query in range(len(gaps)):
            gaps[query] += (max(low - places[query], 0.0) + max(places[query] - high, 0.0)) ** 2


@inlined
def _partition(distances: np.ndarray, rows: np.ndarray, low: int, high: int) -> int:
    """Put the middle entry of low..high in its sorted place, without jumps, and return that."""
    middle = (low + high) // 2
    pivot, pivot_row = distances[middle], rows[middle]
    distances[middle], rows[middle] = distances[high], rows[high]
    place = np.uint64(low)
    for i in range(np.uint64(low), np.uint64(high)):
        distance, row = distances[i], rows[i]
        distances[i], rows[i] = distances[place], rows[place]
        distances[place], rows[place] = distance, row
        place += np.uint64((distance < pivot) | ((distance == pivot) & (row < pivot_row)))
    distances[high], rows[high] = distances[place], rows[place]
    distances[place], rows[place] = pivot, pivot_row
    return int(np.int64(place))


@kernel
def _trim(found: Candidates, query: int) -> None:
    """Keep the `accept` nearest candidates."""
    distances, last = found.distances[query], found.accept - 1
    low, high = 0, found.counts[query] - 1
    while low < high:
        place = _partition(distances, found.rows[query], low, high)
        low, high = (place + 1 if place <= last else low), (place - 1 if place >= last else high)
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
    """Give the score to beat: a squared distance less the query's norm, with room for rounding."""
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
