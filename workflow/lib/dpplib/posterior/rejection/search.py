"""The exact nearest rows of a table for many queries at once.

A query is one data set's vector of statistics, and a row is one prior draw's. The table is cut into
compact blocks along its principal axes. A query skips a block whose bounding box lies beyond its
current distance to beat. Otherwise it is compared with the block's rows in float32, along only the
axes that hold nearly all the variance, which can only understate a distance. A row that passes,
within the bound on rounding error, is measured again in float64 with all its statistics, and only
that distance counts.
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

# These three constants affect only the speed, never the result. Smaller blocks are skipped more
# often, but there are more boxes to test.
_BLOCK_ROWS = 8 * LANES
# The axes that are dropped hold at most this share of the variance. Dropping more makes each
# comparison cheaper, but lets more rows through to be measured again.
_VARIANCE_LEFT_OUT = 0.006
_SAMPLE_ONE_IN = 32  # The first thresholds are estimated from at most one in this many rows.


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
        del part  # This frees its memory before the next part is read.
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
        queries = self._projected_queries(axes)
        blocks = _compact_blocks(table, axes[:, :BOX_AXES].astype(np.float32))
        # Thresholds fall fastest if blocks come in random order.
        if np.isinf(self.found.to_beat).any():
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

    def _projected_queries(self, axes: np.ndarray) -> Queries:
        projections = (self._queries - self._centre) @ axes
        return Queries(
            vectors=self._queries,
            weights=self._weights,
            projections=np.ascontiguousarray(projections.T[:BOX_AXES]),
            factors=np.hstack([-2 * projections, np.ones((len(projections), 1))], dtype=np.float32),
            norms=(projections**2).sum(axis=1),
            gaps=np.empty(len(projections)),
        )

    def _block(self, table: np.ndarray, rows: np.ndarray, axes: np.ndarray) -> Block:
        vectors = table.take(rows, axis=0)
        projections = axes.T @ (vectors - self._centre).T
        # The unused lanes are filled with NaN, which passes no comparison with a limit.
        terms = np.full(
            (len(projections) + 1, math.ceil(len(rows) / LANES) * LANES), np.nan, np.float32
        )
        terms[:-1, : len(rows)] = projections
        terms[-1, : len(rows)] = np.einsum("ij,ij->j", projections, projections)
        return Block(
            numbers=rows + self._rows_seen,
            vectors=vectors,
            terms=np.ascontiguousarray(terms.reshape(len(terms), -1, LANES).swapaxes(0, 1)),
            low=projections[:BOX_AXES].min(axis=1),
            high=projections[:BOX_AXES].max(axis=1),
        )


def _compact_blocks(table: np.ndarray, axes: np.ndarray) -> list[np.ndarray]:
    """List each block's rows. Blocks are made by halving along the axis of widest spread."""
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
