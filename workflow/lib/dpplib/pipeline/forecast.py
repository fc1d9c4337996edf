"""How long the jobs that are left should take on this machine."""

import time
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np

from dpplib.pipeline.plan import Job
from dpplib.runtime.kernel_cache import is_compiled
from dpplib.runtime.machine import available_cores
from dpplib.text.words import count, duration

_PROBE_SECONDS = 0.0047  # on the machine that the costs were measured on
_START_SECONDS = 1.3  # of any job
_FINISHING_SECONDS = 10  # to start Snakemake, and to write the tables, figures and report
_COMPILING_SECONDS = 20
_FIRST_KERNEL = Path(__file__).parents[1] / "simulate/kernel.py"


def is_first_run() -> bool:
    return not is_compiled(_FIRST_KERNEL)


def cpu_seconds(jobs: Iterable[Job]) -> list[float]:
    """The time of each job, and last that of finishing."""
    return [*(job.cost.seconds + _START_SECONDS for job in jobs), _FINISHING_SECONDS]


def forecast(jobs: Iterable[Job], cores: int | None) -> str:
    cores = min(cores or available_cores(), available_cores())
    *shared, finishing = cpu_seconds(jobs)
    compiling = slowness() * _COMPILING_SECONDS if is_first_run() else 0
    seconds = slowness() * (max([sum(shared) / cores, *shared]) + finishing) + compiling
    text = f"Expected time: about {duration(seconds)} on {count(cores, 'core')}"
    if compiling:
        return f"{text}, with {duration(compiling)} to compile on this machine's first run."
    return f"{text}."


@cache
def slowness() -> float:
    """How many times longer work takes here than its cost says."""
    return float(np.median([_probe() for _ in range(15)])) / _PROBE_SECONDS


def _probe() -> float:
    """Time a few milliseconds of Python and of arithmetic."""
    start = time.perf_counter()
    sum(len(str(number)) for number in range(20_000))
    for _ in range(20):
        np.random.default_rng(0).gamma(2.0, size=4000)
    return time.perf_counter() - start
