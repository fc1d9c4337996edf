"""The compiled engine for loci that recombine: uniformized HKY on each site's own tree.

The branches of all sites' trees are laid end to end, and mutation events fall along that line as a
Poisson process. `ahead` is the distance along the line to the next event. A site or a clade that
ends before that event is skipped whole.
"""

from typing import Any, NamedTuple

import numpy as np

from dpplib.runtime.compiling import allocating, entry_point, inlined, kernel
from dpplib.runtime.intrinsics import if_true
from dpplib.simulate import random
from dpplib.simulate.ancestry import END, Ancestry, new_ancestry
from dpplib.simulate.bases import (
    NO_COUNTS,
    Counts,
    add,
    any_site,
    of_base,
    pick_base,
    two_base_site,
)
from dpplib.simulate.encoding import Design
from dpplib.simulate.kernel import write_statistics
from dpplib.simulate.locus_histories import LocusHistories, history_at
from dpplib.simulate.prior import start_sequence_stream
from dpplib.simulate.recombination import simulate_ancestry
from dpplib.simulate.site_kernel import Calls, VariableSites, record_site

_FIRST_ROOM = 1024
# The branch above `clade`, with the time and the base at its upper end.
_BRANCH = np.dtype([("top", "f8"), ("clade", "i4"), ("base", "i4")])


class _Walk(NamedTuple):
    stream: np.ndarray
    waiting: np.ndarray  # A stack of the _BRANCH records that are still to be visited.
    bases: np.ndarray  # Each tip's base; empty if only the Counts are wanted.


@allocating
def _new_walk(design: Design, tips: int) -> _Walk:
    waiting = np.empty(design.max_sequences + 1, _BRANCH)
    return _Walk(np.zeros(1, np.uint64), waiting, np.zeros(tips, np.uint8))


@inlined
def _wait_for_event(stream: np.ndarray, row: Any) -> float:
    return random.exponential(stream) / row.event_rate


@inlined
def _evolve(
    walk: _Walk, row: Any, ancestry: Ancestry, root: int, ahead: float
) -> tuple[Counts, float]:
    """Evolve a site whose first event lies `ahead` along its tree.

    Returns the site's Counts, and the distance from the end of its tree to the next event.
    """
    index, base = root, pick_base(random.uniform(walk.stream), row.frequencies, 0)
    waiting = packed_1 = packed_2 = 0
    top = ancestry.clades[root].time
    while True:
        clade = ancestry.clades[np.uint64(index)]
        ahead -= top - clade.time
        while ahead < 0:
            base = pick_base(random.uniform(walk.stream), row.jump, 4 * base)
            ahead += _wait_for_event(walk.stream, row)
        is_tip = index < row.n1 + row.n2
        if not is_tip and (ahead < clade.length or len(walk.bases)):
            branch = walk.waiting[np.uint64(waiting)]
            branch.top, branch.clade, branch.base = clade.time, clade.second, base
            top, index, waiting = clade.time, clade.first, waiting + 1
            continue
        if len(walk.bases):
            walk.bases[index] = base
        ahead -= clade.length
        packed_1 += of_base(clade.tips_1, base)
        packed_2 += of_base(clade.tips_2, base)
        if waiting == 0:
            return any_site(packed_1, packed_2, row.n1, row.n2), ahead
        waiting -= 1
        branch = walk.waiting[np.uint64(waiting)]
        top, index, base = branch.top, branch.clade, branch.base


@inlined
def _clade_hit(clades: np.ndarray, root: int, ahead: float) -> Any:
    """Find the clade below the event that lies `ahead`, taking branches in `_evolve`'s order."""
    clade = clades[np.uint64(root)]
    while ahead >= 0 and clade.length > 0:
        first = clades[np.uint64(clade.first)]
        through_first = clade.time - first.time + first.length
        is_past = ahead >= through_first
        child = clades[np.uint64(clade.first + if_true(is_past, clade.second - clade.first))]
        ahead -= is_past * through_first + (clade.time - child.time)
        clade = child
    return clade


@inlined
def _count_site(
    walk: _Walk, row: Any, ancestry: Ancestry, root: int, ahead: float
) -> tuple[Counts, float]:
    """Give what `_evolve` gives, but more quickly for the many sites that have one event."""
    start = walk.stream[0]
    old = pick_base(random.uniform(walk.stream), row.frequencies, 0)
    new = pick_base(random.uniform(walk.stream), row.jump, 4 * old)
    beyond = ahead + _wait_for_event(walk.stream, row) - ancestry.clades[root].length
    if beyond < 0:
        walk.stream[0] = start
        return _evolve(walk, row, ancestry, root, ahead)
    if new == old:
        return NO_COUNTS, beyond
    clade = _clade_hit(ancestry.clades, root, ahead)
    return two_base_site(clade.tips_1, clade.tips_2, row.n1, row.n2), beyond


