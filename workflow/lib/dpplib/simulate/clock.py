"""When lineages coalesce in a population that grew exponentially after a bottleneck."""

import math
from typing import NamedTuple

import numpy as np

from dpplib.runtime.compiling import inlined
from dpplib.simulate import random


class Clock(NamedTuple):
    """Maps time to the time in which a population of constant, present size coalesces alike."""

    growth: float
    growth_end: float
    reading_at_growth_end: float
    bottleneck: float


@inlined
def new_clock(bottleneck: float, growth_end: float) -> Clock:
    if abs(bottleneck - 1) < 1e-9 or growth_end == 0:
        return Clock(1.0, 0.0, 0.0, bottleneck)
    growth = -math.log(bottleneck) / growth_end
    return Clock(growth, growth_end, (1 / bottleneck - 1) / growth, bottleneck)


@inlined
def reading_at(clock: Clock, time: float) -> float:
    if time < clock.growth_end:
        return math.expm1(clock.growth * time) / clock.growth
    return clock.reading_at_growth_end + (time - clock.growth_end) / clock.bottleneck


@inlined
def time_at(clock: Clock, reading: float) -> float:
    if reading < clock.reading_at_growth_end:
        return math.log(1 + clock.growth * reading) / clock.growth
    return clock.growth_end + (reading - clock.reading_at_growth_end) * clock.bottleneck


@inlined
def wait(stream: np.ndarray, size: float, lineages: int) -> float:
    """Until two of them coalesce, at a constant size."""
    return random.exponential(stream) * (size / (lineages * (lineages - 1)))


@inlined
def next_coalescence(
    stream: np.ndarray, clock: Clock, size: float, lineages: int, now: float
) -> float:
    if lineages < 2:
        return math.inf
    return time_at(clock, reading_at(clock, now) + wait(stream, size, lineages))
