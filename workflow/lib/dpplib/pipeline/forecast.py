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

_PROBE_SECONDS = 0.0047  # `_probe` took this long on the machine where the costs were measured.
_START_SECONDS = 1.3  # Every job takes this long to start.
# This covers starting Snakemake and writing the tables, figures and report.
_FINISHING_SECONDS = 10
_COMPILING_SECONDS = 20  # Compiling adds 15 to 35 s to a first run (docs/performance.md).
_FIRST_KERNEL = Path(__file__).parents[1] / "simulate/kernel.py"


def is_first_run() -> bool:
    return not is_compiled(_FIRST_KERNEL)


def cpu_seconds(jobs: Iterable[Job]) -> list[float]:
    """List the expected seconds of each job, followed by the seconds for finishing the run."""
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
    """Measure how many times longer work takes on this machine than its cost says."""
    return float(np.median([_probe() for _ in range(15)])) / _PROBE_SECONDS


def _probe() -> float:
    """Time a few milliseconds of Python and of arithmetic."""
    start = time.perf_counter()
    sum(len(str(number)) for number in range(20_000))
    for _ in range(20):
        np.random.default_rng(0).gamma(2.0, size=4000)
    return time.perf_counter() - start
