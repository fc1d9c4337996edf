"""Rejection and GLM adjustment of many simulated data sets against one table."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dpplib.infer.estimates import LOW_DISPERSION
from dpplib.infer.models import rank_parameter
from dpplib.infer.rejection import table
from dpplib.infer.rejection.glm import adjust
from dpplib.infer.rejection.sampling import Sampler, distance_weights
from dpplib.infer.rejection.search import nearest_rows
from dpplib.infer.replicates import against_truth, summarise_pairs, summarise_spread
from dpplib.runtime.bundles import Bundle

_SEARCH_BYTES = 100_000_000
_GATHER_BYTES = 200_000_000
_VALUES_AT_ONCE = 600_000  # of accepted statistics: stays in the cache


def reject_replicates(
    truths: list[Bundle],
    shards: list[Bundle],
    scales: list[Bundle],
    summary: dict[str, Any],
    accept: int,
    glm_grid: int,
    dispersion_scale: float,
    start: int,
    stop: int,
) -> Bundle:
    """Step: Replicates of data sets start..stop of each truth, one truth after another."""
    data = table.concatenate(
        [
            {"vectors": vectors, "events": parameters.events, "times": parameters.times}
            for truth in truths
            for parameters, vectors in Sampler(truth, summary).simulate(range(start, stop))
        ]
    )
    accepted = nearest_rows(
        lambda: table.vectors_in_parts(shards, _SEARCH_BYTES),
        sum(len(shard["n_events"]) for shard in shards),
        data["vectors"],
        distance_weights(scales),
        accept,
    )
    n_pairs, width = data["events"].shape[1], data["vectors"].shape[1]
    most_rows = max(_GATHER_BYTES // (4 * width + 6 * n_pairs), accept)
    step = max(_VALUES_AT_ONCE // (accept * width), 1)
    parts = []
    for queries, used in _groups(accepted, most_rows):
        columns = table.gather(shards, np.flatnonzero(used))
        columns["model"] = np.unique(columns["model"], return_inverse=True)[1]
        columns["dispersion"] *= dispersion_scale
        places = np.cumsum(used, dtype=np.int32) - 1
        for first in range(queries.start, queries.stop, step):
            some = slice(first, min(first + step, queries.stop))
            rows = places[accepted[some]]
            draws = {name: values.take(rows, axis=0) for name, values in columns.items()}
            parts.append(_estimate(draws, data["vectors"][some], n_pairs, glm_grid))
    numbers = np.tile(np.arange(start, stop), len(truths))
    estimates = table.concatenate(parts)
    result = against_truth(estimates, numbers, data["events"], data["times"], dispersion_scale)
    return result.to_bundle()


def _groups(accepted: np.ndarray, most_rows: int) -> Iterator[tuple[range, np.ndarray]]:
    """Runs of queries whose accepted rows fit in memory together, with a mask of those rows."""
    used, count, start = np.zeros(int(accepted.max()) + 1, bool), 0, 0
    for query, rows in enumerate(accepted):
        if count + len(rows) > most_rows and query > start:
            yield range(start, query), used
            used, count, start = np.zeros_like(used), 0, query
        count += len(rows) - int(np.count_nonzero(used[rows]))
        used[rows] = True
    yield range(start, len(accepted)), used


def _estimate(
    draws: dict[str, np.ndarray], observed: np.ndarray, n_pairs: int, glm_grid: int
) -> dict[str, np.ndarray]:
    n_events = draws["n_events"]
    counts = np.array([np.bincount(row, minlength=n_pairs + 1)[1:] for row in n_events])
    estimates = {"n_events": counts / n_events.shape[1]}
    estimates |= summarise_spread(draws["dispersion"], draws["mean_time"])
    if "times" in draws:
        by_pair = (np.ascontiguousarray(draws[name].mT) for name in ("events", "times"))
        estimates |= summarise_pairs(*by_pair)
    ranks = rank_parameter(draws["model"], n_events)
    parameters = [ranks, n_events, draws["mean_time"], draws["dispersion"]]
    densities, _ = adjust(
        np.stack(parameters, axis=1), draws["vectors"], observed, grid=glm_grid, wanted=slice(1, 4)
    )
    modes = densities.mode()
    return estimates | {
        "glm_mode_n_events": modes[:, 0],
        "glm_p_one_event": densities[:, 0].at_integer(1),
        "glm_mode_dispersion": modes[:, 2],
        "glm_p_low_dispersion": densities[:, 2].below(LOW_DISPERSION),
        "glm_mode_mean_time": modes[:, 1],
    }
