"""The factorized posterior of many simulated data sets, from one set of networks."""

import numpy as np

from dpplib.infer.estimates import dispersion
from dpplib.infer.factorized.axis import TimeAxis
from dpplib.infer.factorized.curves import CurveReader
from dpplib.infer.factorized.solution import Solution
from dpplib.infer.factorized.solve import solve
from dpplib.infer.rejection.table import concatenate
from dpplib.infer.replicates import against_truth, summarise_pairs, summarise_spread
from dpplib.model.model import Model
from dpplib.runtime.bundles import Bundle
from dpplib.simulate.simulator import Simulator

_DRAWS, _SWEEPS_PER_DRAW = 3000, 2


def factorize_replicates(
    source: Bundle,
    truth: Bundle,
    networks: list[Bundle],
    shards_of_pairs: list[list[int]],
    axis: list[float],
    dispersion_scale: float,
    start: int,
    stop: int,
) -> Bundle:
    """Step: Replicates of data sets start..stop."""
    model = Model.from_dict(source["model"])
    reader = CurveReader(model, TimeAxis(*axis), networks, shards_of_pairs)
    simulator = Simulator(Model.from_dict(truth["model"]), **truth["stream"])
    estimates, truths = [], []
    for numbers, parameters, statistics in simulator.simulate(range(start, stop)):
        truths.append({"numbers": numbers, "events": parameters.events, "times": parameters.times})
        for number, data in zip(numbers, statistics, strict=True):
            rng = np.random.default_rng([source["stream"]["seed"], number])
            solution = solve(
                reader.read(data),
                model.partition,
                model.time,
                rng,
                draws=_DRAWS,
                sweeps_per_draw=_SWEEPS_PER_DRAW,
            )
            estimates.append(_estimate(solution, dispersion_scale))
    known = concatenate(truths)
    return against_truth(
        concatenate(estimates), **known, dispersion_scale=dispersion_scale
    ).to_bundle()


def _estimate(solution: Solution, dispersion_scale: float) -> dict[str, np.ndarray]:
    events, times = solution.events[None], solution.times[None]
    estimates = {"n_events": solution.n_events[None], "r_hat": np.array([solution.r_hat or 1.0])}
    estimates |= summarise_spread(dispersion(times) * dispersion_scale, times.mean(axis=2))
    estimates |= summarise_pairs(events.mT.copy(), times.mT.copy())
    if solution.sharing is not None:
        couples = np.triu_indices(len(solution.sharing), 1)
        estimates["sharing"] = solution.sharing[couples][None].astype(np.float32)
    return estimates
