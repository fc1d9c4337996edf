"""How long work should take."""

import os
from collections.abc import Iterator

from dpplib.data.study import Study
from dpplib.pipeline import costs
from dpplib.pipeline.factorized import curve_designs, pairs_to_follow
from dpplib.pipeline.rejection import rejection_priors
from dpplib.pipeline.request import Request
from dpplib.report.words import count, duration


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def forecast(cpu_seconds: float, serial_seconds: float, cores: int | None) -> str:
    """No number of cores shortens `serial_seconds`, which are part of the whole."""
    cores = min(cores or available_cores(), available_cores())
    seconds = serial_seconds + (cpu_seconds - serial_seconds) / cores
    return (
        f"Expected time: about {duration(seconds)} on {count(cores, 'core')}. "
        "A machine's first run adds up to a minute, to compile."
    )


def forecast_from_nothing(request: Request, cores: int | None) -> str:
    """Of a run in an empty folder."""
    study = request.study
    shards = [cost for analysis in request.analyses for cost in _shard_costs(analysis.study)]
    if study.settings.method == "rejection":
        posterior = costs.adjustment_cost(study)
    else:
        posterior = costs.combination_cost(study)
    serial = [max(shards), posterior, costs.tables_cost(study), costs.tables_cost(study)]
    beside = [costs.simulation_cost(*costs.predictive_draws(study)), *sorted(shards)[:-1]]
    beside += [costs.figure_cost(figure) for figure in request.figures.values()]
    serial_seconds = sum(cost.cpu_seconds for cost in serial)
    cpu_seconds = serial_seconds + sum(cost.cpu_seconds for cost in beside)
    return forecast(cpu_seconds, serial_seconds, cores)


def _shard_costs(study: Study) -> Iterator[costs.Cost]:
    if study.settings.method == "rejection":
        for prior in rejection_priors(study):
            yield costs.simulation_cost(prior.source, prior.scale_draws + prior.accept)
            yield from (costs.screening_cost(prior, draws) for draws in prior.screening_shards())
    else:
        for design, shards in curve_designs(study).shards.items():
            yield from (costs.learning_cost(design, draws) for draws in shards)
        yield from map(costs.following_cost, pairs_to_follow(study))
        for pair in study.likelihood_pairs:
            yield from (costs.likelihood_cost(study, pair), costs.sites_check_cost(study, pair))
