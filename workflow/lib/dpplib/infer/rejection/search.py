"""The exact nearest rows of a table for many queries at once.

The table is cut into compact blocks along its principal axes. A query skips a block whose box lies
beyond its running threshold; the rest meet it in one float32 matrix product. A row that passes
within that product's error bound is measured again in float64, and only that distance counts.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dpplib.runtime.compiling import entry_point, inlined, kernel
from dpplib.runtime.intrinsics import LANES, lowest_bit, mask_at_most

_BLOCK_ROWS = 8 * LANES
_QUERIES_AT_ONCE = 256  # their scores stay in the cache
_AXES = 8
_SAMPLE_ONE_IN = 32
_FLOAT32_ERROR = 2.0**-23


class _Candidates(NamedTuple):
    accept: int
    distances: np.ndarray  # (queries, capacity), squared
    rows: np.ndarray
    counts: np.ndarray
    to_beat: np.ndarray


def nearest_rows(
    read_table: Callable[[], Iterator[np.ndarray]],
    n_rows: int,
    queries: np.ndarray,
    weights: np.ndarray,
    accept: int,
) -> np.ndarray:
    """(queries, accept) row numbers, nearest first; ties go to the earlier row.

    `read_table` yields the table in float32 parts. Its first rows suggest a threshold for each
    query; the rare query for which that proves too tight is searched again without one.
    """
    accept = min(accept, n_rows)
    parts, search = read_table(), _Search(queries, weights, accept)
    part = next(parts, None)
    assert part is not None
    search.found.to_beat[:] = _suggest_thresholds(part, n_rows, queries, weights, accept)
    while part is not None:
        search.add(part)
        del part  # before the next is read
        part = next(parts, None)
    nearest = search.result()
    short = search.found.counts < accept
    if short.any():
        search = _Search(queries[short], weights, accept)
        for part in read_table():
            search.add(part)
        nearest[short] = search.result()
    return nearest


def _suggest_thresholds(
    part: np.ndarray, n_rows: int, queries: np.ndarray, weights: np.ndarray, accept: int
) -> np.ndarray:
    sample = part[: n_rows // _SAMPLE_ONE_IN + 1]
    expected = accept * len(sample) / n_rows
    search = _Search(queries, weights, int(expected + 5 * math.sqrt(expected) + 5))
    search.add(sample)
    _trim_all(search.found)
    return search.found.to_beat


class _Search:
    def __init__(self, queries: np.ndarray, weights: np.ndarray, accept: int) -> None:
        self._queries, self._weights = np.array(queries, dtype=float), weights
        self._centre = self._queries.mean(axis=0)
        self._centred = (self._queries - self._centre) * weights
        self._norms = (self._centred**2).sum(axis=1)
        ones = np.ones((len(queries), 1))
        self._factors = np.hstack([-2 * self._centred, ones], dtype=np.float32)
        shape = len(queries), accept + max(accept // 2, 16)
        self.found = _Candidates(
            accept,
            np.zeros(shape),
            np.empty(shape, np.uint32),
            np.zeros(len(queries), np.int64),
            np.full(len(queries), np.inf),
        )
        self._rows_seen = 0

    def add(self, table: np.ndarray) -> None:
        """table: float32 (rows, features), the rows that follow those added before."""
        axes = self._principal_axes(table)
        projected = np.ascontiguousarray((self._centred @ axes).T)
        blocks = _compact_blocks(table, (axes * self._weights[:, None]).astype(np.float32))
        scores = np.empty((_QUERIES_AT_ONCE, _BLOCK_ROWS), np.float32)
        gaps = np.empty(len(self._queries))
        # In random order, thresholds fall as fast as they would for unsorted rows.
        for index in np.random.default_rng(0).permutation(len(blocks)):
            raw = table[blocks[index]]
            centred = (raw - self._centre) * self._weights
            along = axes.T @ centred.T
            _fill_gaps(projected, along.min(axis=1), along.max(axis=1), gaps)
            near = np.flatnonzero(gaps <= self.found.to_beat * (1 + 1e-9) + 1e-18 * self._norms)
            terms = np.zeros((_BLOCK_ROWS, len(self._centre) + 1), np.float32)
            terms[: len(raw), :-1] = centred
            terms[: len(raw), -1] = np.einsum("ij,ij->i", centred, centred)
            exact = raw, blocks[index] + self._rows_seen, self._queries, self._weights
            for start in range(0, len(near), _QUERIES_AT_ONCE):
                chosen = near[start : start + _QUERIES_AT_ONCE]
                np.matmul(self._factors[chosen], terms.T, out=scores[: len(chosen)])
                _scan(scores, chosen, self._norms, *exact, self.found)
        self._rows_seen += len(table)

    def result(self) -> np.ndarray:
        accept = self.found.accept
        _trim_all(self.found)
        nearest = np.empty((len(self._queries), accept), np.uint32)
        for query, out in enumerate(nearest):
            distances, rows = self.found.distances[query, :accept], self.found.rows[query]
            order = distances.argsort()
            if not np.diff(distances[order]).all():
                order = np.lexsort((rows[:accept], distances))
            out[:] = rows[order]
        return nearest

    def _principal_axes(self, table: np.ndarray) -> np.ndarray:
        sample = table[:: len(table) // 5000 + 1] * self._weights
        sample -= sample.mean(axis=0)
        return np.linalg.svd(sample, full_matrices=False).Vh[:_AXES].T


def _compact_blocks(table: np.ndarray, axes: np.ndarray) -> list[np.ndarray]:
    """Row numbers of blocks, made by halving along the axis of widest spread."""
    projected = axes.T @ table.T
    blocks, pending = [], [np.arange(len(table))]
    while pending:
        rows = pending.pop()
        if len(rows) <= _BLOCK_ROWS:
            blocks.append(rows)
            continue
        axis = projected[:, rows[:: len(rows) // 128]].var(axis=1).argmax()
        middle = -(-len(rows) // (2 * _BLOCK_ROWS)) * _BLOCK_ROWS
        order = projected[axis, rows].argpartition(middle)
        pending += [rows[order[:middle]], rows[order[middle:]]]
    return blocks


@entry_point
def _fill_gaps(projected: np.ndarray, low: np.ndarray, high: np.ndarray, out: np.ndarray) -> None:
    """Squared distance from each query to a box."""
    for query in range(len(out)):
        out[query] = 0.0
    for axis in range(len(projected)):
        for query in range(len(out)):
            place = projected[axis, query]
            out[query] += max(low[axis] - place, place - high[axis], 0.0) ** 2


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
def _trim(found: _Candidates, query: int) -> None:
    """Keep the `accept` nearest candidates."""
    distances, last = found.distances[query], found.accept - 1
    low, high = 0, found.counts[query] - 1
    while low < high:
        place = _partition(distances, found.rows[query], low, high)
        low, high = (place + 1 if place <= last else low), (place - 1 if place >= last else high)
    found.counts[query], found.to_beat[query] = found.accept, distances[last]


@entry_point
def _trim_all(found: _Candidates) -> None:
    for query in range(len(found.counts)):
        if found.counts[query] > found.accept:
            _trim(found, query)


@inlined
def _squared_distance(row: np.ndarray, query: np.ndarray, weights: np.ndarray) -> float:
    """Four running sums, which the processor can add side by side."""
    a = b = c = d = 0.0
    for group in range(len(row) // 4):
        i = 4 * group
        a += ((row[i] - query[i]) * weights[i]) ** 2
        b += ((row[i + 1] - query[i + 1]) * weights[i + 1]) ** 2
        c += ((row[i + 2] - query[i + 2]) * weights[i + 2]) ** 2
        d += ((row[i + 3] - query[i + 3]) * weights[i + 3]) ** 2
    for i in range(len(row) // 4 * 4, len(row)):
        a += ((row[i] - query[i]) * weights[i]) ** 2
    return (a + b) + (c + d)


@inlined
def _score_limit(to_beat: float, norm: float, features: int) -> np.float32:
    """A score is the squared distance less the query's norm, but for float32 rounding."""
    magnitude = (2 * math.sqrt(norm) + math.sqrt(to_beat)) ** 2
    return np.float32(to_beat - norm + _FLOAT32_ERROR * (features + 4) * magnitude)


@entry_point
def _scan(
    scores: np.ndarray,
    chosen: np.ndarray,
    norms: np.ndarray,
    raw: np.ndarray,
    numbers: np.ndarray,
    queries: np.ndarray,
    weights: np.ndarray,
    found: _Candidates,
) -> None:
    for i, query in enumerate(chosen):
        limit = _score_limit(found.to_beat[query], norms[query], len(weights))
        for start in range(0, len(raw), LANES):
            mask = mask_at_most(scores, i * _BLOCK_ROWS + start, limit)
            while mask and start + lowest_bit(mask) < len(raw):
                row = start + lowest_bit(mask)
                mask &= mask - np.uint64(1)
                distance = _squared_distance(raw[row], queries[query], weights)
                _keep(found, query, distance, numbers[row])


@inlined
def _keep(found: _Candidates, query: int, distance: float, row: int) -> None:
    if distance <= found.to_beat[query]:
        count = found.counts[query]
        found.distances[query, count], found.rows[query, count] = distance, row
        found.counts[query] = count + 1
        if count + 1 == found.rows.shape[1]:
            _trim(found, query)
