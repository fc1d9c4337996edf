"""How long work should take on this machine."""

import os
import time
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from dpplib.data.study.study import Study
from dpplib.pipeline import costs
from dpplib.pipeline.factorized import curve_designs, pairs_to_follow
from dpplib.pipeline.kernels import seconds_to_compile
from dpplib.pipeline.rejection import rejection_priors
from dpplib.pipeline.request import Request
from dpplib.report.words import count, duration

_PROBE_SECONDS = 0.0047  # on the machine that the costs were fitted on
_PROBES = 15


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _probe() -> float:
    """A few milliseconds of Python, and of arithmetic."""
    start = time.perf_counter()
    sum(len(str(number)) for number in range(20_000))
    for _ in range(20):
        np.random.default_rng(0).gamma(2.0, size=4000)
    return time.perf_counter() - start


@cache
def slowness() -> float:
    """How many times longer work takes here than its cost says."""
    return float(np.median([_probe() for _ in range(_PROBES)])) / _PROBE_SECONDS


def forecast(
    cpu_seconds: float, serial_seconds: float, compiling_seconds: float, cores: int | None
) -> str:
    """No number of cores shortens `serial_seconds`, which are part of `cpu_seconds`."""
    cores = min(cores or available_cores(), available_cores())
    compiling = slowness() * compiling_seconds / min(cores, 2)
    seconds = slowness() * (serial_seconds + (cpu_seconds - serial_seconds) / cores) + compiling
    text = f"Expected time: about {duration(seconds)} on {count(cores, 'core')}"
    if compiling:
        return f"{text}, with {duration(compiling)} to compile on this machine's first run."
    return f"{text}."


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
    compiling = seconds_to_compile(name for cost in serial + beside for name in cost.kernels)
    serial_seconds = costs.LAUNCH_SECONDS + _seconds(serial)
    return forecast(
        serial_seconds + _seconds(beside), serial_seconds, sum(compiling.values()), cores
    )


def _seconds(jobs: Sequence[costs.Cost]) -> float:
    return sum(cost.cpu_seconds for cost in jobs) + len(jobs) * costs.start_seconds()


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
