"""The factorized posterior of many simulated data sets."""

from collections.abc import Iterable, Sequence

import numpy as np

from dpplib.curves.curve import Curve
from dpplib.model.model import Model
from dpplib.posterior.estimates import dispersion
from dpplib.posterior.factorized.grid import Solution, on_one_grid, rate_correlation
from dpplib.posterior.factorized.solve import solve
from dpplib.posterior.replicates import Estimates, summarise_pairs, summarise_spread
from dpplib.runtime.arrays import concatenate

# Each of the many data sets gets few posterior draws, which trades precision for time.
_DRAWS, _SWEEPS_PER_DRAW = 3000, 2


def factorize_data_sets(
    model: Model,
    numbers: Iterable[int],
    data_sets: Iterable[Sequence[Curve]],
    *,
    seed: int,
    dispersion_scale: float,
) -> Estimates:
    """Estimate the events and their times in each simulated data set.

    A data set has one curve for each of the model's pairs. Its number seeds its random draws.
    """
    estimates: list[Estimates] = []
    for number, curves in zip(numbers, data_sets, strict=True):
        if not estimates:
            correlation = rate_correlation(model, curves)
        solution = solve(
            on_one_grid(curves, correlation),
            model.forest,
            model.partition,
            model.time,
            np.random.default_rng([seed, number]),
            draws=_DRAWS,
            sweeps_per_draw=_SWEEPS_PER_DRAW,
        )
        estimates.append(_estimate(solution, dispersion_scale))
    return concatenate(estimates)


def _estimate(solution: Solution, dispersion_scale: float) -> Estimates:
    events, times = solution.events[None], solution.times[None]
    by_pair = summarise_pairs(events, times)
    if solution.sharing is not None:
        couples = np.triu_indices(len(solution.sharing), 1)
        by_pair = by_pair._replace(sharing=solution.sharing[couples][None].astype(np.float32))
    return Estimates(
        n_events=solution.n_events[None],
        spread=summarise_spread(dispersion(times) * dispersion_scale, times.mean(axis=2)),
        pairs=by_pair,
        r_hat=np.array([solution.r_hat or 1.0]),
    )
