"""The exact coalescent with recombination (Hudson 1983), in two populations that split from one."""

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
from dpplib.simulate.history import History

_BOTH = 2  # populations


@inlined
def _coalesce(stream: np.ndarray, ancestry: Ancestry, population: int, now: float) -> None:
    count = ancestry.counts[population]
    first, second = random.two_integers(stream, count, count - 1)
    one, _ = take_lineage(ancestry, population, first)
    other, _ = take_lineage(ancestry, population, second)
    merge(ancestry, population, one, other, now)


@inlined
def _migrate(ancestry: Ancestry, lineage: int) -> None:
    """`lineage` is counted through both populations."""
    source = int(lineage >= ancestry.counts[0])
    head, gaps = take_lineage(ancestry, source, lineage - source * ancestry.counts[0])
    add_lineage(ancestry, 1 - source, head, gaps)


@kernel
def _epoch(
    stream: np.ndarray,
    ancestry: Ancestry,
    clocks: tuple[Clock, Clock],
    sizes: tuple[float, float],
    rates: tuple[float, float],
    now: float,
    end: float,
) -> bool:
    """Go back from `now` to `end`. Returns False if the room ran out.

    `rates` are those of migration and recombination. A population's next coalescence stands until
    its number of lineages changes.
    """
    migration, recombination = rates
    counts, changed = ancestry.counts, _BOTH
    in_1 = in_2 = np.inf
    while counts[0] + counts[1] > 0:
        if not has_room(ancestry):
            return False
        if changed != 1:
            in_1 = next_coalescence(stream, clocks[0], sizes[0], counts[0], now)
        if changed != 0:
            in_2 = next_coalescence(stream, clocks[1], sizes[1], counts[1], now)
        lineages, gaps = counts[0] + counts[1], ancestry.gaps[0] + ancestry.gaps[1]
        moves, breaks = lineages * migration, gaps * recombination
        now = min(in_1, in_2, now + random.exponential(stream) / (moves + breaks))
        if not now < end:
            break
        if now in (in_1, in_2):
            changed = int(now != in_1)
            _coalesce(stream, ancestry, changed, now)
        elif moves > 0 and random.uniform(stream) * (moves + breaks) < moves:
            changed = _BOTH
            _migrate(ancestry, random.integer(stream, lineages))
        else:
            changed = recombine(ancestry, int(random.uniform(stream) * gaps))
    return True


@inlined
def _trace_back(stream: np.ndarray, ancestry: Ancestry, history: History) -> bool:
    clocks = (
        new_clock(history.bottleneck_1, history.growth_end),
        new_clock(history.bottleneck_2, history.growth_end),
    )
    sizes = history.size_1, history.size_2
    rates = history.migration_rate, history.recombination_rate
    if not _epoch(stream, ancestry, clocks, sizes, rates, 0.0, history.split):
        return False
    while ancestry.counts[1] > 0:
        _migrate(ancestry, ancestry.counts[0])
    steady = new_clock(1.0, 0.0)
    sizes, rates = (history.size_ancestor, history.size_ancestor), (0.0, history.recombination_rate)
    return _epoch(stream, ancestry, (steady, steady), sizes, rates, history.split, np.inf)


@allocating
def simulate_ancestry(
    stream: np.ndarray, ancestry: Ancestry, history: History, n1: int, n2: int, sites: int
) -> Ancestry:
    """Into `ancestry`, or else a larger one. Each try has the same random numbers."""
    start = stream[0]
    while True:
        if n1 + n2 <= len(ancestry.clades):
            plant_tips(ancestry, n1, n2, sites)
            if _trace_back(stream, ancestry, history):
                return ancestry
        ancestry, stream[0] = new_ancestry(4 * len(ancestry.clades)), start
