"""The lineages of a recombining locus: the sites that each is ancestral to, and their clades.

A lineage is a linked list of *segments*, from left to right. A segment is a run of sites and the
clade of samples that descends from the lineage at those sites. Where two coalescing lineages both
carry a site, their clades join in a new one. All sites with the same clade share its record, so a
site's tree is found by following clades down from its root and is never built separately.

A *gap* lies between two adjacent sites, and is where recombination can break a lineage.
"""

from typing import Any, NamedTuple

import numpy as np

from dpplib.runtime.compiling import allocating, inlined, kernel

END = -1  # This index marks the end of a list of segments.

# The first clades are the tips. `length` is the total length of the branches below a clade's node,
# and `first` and `second` are the indices of its children.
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
# `head` is a lineage's first segment, and `gaps` counts the gaps from its first site to its last.
_LINEAGE = np.dtype([("head", "i4"), ("gaps", "i4")])
# `clades` and `segments` count the records taken so far. `unused` heads the list of freed segments,
# and `roots` heads the list of segments whose sites have found their common ancestor.
_TALLY = np.dtype(
    [("clades", "i8"), ("segments", "i8"), ("unused", "i8"), ("roots", "i8"), ("tips", "i8")]
)


class Ancestry(NamedTuple):
    """The lineages and clades of one locus, in arrays that are reused for the next."""

    clades: np.ndarray
    segments: np.ndarray
    lineages: np.ndarray  # (2 populations, room)
    counts: np.ndarray  # (2,): the number of lineages in each population
    gaps: np.ndarray  # (2,): the total gaps of each population's lineages
    tally: np.ndarray  # one _TALLY record


@allocating
def new_ancestry(room: int) -> Ancestry:
    """Allocate an Ancestry that holds `room` clades, segments and lineages per population."""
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
    """Whether the arrays can hold the outcome of one more event.

    An event at most doubles the number of segments, and makes at most one clade for each segment.
    """
    tally = ancestry.tally[0]
    return tally.clades + 2 * tally.segments + 2 < len(ancestry.clades)


@inlined
def _new_segment(ancestry: Ancestry, start: int, stop: int, clade: int, next_one: int) -> int:
    """Make a segment, in a freed record if there is one, and return its index."""
    tally = ancestry.tally[0]
    index = tally.unused
    if index == END:
        index = tally.segments
        tally.segments += 1
    else:
        tally.unused = ancestry.segments[np.uint64(index)].next
    segment = ancestry.segments[np.uint64(index)]
    segment.start, segment.stop, segment.clade, segment.next = start, stop, clade, next_one
    return index


@inlined
def _release(ancestry: Ancestry, index: int) -> int:
    """Free a segment, and return the one that followed it."""
    segment, tally = ancestry.segments[np.uint64(index)], ancestry.tally[0]
    next_one, segment.next, tally.unused = segment.next, tally.unused, index
    return next_one


@inlined
def add_lineage(ancestry: Ancestry, population: int, head: int, gaps: int) -> None:
    lineage = ancestry.lineages[population, ancestry.counts[population]]
    lineage.head, lineage.gaps = head, gaps
    ancestry.counts[population] += 1
    ancestry.gaps[population] += gaps


@inlined
def take_lineage(ancestry: Ancestry, population: int, index: Any) -> tuple[int, int]:
    """Remove a lineage, and return its head and gaps."""
    ancestry.counts[population] -= 1
    lineages = ancestry.lineages[population]
    lineage, last = lineages[index], lineages[ancestry.counts[population]]
    head, gaps = lineage.head, lineage.gaps
    lineage.head, lineage.gaps = last.head, last.gaps
    ancestry.gaps[population] -= gaps
    return head, gaps


@inlined
def plant_tips(ancestry: Ancestry, n1: int, n2: int, sites: int) -> None:
    """Reset `ancestry` to one lineage for each sampled gene copy, carrying all the sites."""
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
    """Break a lineage in two at `gap`, which counts through all of the population's lineages."""
    lineages, segments, index = ancestry.lineages[population], ancestry.segments, np.uint64(0)
    while gap >= lineages[index].gaps:
        gap -= lineages[index].gaps
        index += np.uint64(1)
    lineage = lineages[index]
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
    index = ancestry.tally[0].clades
    ancestry.tally[0].clades += 1
    clade = ancestry.clades[np.uint64(index)]
    one, other = ancestry.clades[np.uint64(first)], ancestry.clades[np.uint64(second)]
    clade.time, clade.first, clade.second = now, first, second
    clade.length = one.length + other.length + (now - one.time) + (now - other.time)
    clade.tips_1, clade.tips_2 = one.tips_1 + other.tips_1, one.tips_2 + other.tips_2
    return index


@inlined
def _advance(ancestry: Ancestry, index: int, site: int) -> int:
    """Drop a list's sites before `site`, which its first segment reaches. Returns the new head."""
    segment = ancestry.segments[np.uint64(index)]
    segment.start = site
    return _release(ancestry, index) if site == segment.stop else index


@inlined
def _link(ancestry: Ancestry, tail: int, index: int) -> int:
    """Append the list at `index` to `tail`, and return the segment that holds its first sites.

    If the two segments are adjacent and have the same clade, they become one.
    """
    last, first = ancestry.segments[np.uint64(tail)], ancestry.segments[np.uint64(index)]
    if last.stop == first.start and last.clade == first.clade:
        last.stop, last.next = first.stop, _release(ancestry, index)
        return tail
    last.next = index
    return index


@inlined
def _last_before(segments: np.ndarray, index: int, site: int) -> int:
    """Walk on from `index` to the last segment that lies wholly before `site`, and return it."""
    next_one = segments[np.uint64(index)].next
    while next_one != END and segments[np.uint64(next_one)].stop <= site:
        index, next_one = next_one, segments[np.uint64(next_one)].next
    return index


@inlined
def _add_overlap(ancestry: Ancestry, tail: int, one: Any, other: Any, now: float) -> int:
    """Coalesce the sites shared by two segments that start together. Returns the new tail.

    Sites whose new clade holds all tips go to the list of roots, and are traced no further.
    """
    tally, stop = ancestry.tally[0], min(one.stop, other.stop)
    index = _join_clades(ancestry, one.clade, other.clade, now)
    clade = ancestry.clades[np.uint64(index)]
    if clade.tips_1 + clade.tips_2 == tally.tips:
        tally.roots = _new_segment(ancestry, one.start, stop, index, tally.roots)
        return tail
    last = ancestry.segments[np.uint64(tail)]
    last.next = _new_segment(ancestry, one.start, stop, index, END)
    return last.next


@kernel
def merge(
    ancestry: Ancestry, population: int, one: int, other: int, last_site: int, now: float
) -> None:
    """Add the parent of two coalescing lineages to the population.

    `one` and `other` are their heads, and `last_site` is the last site that either carries. No
    parent is added if all their sites have found their roots.
    """
    segments = ancestry.segments
    # The parent's list starts with a dummy segment, so that there is always a tail to append to.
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
