"""Lineages of a recombining locus: which sites each carries, and the clade below it there.

A lineage is a list of *segments*, from left to right. Where two that coalesce both carry a site,
their clades join in a new one. Clades are shared by all the sites that have them, so each site's
whole tree hangs from one root, and no tree is ever built.
"""

from typing import Any, NamedTuple

import numpy as np

from dpplib.runtime.compiling import allocating, inlined, kernel

END = -1  # of a list of segments

# The first clades are the tips. `length` is that of all branches below the clade's own node.
_CLADE = np.dtype(
    [
        ("time", "f8"),
        ("length", "f8"),
        ("first", "i4"),
        ("second", "i4"),
        ("tips_1", "i4"),
        ("tips_2", "i4"),
    ]
)
_SEGMENT = np.dtype([("start", "i4"), ("stop", "i4"), ("clade", "i4"), ("next", "i4")])
_LINEAGE = np.dtype([("head", "i4"), ("gaps", "i4")])  # between its first site and its last
_TALLY = np.dtype(
    [("clades", "i8"), ("segments", "i8"), ("unused", "i8"), ("roots", "i8"), ("tips", "i8")]
)


class Ancestry(NamedTuple):
    """The lineages and clades of one locus, in arrays that are reused for the next."""

    clades: np.ndarray
    segments: np.ndarray
    lineages: np.ndarray  # (2 populations, room)
    counts: np.ndarray  # of lineages, by population
    gaps: np.ndarray  # of all lineages, by population
    tally: np.ndarray  # one record: how many are taken, and the heads of two lists of segments


@allocating
def new_ancestry(room: int) -> Ancestry:
    return Ancestry(
        np.empty(room, _CLADE),
        np.empty(room, _SEGMENT),
        np.empty((2, room), _LINEAGE),
        np.empty(2, np.int64),
        np.empty(2, np.int64),
        np.empty(1, _TALLY),
    )


@inlined
def has_room(ancestry: Ancestry) -> bool:
    """Whether one more event fits. It at most doubles the segments, and makes a clade for each."""
    tally = ancestry.tally[0]
    return tally.clades + 2 * tally.segments + 2 < len(ancestry.clades)


@inlined
def _new_segment(ancestry: Ancestry, start: int, stop: int, clade: int, next_one: int) -> int:
    tally = ancestry.tally[0]
    place = tally.unused
    if place == END:
        place = tally.segments
        tally.segments += 1
    else:
        tally.unused = ancestry.segments[np.uint64(place)].next
    segment = ancestry.segments[np.uint64(place)]
    segment.start, segment.stop, segment.clade, segment.next = start, stop, clade, next_one
    return place


@inlined
def _release(ancestry: Ancestry, place: int) -> int:
    """Free a segment, and return the one that followed it."""
    segment, tally = ancestry.segments[np.uint64(place)], ancestry.tally[0]
    next_one, segment.next, tally.unused = segment.next, tally.unused, place
    return next_one


@inlined
def add_lineage(ancestry: Ancestry, population: int, head: int, gaps: int) -> None:
    lineage = ancestry.lineages[population, ancestry.counts[population]]
    lineage.head, lineage.gaps = head, gaps
    ancestry.counts[population] += 1
    ancestry.gaps[population] += gaps


@inlined
def take_lineage(ancestry: Ancestry, population: int, place: Any) -> tuple[int, int]:
    """Remove a lineage, and return its head and gaps."""
    ancestry.counts[population] -= 1
    lineages = ancestry.lineages[population]
    lineage, last = lineages[place], lineages[ancestry.counts[population]]
    head, gaps = lineage.head, lineage.gaps
    lineage.head, lineage.gaps = last.head, last.gaps
    ancestry.gaps[population] -= gaps
    return head, gaps


@inlined
def plant_tips(ancestry: Ancestry, n1: int, n2: int, sites: int) -> None:
    tally = ancestry.tally[0]
    tally.clades, tally.tips, tally.segments = n1 + n2, n1 + n2, 0
    tally.unused = tally.roots = END
    for population in range(2):
        ancestry.counts[population] = ancestry.gaps[population] = 0
    for tip in range(n1 + n2):
        clade = ancestry.clades[tip]
        clade.time = clade.length = 0.0
        clade.tips_1, clade.tips_2 = tip < n1, tip >= n1
        head = _new_segment(ancestry, 0, sites, tip, END)
        add_lineage(ancestry, int(tip >= n1), head, sites - 1)


