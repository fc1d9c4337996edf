"""The factorized posterior of many simulated data sets, from one set of networks."""

from collections.abc import Sequence

import numpy as np

from dpplib.curves.likelihood.marginal import LikelihoodCurve
from dpplib.model.model import Model
from dpplib.posterior.estimates import dispersion
from dpplib.posterior.factorized.grid import all_curves
from dpplib.posterior.factorized.reader import CurveReader
from dpplib.posterior.factorized.solution import Solution
from dpplib.posterior.factorized.solve import solve
from dpplib.posterior.replicates import Estimates, summarise_pairs, summarise_spread
from dpplib.runtime.arrays import concatenate
from dpplib.simulate.simulator import DataSets

_DRAWS, _SWEEPS_PER_DRAW = 3000, 2


def factorize_data_sets(
    model: Model,
    data_sets: DataSets,
    reader: CurveReader,
    *,
    seed: int,
    dispersion_scale: float,
    exact: Sequence[Sequence[LikelihoodCurve]] = (),
) -> Estimates:
    """`exact` has each data set's curve for each pair that the reader lacks."""
    estimates = []
    for i, number in enumerate(data_sets.numbers):
        solution = solve(
            all_curves(reader, data_sets.statistics[i], [curves[i] for curves in exact]),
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
