"""The exact nearest rows of a table for many queries at once.

The table is cut into compact blocks along its principal axes. A query skips a block whose box lies
beyond its running threshold. Otherwise it meets it in float32, along the axes that hold nearly all
the variance, which can only understate a distance. A row that passes within that product's error
bound is measured again, whole and in float64, and only that distance counts.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from dpplib.posterior.rejection.candidates import (
    BOX_AXES,
    Block,
    Candidates,
    Queries,
    offer,
    trim_all,
)
from dpplib.runtime.intrinsics import LANES

_BLOCK_ROWS = 8 * LANES
_VARIANCE_LEFT_OUT = 0.006
_SAMPLE_ONE_IN = 32


def nearest_rows(
    read_table: Callable[[], Iterator[np.ndarray]],
    n_rows: int,
    queries: np.ndarray,
    weights: np.ndarray,
    accept: int,
) -> np.ndarray:
    """Find each query's `accept` nearest rows, nearest first. Ties go to the earlier row.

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
    trim_all(search.found)
    return search.found.to_beat


class _Search:
    def __init__(self, queries: np.ndarray, weights: np.ndarray, accept: int) -> None:
        self._queries, self._weights = np.array(queries, dtype=float), weights
        self._centre = self._queries.mean(axis=0)
        shape = len(queries), accept + max(accept // 2, 16)
        self.found = Candidates(
            accept,
            np.zeros(shape),
            np.empty(shape, np.uint32),
            np.zeros(len(queries), np.int64),
            np.full(len(queries), np.inf),
        )
        self._rows_seen = 0

    def add(self, table: np.ndarray) -> None:
        """Search more of the table: float32 (rows, features) that follow those added before."""
        axes = self._weights[:, None] * self._principal_axes(table)
        queries = self._placed_queries(axes)
        blocks = _compact_blocks(table, axes[:, :BOX_AXES].astype(np.float32))
        if np.isinf(self.found.to_beat).any():  # thresholds fall fastest in random order
            blocks = [blocks[i] for i in np.random.default_rng(0).permutation(len(blocks))]
        for rows in blocks:
            offer(queries, self._block(table, rows, axes), self.found)
        self._rows_seen += len(table)

    def result(self) -> np.ndarray:
        accept = self.found.accept
        trim_all(self.found)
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
        _, sizes, axes = np.linalg.svd(sample - sample.mean(axis=0), full_matrices=False)
        variances = np.cumsum(sizes**2)
        return axes[: np.searchsorted(variances, (1 - _VARIANCE_LEFT_OUT) * variances[-1]) + 1].T

    def _placed_queries(self, axes: np.ndarray) -> Queries:
        places = (self._queries - self._centre) @ axes
        return Queries(
            vectors=self._queries,
            weights=self._weights,
            places=np.ascontiguousarray(places.T[:BOX_AXES]),
            factors=np.hstack([-2 * places, np.ones((len(places), 1))], dtype=np.float32),
            norms=(places**2).sum(axis=1),
            gaps=np.empty(len(places)),
        )

    def _block(self, table: np.ndarray, rows: np.ndarray, axes: np.ndarray) -> Block:
        vectors = table.take(rows, axis=0)
        places = axes.T @ (vectors - self._centre).T
        # No limit lets through the NaN that fills up the last lanes.
        terms = np.full((len(places) + 1, math.ceil(len(rows) / LANES) * LANES), np.nan, np.float32)
        terms[:-1, : len(rows)] = places
        terms[-1, : len(rows)] = np.einsum("ij,ij->j", places, places)
        return Block(
            numbers=rows + self._rows_seen,
            vectors=vectors,
            terms=np.ascontiguousarray(terms.reshape(len(terms), -1, LANES).swapaxes(0, 1)),
            low=places[:BOX_AXES].min(axis=1),
            high=places[:BOX_AXES].max(axis=1),
        )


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
        order = projected[axis].take(rows).argpartition(middle)
        pending += [rows[order[:middle]], rows[order[middle:]]]
    return blocks