@kernel
def recombine(ancestry: Ancestry, population: int, gap: int) -> None:
    """Break a lineage at that gap, counted through all of the population's lineages."""
    lineages, segments, place = ancestry.lineages[population], ancestry.segments, np.uint64(0)
    while gap >= lineages[place].gaps:
        gap -= lineages[place].gaps
        place += np.uint64(1)
    lineage = lineages[place]
    left = segments[np.uint64(lineage.head)]
    first_site, last_site = left.start, left.start + lineage.gaps
    cut = first_site + gap + 1
    while left.next != END and segments[np.uint64(left.next)].start < cut:
        left = segments[np.uint64(left.next)]
    right = left.next
    if left.stop > cut:
        right = _new_segment(ancestry, cut, left.stop, left.clade, right)
        left.stop = cut
    left.next = END
    lineage.gaps = left.stop - 1 - first_site
    ancestry.gaps[population] -= last_site - (left.stop - 1)
    add_lineage(ancestry, population, right, last_site - segments[np.uint64(right)].start)


@inlined
def _join_clades(ancestry: Ancestry, first: int, second: int, now: float) -> int:
    place = ancestry.tally[0].clades
    ancestry.tally[0].clades += 1
    clade = ancestry.clades[np.uint64(place)]
    one, other = ancestry.clades[np.uint64(first)], ancestry.clades[np.uint64(second)]
    clade.time, clade.first, clade.second = now, first, second
    clade.length = one.length + other.length + (now - one.time) + (now - other.time)
    clade.tips_1, clade.tips_2 = one.tips_1 + other.tips_1, one.tips_2 + other.tips_2
    return place


@inlined
def _advance(ancestry: Ancestry, place: int, site: int) -> int:
    """The rest of a list, from that site on."""
    segment = ancestry.segments[np.uint64(place)]
    segment.start = site
    return _release(ancestry, place) if site == segment.stop else place


@inlined
def _link(ancestry: Ancestry, tail: int, place: int) -> int:
    """Hang a list on `tail`, and return the segment that now holds its first sites.

    Pieces that recombination parted become one again.
    """
    last, first = ancestry.segments[np.uint64(tail)], ancestry.segments[np.uint64(place)]
    if last.stop == first.start and last.clade == first.clade:
        last.stop, last.next = first.stop, _release(ancestry, place)
        return tail
    last.next = place
    return place


@inlined
def _last_before(segments: np.ndarray, place: int, site: int) -> int:
    """From `place` on, the last segment that ends before that site."""
    next_one = segments[np.uint64(place)].next
    while next_one != END and segments[np.uint64(next_one)].stop <= site:
        place, next_one = next_one, segments[np.uint64(next_one)].next
    return place


@inlined
def _add_overlap(ancestry: Ancestry, tail: int, one: Any, other: Any, now: float) -> int:
    """Join two segments that start together. Sites that find their root leave the lineages."""
    tally, stop = ancestry.tally[0], min(one.stop, other.stop)
    place = _join_clades(ancestry, one.clade, other.clade, now)
    clade = ancestry.clades[np.uint64(place)]
    if clade.tips_1 + clade.tips_2 == tally.tips:
        tally.roots = _new_segment(ancestry, one.start, stop, place, tally.roots)
        return tail
    last = ancestry.segments[np.uint64(tail)]
    last.next = _new_segment(ancestry, one.start, stop, place, END)
    return last.next


@kernel
def merge(
    ancestry: Ancestry, population: int, one: int, other: int, last_site: int, now: float
) -> None:
    """Add the parent of two lineages, given by their heads and the last site of either."""
    segments = ancestry.segments
    before = tail = _new_segment(ancestry, END, END, END, END)
    while one != END and other != END:
        if segments[np.uint64(other)].start < segments[np.uint64(one)].start:
            one, other = other, one
        ahead, behind = segments[np.uint64(one)], segments[np.uint64(other)]
        if ahead.stop <= behind.start:
            tail = _last_before(segments, _link(ancestry, tail, one), behind.start)
            one = segments[np.uint64(tail)].next
            continue
        if ahead.start < behind.start:
            piece = _new_segment(ancestry, ahead.start, behind.start, ahead.clade, END)
            tail, ahead.start = _link(ancestry, tail, piece), behind.start
        tail, stop = _add_overlap(ancestry, tail, ahead, behind, now), min(ahead.stop, behind.stop)
        one, other = _advance(ancestry, one, stop), _advance(ancestry, other, stop)
    if one != END or other != END:
        _link(ancestry, tail, max(one, other))
    else:
        segments[tail].next, last_site = END, segments[tail].stop - 1
    head = _release(ancestry, before)
    if head != END:
        add_lineage(ancestry, population, head, last_site - segments[head].start)
