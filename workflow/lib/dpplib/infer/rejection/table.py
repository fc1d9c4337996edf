"""The stored table of prior draws that many data sets are compared with."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dpplib.infer.estimates import dispersion
from dpplib.infer.models import model_codes
from dpplib.infer.rejection.sampling import Sampler
from dpplib.runtime.bundles import Bundle
from dpplib.simulate.prior import Parameters


def describe_draws(parameters: Parameters, *, ordered: bool) -> dict[str, np.ndarray]:
    columns = {
        "model": model_codes(parameters.events, ordered=ordered),
        "n_events": parameters.events.max(axis=1) + 1,
        "mean_time": parameters.times.mean(axis=1),
        "dispersion": dispersion(parameters.times),
    }
    if ordered:
        columns |= {"times": parameters.times.astype(np.float32), "events": parameters.events}
    return columns


def concatenate(parts: Sequence[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def simulate_table(source: Bundle, summary: dict[str, Any], start: int, stop: int) -> Bundle:
    """Step: one shard of the table."""
    parts = [
        {"vectors": vectors.astype(np.float32)}
        | describe_draws(parameters, ordered=not summary["sorted"])
        for parameters, vectors in Sampler(source, summary).simulate(range(start, stop))
    ]
    return concatenate(parts)


def vectors_in_parts(shards: Sequence[Bundle], most_bytes: int) -> Iterator[np.ndarray]:
    waiting: list[np.ndarray] = []
    for number, shard in enumerate(shards, start=1):
        waiting.append(shard["vectors"])
        if number == len(shards) or sum(part.nbytes for part in waiting) >= most_bytes:
            joined, waiting = np.concatenate(waiting), []
            yield joined
            del joined


def gather(shards: Sequence[Bundle], rows: np.ndarray) -> dict[str, np.ndarray]:
    """Every column at `rows`, which rise, reading one shard at a time."""
    columns: dict[str, np.ndarray] = {}
    first_row = 0
    for shard in shards:
        size = len(shard["n_events"])
        start, stop = np.searchsorted(rows, [first_row, first_row + size])
        for name in shard:
            values = shard[name]
            if name not in columns:
                columns[name] = np.empty((len(rows), *values.shape[1:]), values.dtype)
            columns[name][start:stop] = values[rows[start:stop] - first_row]
        first_row += size
    return columns
