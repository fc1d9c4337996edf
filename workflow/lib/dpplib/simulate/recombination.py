"""The exact coalescent with recombination (Hudson 1983), in two populations that split from one."""

import math
from typing import Any, NamedTuple

import numpy as np

from dpplib.model.history import History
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
from dpplib.simulate.clock import (
    has_migration,
    new_clock,
    next_coalescence,
    next_move,
    pick_migrant,
    size_in,
)

# The log of a size changes by at most this much within a stretch. A smaller value means fewer
# rejected proposals of coalescence, but more stretches.
_LOG_GROWTH_IN_STRETCH = 0.15


class _Stretch(NamedTuple):
    """A part of one population's past, in which its size changes little or not at all."""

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
def _migrate(ancestry: Ancestry, source: int, lineage: int) -> None:
    head, gaps = take_lineage(ancestry, source, lineage)
    add_lineage(ancestry, 1 - source, head, gaps)


@inlined
def _is_below_exp(share: float, x: float) -> bool:
    """Whether share < exp(x). As 1 + x <= exp(x), the first test often spares the exponential."""
    return share < 1 + x or share < math.exp(x)


@kernel
def _cross_stretch(
    stream: np.ndarray, ancestry: Ancestry, population: int, stretch: _Stretch, recombination: float
) -> None:
    """Trace one isolated population back through the stretch, or until `ancestry` is full.

    Coalescences are proposed at the rate for the stretch's smallest size. Each is accepted with the
    ratio of the true rate to that rate.
    """
    now = stretch.start
    smallest_at = stretch.end if stretch.growth > 0 else stretch.start
    per_pair = math.exp(stretch.growth * (smallest_at - stretch.start)) / stretch.size_at_start
    while has_room(ancestry):
        count, gaps = ancestry.counts[population], ancestry.gaps[population]
        joins, breaks = count * (count - 1) * per_pair, gaps * recombination
        now += random.exponential(stream) / (joins + breaks)
        if not now < stretch.end:
            return
        point = random.uniform(stream) * (joins + breaks)
        if point < breaks:
            recombine(ancestry, population, min(int(point / recombination), gaps - 1))
        elif _is_below_exp((point - breaks) / joins, stretch.growth * (now - smallest_at)):
            _coalesce(stream, ancestry, population, now)


@kernel
def _go_back_alone(
    stream: np.ndarray, ancestry: Ancestry, population: int, epochs: Any, recombination: float
) -> None:
    """Follow one isolated population back to the split."""
    now = 0.0
    for i, epoch in enumerate(epochs):
        theta, ratio = size_in(epoch, population)
        is_last = i + 1 == len(epochs)
        if ratio == 1 and not is_last and size_in(epochs[i + 1], population) == (theta, 1.0):
            continue  # The size stays the same in the next epoch, so the two are crossed as one.
        growth, duration = new_clock(now, epoch, population).growth, epoch.end - now
        count = max(math.ceil(abs(math.log(ratio)) / _LOG_GROWTH_IN_STRETCH), 1)
        for part in range(count):
            start, end = duration * (part / count), duration * ((part + 1) / count)
            stretch = _Stretch(now + start, now + end, theta * math.exp(-growth * start), growth)
            _cross_stretch(stream, ancestry, population, stretch, recombination)
        now = epoch.end


@kernel
def _go_back_with_migration(
    stream: np.ndarray, ancestry: Ancestry, epochs: Any, recombination: float
) -> None:
    """Follow both populations back to the split, or until `ancestry` is full."""
    counts, gaps, now = ancestry.counts, ancestry.gaps, 0.0
    while has_room(ancestry):
        in_1 = next_coalescence(stream, epochs, 0, counts[0], now)
        in_2 = next_coalescence(stream, epochs, 1, counts[1], now)
        breaks = (gaps[0] + gaps[1]) * recombination
        move = next_move(stream, epochs, counts[0], counts[1], breaks, now)
        moves = counts[0] * move.migration_1 + counts[1] * move.migration_2
        now = min(in_1, in_2, move.time)
        if now == math.inf:
            return
        if now in (in_1, in_2):
            _coalesce(stream, ancestry, int(now != in_1), now)
        elif random.uniform(stream) * (moves + breaks) < moves:
            source, lineage = pick_migrant(stream, move, counts[0], counts[1])
            _migrate(ancestry, source, lineage)
        else:
            gap = int(random.uniform(stream) * (gaps[0] + gaps[1]))
            population = int(gap >= gaps[0])
            recombine(ancestry, population, gap - population * gaps[0])


@inlined
def _trace_back(
    stream: np.ndarray, ancestry: Ancestry, history: History, recombination: float
) -> None:
    if has_migration(history.descendants):
        _go_back_with_migration(stream, ancestry, history.descendants, recombination)
    else:
        for population in range(2):
            _go_back_alone(stream, ancestry, population, history.descendants, recombination)
    while ancestry.counts[1] > 0:
        _migrate(ancestry, 1, 0)
    now = history.descendants[-1].end
    for epoch in history.ancestor:
        stretch = _Stretch(now, epoch.end, epoch.theta, 0.0)
        _cross_stretch(stream, ancestry, 0, stretch, recombination)
        now = epoch.end


@allocating
def simulate_ancestry(
    stream: np.ndarray,
    ancestry: Ancestry,
    history: History,
    recombination: float,
    n1: int,
    n2: int,
    sites: int,
) -> Ancestry:
    """Simulate a locus's ancestry, and return the Ancestry that holds it.

    If `ancestry` fills up, the simulation starts again in a larger one with the same random
    numbers, so the result does not depend on the size of the arrays. `recombination` is the rate
    per lineage and gap.
    """
    start = stream[0]
    while True:
        if n1 + n2 <= len(ancestry.clades):
            plant_tips(ancestry, n1, n2, sites)
            _trace_back(stream, ancestry, history, recombination)
            if has_room(ancestry):
                return ancestry
        ancestry, stream[0] = new_ancestry(4 * len(ancestry.clades)), start
