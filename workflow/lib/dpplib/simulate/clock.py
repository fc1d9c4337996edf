"""When lineages next coalesce or migrate, as the sizes and rates change from epoch to epoch.

Each waiting time is drawn once and then used up epoch by epoch. So cutting an epoch in two does not
change which random numbers are drawn.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dpplib.runtime.compiling import inlined
from dpplib.simulate import random


class Clock(NamedTuple):
    """Coalescent time for one population in one epoch.

    The clock's *reading* is the integral of 1 / theta since the epoch's start. Two lineages
    coalesce at rate 2 per unit of reading, however the size changes.
    """

    start: float
    theta: float  # at the start
    growth: float  # the exponential rate, forwards in time
    final_reading: float  # at the epoch's end


class Move(NamedTuple):
    """The time of the next migration or recombination, and the migration rates per lineage then."""

    time: float
    migration_1: float
    migration_2: float


@inlined
def constant_clock(start: float, end: float, theta: float) -> Clock:
    return Clock(start, theta, 0.0, (end - start) / theta)


@inlined
def size_in(epoch: Any, population: int) -> tuple[float, float]:
    """The theta and the size ratio of population 0 or 1."""
    if population:
        return epoch.theta_2, epoch.size_ratio_2
    return epoch.theta_1, epoch.size_ratio_1


@inlined
def new_clock(start: float, epoch: Any, population: int) -> Clock:
    theta, ratio = size_in(epoch, population)
    if abs(ratio - 1) < 1e-9 or epoch.end == start:
        return constant_clock(start, epoch.end, theta)
    growth = -math.log(ratio) / (epoch.end - start)
    return Clock(start, theta, growth, (1 / ratio - 1) / (growth * theta))


@inlined
def _reading_at(clock: Clock, time: float) -> float:
    if clock.growth == 0:
        return (time - clock.start) / clock.theta
    return math.expm1(clock.growth * (time - clock.start)) / (clock.growth * clock.theta)


@inlined
def time_at(clock: Clock, reading: float) -> float:
    if clock.growth == 0:
        return clock.start + reading * clock.theta
    return clock.start + math.log(1 + clock.growth * clock.theta * reading) / clock.growth


@inlined
def wait(stream: np.ndarray, lineages: int) -> float:
    """Draw how far a clock's reading advances before two of the `lineages` coalesce."""
    if lineages < 2:
        return math.inf
    return random.exponential(stream) * (1 / (lineages * (lineages - 1)))


@inlined
def has_migration(epochs: Any) -> bool:
    total = 0.0
    for epoch in epochs:
        total += epoch.migration_1 + epoch.migration_2
    return total > 0


@inlined
def next_coalescence(
    stream: np.ndarray, epochs: Any, population: int, lineages: int, now: float
) -> float:
    """Draw the time of the next coalescence; infinity if the lineages reach the split first."""
    left, start = wait(stream, lineages), 0.0
    for epoch in epochs:
        if now < epoch.end and lineages > 1:
            clock = new_clock(start, epoch, population)
            reading = _reading_at(clock, max(now, start)) + left
            if reading < clock.final_reading:
                return time_at(clock, reading)
            left = reading - clock.final_reading
        start = epoch.end
    return math.inf


@inlined
def next_move(
    stream: np.ndarray, epochs: Any, in_1: int, in_2: int, breaks: float, now: float
) -> Move:
    """Draw the next Move; its time is infinite if the lineages reach the split first.

    `in_1` and `in_2` count the lineages in each population, and `breaks` is their total rate of
    recombination.
    """
    left = random.exponential(stream)
    for epoch in epochs:
        if now < epoch.end:
            rate = in_1 * epoch.migration_1 + in_2 * epoch.migration_2 + breaks
            if left < rate * (epoch.end - now):
                return Move(now + left / rate, epoch.migration_1, epoch.migration_2)
            left, now = left - rate * (epoch.end - now), epoch.end
    return Move(math.inf, 0.0, 0.0)


@inlined
def pick_migrant(stream: np.ndarray, move: Move, in_1: int, in_2: int) -> tuple[int, int]:
    """Draw the population (0 or 1) that a migrant leaves, and its index in that population."""
    from_1 = in_1 * move.migration_1
    point = random.uniform(stream) * (from_1 + in_2 * move.migration_2)
    if point < from_1:
        return 0, min(int(point / move.migration_1), in_1 - 1)
    return 1, min(int((point - from_1) / move.migration_2), in_2 - 1)
