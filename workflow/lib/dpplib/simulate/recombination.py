"""The exact coalescent with recombination (Hudson 1983), in two populations that split from one."""

import math
from typing import NamedTuple

import numpy as np

from dpplib.runtime.compiling import allocating, inlined, kernel
from dpplib.simulate import random
from dpplib.simulate.ancestry import (
    Ancestry,
    add_lineage,
    has_room,
    merge,
    new_ancestry,
    plant_tips,
    recombine,
    take_lineage,
)
from dpplib.simulate.clock import Clock, new_clock, next_coalescence
from dpplib.simulate.locus_histories import History

_LOG_GROWTH_IN_EPOCH = 0.15  # so few proposals are in vain


class _Epoch(NamedTuple):
    start: float
    end: float
    size_at_start: float
    growth: float  # forwards in time


@inlined
def _coalesce(stream: np.ndarray, ancestry: Ancestry, population: int, now: float) -> None:
    count = ancestry.counts[population]
    first, second = random.two_integers(stream, count, count - 1)
    one, its_gaps = take_lineage(ancestry, population, first)
    other, other_gaps = take_lineage(ancestry, population, second)
    segments = ancestry.segments
    last_site = max(segments[one].start + its_gaps, segments[other].start + other_gaps)
    merge(ancestry, population, one, other, last_site, now)


@inlined
def _migrate(ancestry: Ancestry, lineage: int) -> None:
    """`lineage` is counted through both populations."""
    source = int(lineage >= ancestry.counts[0])
    head, gaps = take_lineage(ancestry, source, lineage - source * ancestry.counts[0])
    add_lineage(ancestry, 1 - source, head, gaps)


@inlined
def _is_below_exp(share: float, x: float) -> bool:
    return share < 1 + x or share < math.exp(x)


@kernel
def _cross_epoch(
    stream: np.ndarray, ancestry: Ancestry, population: int, epoch: _Epoch, recombination: float
) -> None:
    """In one isolated population, or until the room runs out.

    Coalescences are proposed at the rate of the smallest size, and thinned to the true one.
    """
    now = epoch.start
    smallest_at = epoch.end if epoch.growth > 0 else epoch.start
    per_pair = math.exp(epoch.growth * (smallest_at - epoch.start)) / epoch.size_at_start
    while has_room(ancestry):
        count, gaps = ancestry.counts[population], ancestry.gaps[population]
        joins, breaks = count * (count - 1) * per_pair, gaps * recombination
        now += random.exponential(stream) / (joins + breaks)
        if not now < epoch.end:
            return
        point = random.uniform(stream) * (joins + breaks)
        if point < breaks:
            recombine(ancestry, population, min(int(point / recombination), gaps - 1))
        elif _is_below_exp((point - breaks) / joins, epoch.growth * (now - smallest_at)):
            _coalesce(stream, ancestry, population, now)


@kernel
def _go_back_alone(
    stream: np.ndarray,
    ancestry: Ancestry,
    population: int,
    clock: Clock,
    size: float,
    history: History,
) -> None:
    """To the split."""
    growth_end = min(clock.growth_end, history.split)
    epochs = math.ceil(abs(math.log(clock.bottleneck)) / _LOG_GROWTH_IN_EPOCH)
    for i in range(epochs):
        start, end = growth_end * (i / epochs), growth_end * ((i + 1) / epochs)
        epoch = _Epoch(start, end, size * math.exp(-clock.growth * start), clock.growth)
        _cross_epoch(stream, ancestry, population, epoch, history.recombination_rate)
    epoch = _Epoch(growth_end, history.split, size * clock.bottleneck, 0.0)
    _cross_epoch(stream, ancestry, population, epoch, history.recombination_rate)


@kernel
def _go_back_with_migration(
    stream: np.ndarray, ancestry: Ancestry, history: History, clock_1: Clock, clock_2: Clock
) -> None:
    """To the split, or until the room runs out."""
    counts, gaps, now = ancestry.counts, ancestry.gaps, 0.0
    while has_room(ancestry):
        in_1 = next_coalescence(stream, clock_1, history.size_1, counts[0], now)
        in_2 = next_coalescence(stream, clock_2, history.size_2, counts[1], now)
        moves = (counts[0] + counts[1]) * history.migration_rate
        breaks = (gaps[0] + gaps[1]) * history.recombination_rate
        now = min(in_1, in_2, now + random.exponential(stream) / (moves + breaks))
        if not now < history.split:
            return
        if now in (in_1, in_2):
            _coalesce(stream, ancestry, int(now != in_1), now)
        elif random.uniform(stream) * (moves + breaks) < moves:
            _migrate(ancestry, random.integer(stream, counts[0] + counts[1]))
        else:
            gap = int(random.uniform(stream) * (gaps[0] + gaps[1]))
            population = int(gap >= gaps[0])
            recombine(ancestry, population, gap - population * gaps[0])


@inlined
def _trace_back(stream: np.ndarray, ancestry: Ancestry, history: History) -> None:
    clock_1 = new_clock(history.bottleneck_1, history.growth_end)
    clock_2 = new_clock(history.bottleneck_2, history.growth_end)
    if history.migration_rate > 0:
        _go_back_with_migration(stream, ancestry, history, clock_1, clock_2)
    else:
        _go_back_alone(stream, ancestry, 0, clock_1, history.size_1, history)
        _go_back_alone(stream, ancestry, 1, clock_2, history.size_2, history)
    while ancestry.counts[1] > 0:
        _migrate(ancestry, ancestry.counts[0])
    ancestor = _Epoch(history.split, math.inf, history.size_ancestor, 0.0)
    _cross_epoch(stream, ancestry, 0, ancestor, history.recombination_rate)


@allocating
def simulate_ancestry(
    stream: np.ndarray, ancestry: Ancestry, history: History, n1: int, n2: int, sites: int
) -> Ancestry:
    """Into `ancestry`, or else a larger one. Each try has the same random numbers."""
    start = stream[0]
    while True:
        if n1 + n2 <= len(ancestry.clades):
            plant_tips(ancestry, n1, n2, sites)
            _trace_back(stream, ancestry, history)
            if has_room(ancestry):
                return ancestry
        ancestry, stream[0] = new_ancestry(4 * len(ancestry.clades)), start
