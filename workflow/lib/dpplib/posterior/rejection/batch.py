"""Rejection and GLM adjustment of many simulated data sets against one table."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from dpplib.posterior.estimates import LOW_DISPERSION
from dpplib.posterior.rejection.glm import adjust, rank_parameter
from dpplib.posterior.rejection.search import nearest_rows
from dpplib.posterior.rejection.table import PriorDraws, gather, vectors_in_parts
from dpplib.posterior.replicates import Estimates, GlmEstimates, summarise_pairs, summarise_spread
from dpplib.runtime.arrays import concatenate, take

# The table is searched in parts of about this size, and its accepted rows are gathered in groups of
# the size below. Larger sizes take more memory, but fewer steps.
_SEARCH_BYTES = 100_000_000
_GATHER_BYTES = 200_000_000
_VALUES_AT_ONCE = 600_000  # This many accepted statistics stay in the processor's cache.


def reject_data_sets(
    vectors: np.ndarray,
    read_table: Callable[[], Iterable[PriorDraws]],
    *,
    n_draws: int,
    n_pairs: int,
    weights: np.ndarray,
    accept: int,
    glm_grid: int,
    dispersion_scale: float,
) -> Estimates:
    """Analyse each data set, given as a row of `vectors` (data sets, statistics).

    Each call of `read_table` must yield all shards of the table of prior draws, from the first.
    """
    accepted = nearest_rows(
        lambda: vectors_in_parts(read_table(), _SEARCH_BYTES), n_draws, vectors, weights, accept
    )
    width = vectors.shape[1]
    most_rows = max(_GATHER_BYTES // (4 * width + 6 * n_pairs), accept)
    step = max(_VALUES_AT_ONCE // (accept * width), 1)
    parts = []
    for queries, used in _groups(accepted, most_rows):
        table = gather(read_table(), np.flatnonzero(used))
        table = table._replace(
            model=np.unique_inverse(table.model).inverse_indices,
            dispersion=table.dispersion * dispersion_scale,
        )
        gathered_row = np.cumsum(used, dtype=np.int32) - 1
        for first in range(queries.start, queries.stop, step):
            some = slice(first, min(first + step, queries.stop))
            draws = take(table, gathered_row[accepted[some]])
            parts.append(_estimate(draws, vectors[some], n_pairs, glm_grid))
    return concatenate(parts)


def _groups(accepted: np.ndarray, most_rows: int) -> Iterator[tuple[range, np.ndarray]]:
    """Yield ranges of data sets whose accepted rows fit in memory, each with a mask of the rows."""
    used, count, start = np.zeros(int(accepted.max()) + 1, bool), 0, 0
    for query, rows in enumerate(accepted):
        if count + len(rows) > most_rows and query > start:
            yield range(start, query), used
            used, count, start = np.zeros_like(used), 0, query
        count += len(rows) - int(np.count_nonzero(used[rows]))
        used[rows] = True
    yield range(start, len(accepted)), used


def _estimate(draws: PriorDraws, observed: np.ndarray, n_pairs: int, glm_grid: int) -> Estimates:
    """Estimate from accepted `draws`, whose arrays start with (data sets, accepted draws)."""
    counts = np.array([np.bincount(row - 1, minlength=n_pairs) for row in draws.n_events])
    by_pair = None
    if draws.events is not None and draws.times is not None:
        by_pair = summarise_pairs(draws.events, draws.times)
    return Estimates(
        n_events=counts / draws.n_events.shape[1],
        spread=summarise_spread(draws.dispersion, draws.mean_time),
        pairs=by_pair,
        glm=_adjusted(draws, observed, glm_grid),
    )


def _adjusted(draws: PriorDraws, observed: np.ndarray, grid: int) -> GlmEstimates:
    ranks = rank_parameter(draws.model, draws.n_events)
    parameters = np.stack([ranks, draws.n_events, draws.mean_time, draws.dispersion], axis=1)
    but_ranks = slice(1, None)
    densities, _ = adjust(parameters, draws.vectors, observed, grid=grid, wanted=but_ranks)
    n_events, mean_time, dispersion = (densities[:, i] for i in range(3))
    return GlmEstimates(
        glm_mode_n_events=n_events.mode(),
        glm_p_one_event=n_events.at_integer(1),
        glm_mode_dispersion=dispersion.mode(),
        glm_p_low_dispersion=dispersion.below(LOW_DISPERSION),
        glm_mode_mean_time=mean_time.mode(),
    )
