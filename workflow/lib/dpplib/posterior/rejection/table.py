"""The stored table of prior draws that many data sets are compared with."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from dpplib.posterior.estimates import dispersion, model_codes
from dpplib.posterior.rejection.sampling import Sampler, Scales, pooled, scales_of
from dpplib.runtime.arrays import concatenate


class PriorDraws(NamedTuple):
    """A table of prior draws. Every array has a row for each draw."""

    vectors: np.ndarray  # the statistics that rejection compares
    model: np.ndarray  # a code for the divergence model
    n_events: np.ndarray
    mean_time: np.ndarray
    dispersion: np.ndarray
    times: np.ndarray | None  # (draws, pairs); None if the statistics are sorted
    events: np.ndarray | None


def describe_draws(
    vectors: np.ndarray, events: np.ndarray, times: np.ndarray, *, ordered: bool
) -> PriorDraws:
    return PriorDraws(
        vectors=vectors,
        model=model_codes(events, ordered=ordered),
        n_events=events.max(axis=1) + 1,
        mean_time=times.mean(axis=1),
        dispersion=dispersion(times),
        times=times.astype(np.float32) if ordered else None,
        events=events if ordered else None,
    )


def simulate_table(sampler: Sampler, draws: range, scale_draws: int) -> tuple[PriorDraws, Scales]:
    """Simulate a shard, and measure the scales from its draws numbered below `scale_draws`."""
    parts, scales, first = [], [], draws.start
    for drawn, vectors in sampler.simulate(draws):
        scales.append(scales_of(vectors[: max(scale_draws - first, 0)]))
        first += len(vectors)
        stored, ordered = vectors.astype(np.float32), not sampler.features.sorted
        parts.append(describe_draws(stored, drawn.events, drawn.times, ordered=ordered))
    return concatenate(parts), pooled(scales)


def vectors_in_parts(shards: Iterable[PriorDraws], most_bytes: int) -> Iterator[np.ndarray]:
    waiting: list[np.ndarray] = []
    for shard in shards:
        waiting.append(shard.vectors)
        if sum(part.nbytes for part in waiting) >= most_bytes:
            joined, waiting = np.concatenate(waiting), []
            yield joined
            del joined
    if waiting:
        joined, waiting = np.concatenate(waiting), []
        yield joined


def gather(shards: Iterable[PriorDraws], rows: np.ndarray) -> PriorDraws:
    """Collect the table's `rows`, which must be ascending, with one shard in memory at a time."""
    columns: dict[str, np.ndarray] = {}
    first_row = 0
    for shard in shards:
        size = len(shard.vectors)
        start, stop = np.searchsorted(rows, [first_row, first_row + size])
        for name, values in shard._asdict().items():
            if values is None:
                continue
            if name not in columns:
                columns[name] = np.empty((len(rows), *values.shape[1:]), values.dtype)
            columns[name][start:stop] = values[rows[start:stop] - first_row]
        first_row += size
    return shard._replace(**columns)
