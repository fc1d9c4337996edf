"""The CPU time and memory that some work should need, and how small tasks share a job.

Memory is meant as an upper bound, and time as a forecast. The rates behind all costs were measured
on an AMD EPYC. Costs only size the jobs, and never change a result.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

T = TypeVar("T")

# Small tasks share a job until it has this much work, as each job takes a second to start.
SECONDS_TO_FILL = 8
_START_MEGABYTES = 450  # Every job needs this much for Python and its libraries.


class Cost(NamedTuple):
    """A job's work, beyond what it takes to start any job."""

    seconds: float = 0
    megabytes: float = 0

    @property
    def mem_mb(self) -> int:
        return math.ceil(self.megabytes + _START_MEGABYTES)

    @property
    def minutes(self) -> int:
        """The time limit to ask a cluster for: five times the forecast, plus five minutes."""
        return 5 + math.ceil(5 * self.seconds / 60)


def in_turn(costs: Sequence[Cost]) -> Cost:
    """Give the cost of doing the tasks one after another in one job."""
    return Cost(sum(cost.seconds for cost in costs), max(cost.megabytes for cost in costs))


def in_batches(tasks: Iterable[T], cost_of: Callable[[T], Cost]) -> list[list[T]]:
    """Group consecutive tasks into jobs of at most SECONDS_TO_FILL. A longer task is alone."""
    batches: list[list[T]] = []
    filled = math.inf
    for task in tasks:
        seconds = cost_of(task).seconds
        filled += seconds
        if filled > SECONDS_TO_FILL:
            batches.append([])
            filled = seconds
        batches[-1].append(task)
    return batches
