"""How long steps should take."""

import os
from collections.abc import Sequence

from dpplib.report.words import count, duration
from dpplib.runtime.steps import Step

_JOB_START_SECONDS = 1.0


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def job_seconds(step: Step) -> float:
    return step.cpu_seconds + _JOB_START_SECONDS


def forecast(steps: Sequence[Step], cores: int | None) -> str:
    """`steps` come after their sources. No number of cores beats the longest chain."""
    if not steps:
        return "Nothing is left to compute."
    cores = min(cores or available_cores(), available_cores())
    finish: dict[str, float] = {}
    for step in steps:
        ready = max((finish.get(source.name, 0) for source in step.sources()), default=0)
        finish[step.name] = ready + job_seconds(step)
    chain, total = max(finish.values()), sum(map(job_seconds, steps))
    seconds = chain + (total - chain) / cores
    return (
        f"Expected time: about {duration(seconds)} on {count(cores, 'core')} "
        f"({count(len(steps), 'job')}). A machine's first run adds up to a minute, to compile."
    )