@inlined
def _next_site_hit(site: int, stop: int, length: float, ahead: float) -> tuple[int, float]:
    """Skip to the next site with an event, or to `stop`, over sites whose trees have that length.

    Returns that site, and the distance from the start of its tree to the event.
    """
    passed = int(min(ahead / length, stop - site))
    return site + passed, max(ahead - passed * length, 0.0)


@kernel
def _simulate_counts(walk: _Walk, row: Any, ancestry: Ancestry) -> Counts:
    total, ahead, index = NO_COUNTS, _wait_for_event(walk.stream, row), ancestry.tally[0].roots
    while index != END:
        run = ancestry.segments[index]
        length = ancestry.clades[run.clade].length
        site, ahead = _next_site_hit(run.start, run.stop, length, ahead)
        while site < run.stop:
            counts, ahead = _count_site(walk, row, ancestry, run.clade, ahead)
            total = add(total, counts, 1)
            site, ahead = _next_site_hit(site + 1, run.stop, length, ahead)
        index = run.next
    return total


@entry_point
def fill_simulated_statistics(
    design: Design, loci: LocusHistories, key: np.uint64, draws: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` (draws, alignments, STATISTICS) by simulating each locus's history."""
    walk, ancestry = _new_walk(design, 0), new_ancestry(_FIRST_ROOM)
    for i in range(len(draws)):
        for pair in range(len(design.pair_starts) - 1):
            start_sequence_stream(walk.stream, key, draws[i], pair)
            for j in range(design.pair_starts[pair], design.pair_starts[pair + 1]):
                row = design.rows[j]
                history, rate = history_at(loci, i, row), loci.recombination[i, row.position]
                ancestry = simulate_ancestry(
                    walk.stream, ancestry, history, rate, row.n1, row.n2, row.length
                )
                write_statistics(_simulate_counts(walk, row, ancestry), row, out[i, row.position])


@kernel
def _record_sites(
    walk: _Walk,
    row: Any,
    ancestry: Ancestry,
    calls: Calls,
    first_group: int,
    out: VariableSites,
    found: int,
) -> int:
    """Record a locus's variable sites, and return `found` plus their number.

    The locus's groups of calls, from `first_group` on, cover consecutive runs of its sites.
    """
    ahead, index = _wait_for_event(walk.stream, row), ancestry.tally[0].roots
    while index != END:
        run = ancestry.segments[index]
        length = ancestry.clades[run.clade].length
        group, group_stop = first_group, calls.sites[first_group]
        site, ahead = _next_site_hit(run.start, run.stop, length, ahead)
        while site < run.stop:
            _, ahead = _evolve(walk, row, ancestry, run.clade, ahead)
            while site >= group_stop:
                group += 1
                group_stop += calls.sites[group]
            found += record_site(walk.bases, row.n1, calls, group, out, found)
            site, ahead = _next_site_hit(site + 1, run.stop, length, ahead)
        index = run.next
    return found


@entry_point
def fill_variable_sites(
    design: Design,
    loci: LocusHistories,
    key: np.uint64,
    draw: int,
    pair: int,
    calls: Calls,
    out: VariableSites,
) -> int:
    """Fill `out` with the pair's variable sites, under the one draw whose histories are in `loci`.

    Returns their number. If that is not below the length of `out`, call again with more room.
    """
    walk, ancestry = _new_walk(design, design.max_sequences), new_ancestry(_FIRST_ROOM)
    start_sequence_stream(walk.stream, key, draw, pair)
    found = group = 0
    while group < len(calls.locus):
        first_group, sites = group, 0
        while group < len(calls.locus) and calls.locus[group] == calls.locus[first_group]:
            sites += calls.sites[group]
            group += 1
        if sites > 0:
            row = design.rows[design.pair_starts[pair] + calls.locus[first_group]]
            history, rate = history_at(loci, 0, row), loci.recombination[0, row.position]
            ancestry = simulate_ancestry(
                walk.stream, ancestry, history, rate, row.n1, row.n2, sites
            )
            found = _record_sites(walk, row, ancestry, calls, first_group, out, found)
    return found
