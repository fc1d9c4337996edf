"""Exact finite-sites HKY on a tree, without building sequences.

The process is reversible, so the root's two branches act as one, the *stem*. The bases at its two
ends are drawn in closed form. On the other branches, the *crown*, the process is uniformized:
events fall at one rate, and some leave the base as it was. Four kinds of sites can then vary, and
their numbers are binomial:

- *stem only*: no change in the crown, and the stem's ends differ. All such sites split the tips in
  the same way, so they are only counted.
- *plain*: one change in the crown, and the ends agree. Only the change's branch is drawn.
- *crossed*: one change in the crown, and the ends differ. The branch is drawn, and whether the new
  base is the *far base*, which is the one at the other end of the stem.
- *busy*: several events in the crown. They are simulated one by one, ancestors first.

A saturated locus has too many events for that, and is evolved branch by branch.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dpplib.runtime.compiling import inlined, kernel
from dpplib.runtime.intrinsics import WINDOW, count_at_most, if_true
from dpplib.simulate import random
from dpplib.simulate.bases import (
    NO_COUNTS,
    Counts,
    add,
    any_site,
    of_base,
    pick_base,
    two_base_site,
)
from dpplib.simulate.genealogy import Tree, position_tips

# A locus is saturated above this many expected events per site in the crown. Both methods are
# exact, but the cost of a busy site grows with the square of its events.
_SATURATED = 12.0
_MAX_EVENTS = 128  # Below saturation, a site has more events with a chance under 1e-80.
_BATCH = 64  # The random numbers of this many busy sites are made together.


class Scratch(NamedTuple):
    # For each node, the total crown length of the branches above lower-numbered nodes. It is padded
    # with infinity for the search in `_crown_branch`.
    reach: np.ndarray
    hits: np.ndarray  # For each node, the plain sites whose change is on the branch above it.
    transitions: np.ndarray  # (nodes, 16)
    event_nodes: np.ndarray
    event_bases: np.ndarray
    uniforms: np.ndarray  # for a batch of sites
    doubles: np.ndarray  # For each site with two events, its first index in `uniforms`.
    multiples: np.ndarray  # For each site with more, that index and its number of events.


class _Shape(NamedTuple):
    n1: int
    n2: int
    root: int
    stem_1: int  # tips of population 1 on the stem's left side
    stem_2: int
    stem_length: float
    crown_length: float
    search_step: int


def new_scratch(max_sequences: int) -> Scratch:
    nodes = 2 * max_sequences
    return Scratch(
        reach=np.zeros(2 * nodes + WINDOW),
        hits=np.zeros(nodes, np.uint32),
        transitions=np.zeros((nodes, 16)),
        event_nodes=np.zeros(_MAX_EVENTS, np.uint32),
        event_bases=np.zeros(max(_MAX_EVENTS, nodes), np.uint8),
        uniforms=np.zeros(_BATCH * (2 * _MAX_EVENTS + 3) + random.SPARE),
        doubles=np.zeros(_BATCH, np.int64),
        multiples=np.zeros((_BATCH, 2), np.int64),
    )


@inlined
def _measure(tree: Tree, scratch: Scratch, n1: int, n2: int) -> _Shape:
    """Measure the tree's stem and crown, fill `scratch.reach`, and clear `scratch.hits`."""
    root = 2 * (n1 + n2) - 2
    crown = stem = 0.0
    left = 0
    for node in range(root):
        parent = tree.parent[node]
        length = tree.time[parent] - tree.time[node]
        on_stem = parent == root
        scratch.reach[node] = crown
        scratch.hits[node] = 0
        crown += length * (not on_stem)
        stem += length * on_stem
        left += node * (on_stem & (tree.first_tip[node] == 0))
    step = WINDOW // 2
    while 2 * step < root:
        step *= 2
    for node in range(root, 2 * step):
        scratch.reach[np.uint64(node)] = math.inf
    tips_1, tips_2 = np.int64(tree.tips_1[left]), np.int64(tree.tips_2[left])
    return _Shape(n1, n2, root, tips_1, tips_2, stem, crown, step)  # type: ignore[arg-type]


@inlined
def _uniform(scratch: Scratch, index: Any) -> float:
    return scratch.uniforms[np.uint64(index)]


@inlined
def _crown_branch(scratch: Scratch, shape: _Shape, u: float) -> np.uint64:
    """Pick a crown branch in proportion to its length, by the uniform `u`. Returns its node."""
    point = u * shape.crown_length
    node, step = np.uint64(0), np.uint64(shape.search_step)
    while step >= WINDOW:
        node += if_true(scratch.reach[node + step] <= point, step)
        step >>= np.uint64(1)
    return node + count_at_most(scratch.reach, node, point) - np.uint64(1)


@inlined
def _fill_transitions(row: Any, length: float, out: np.ndarray) -> None:
    """Fill `out` (16,) with the HKY transition probabilities along a branch of that length."""
    overall = math.exp(-row.decay[0] * length)
    in_class = math.exp(-row.decay[1] * length), math.exp(-row.decay[2] * length)
    for start in range(4):
        kept = in_class[start & 1]
        for end in range(4):
            p = row.frequencies[end] * (1 - overall)
            if (start ^ end) & 1 == 0:
                p += row.class_share[end] * (overall - kept)
            out[4 * start + end] = p + kept if start == end else p


@inlined
def _is_on_left(tree: Tree, shape: _Shape, node: np.uint64) -> int:
    return int(tree.first_tip[node] < shape.stem_1 + shape.stem_2)


@inlined
def _tips(tree: Tree, node: Any) -> tuple[int, int]:
    return np.int64(tree.tips_1[node]), np.int64(tree.tips_2[node])  # type: ignore[return-value]


@inlined
def _stem_ends(shape: _Shape, left: int, right: int) -> tuple[int, int]:
    """Give each population's packed base counts if all tips keep the base of their stem end."""
    return (
        of_base(shape.stem_1, left) + of_base(shape.n1 - shape.stem_1, right),
        of_base(shape.stem_2, left) + of_base(shape.n2 - shape.stem_2, right),
    )


@inlined
def _plain_sites(
    stream: np.ndarray, tree: Tree, scratch: Scratch, shape: _Shape, sites: int, total: Counts
) -> Counts:
    while sites > 0:
        batch = min(sites, 16 * _BATCH)
        random.fill_uniform(stream, batch, scratch.uniforms)
        for site in range(batch):
            scratch.hits[_crown_branch(scratch, shape, _uniform(scratch, site))] += 1
        sites -= batch
    for node in range(shape.root):
        tips_1, tips_2 = _tips(tree, node)
        total = add(total, two_base_site(tips_1, tips_2, shape.n1, shape.n2), scratch.hits[node])
    return total


@inlined
def _crossed_site(tree: Tree, shape: _Shape, node: np.uint64, meets_far_base: bool) -> Counts:
    """Give the Counts of a crossed site whose change is on the branch above `node`.

    The Counts don't depend on which bases these are, so the stem's ends are called 0 and 1, and a
    third base 2.
    """
    far = _is_on_left(tree, shape, node)
    new = 2 - int(meets_far_base) * (2 - far)
    change = of_base(1, new) - of_base(1, 1 - far)
    packed_1, packed_2 = _stem_ends(shape, 0, 1)
    tips_1, tips_2 = _tips(tree, node)
    return any_site(packed_1 + tips_1 * change, packed_2 + tips_2 * change, shape.n1, shape.n2)


@inlined
def _crossed_sites(
    stream: np.ndarray, tree: Tree, scratch: Scratch, shape: _Shape, sites: int, p_meets: float
) -> Counts:
    total = NO_COUNTS
    while sites > 0:
        batch = min(sites, 16 * _BATCH)
        random.fill_uniform(stream, 2 * batch, scratch.uniforms)
        for site in range(batch):
            node = _crown_branch(scratch, shape, _uniform(scratch, 2 * site))
            meets = _uniform(scratch, 2 * site + 1) < p_meets
            total = add(total, _crossed_site(tree, shape, node, meets), 1)
        sites -= batch
    return total


@inlined
def _at_least_two_events(u: float, mean: float, share_of_two: float) -> int:
    """Turn the uniform `u` into a Poisson count with that mean, given that it is at least 2."""
    term, events = share_of_two, 2
    while u >= term and events < _MAX_EVENTS and term > 0:
        u -= term
        events += 1
        term *= mean / events
    return events


@inlined
def _scatter_events(scratch: Scratch, shape: _Shape, start: int, events: int) -> None:
    """Draw the events' branches into `event_nodes`, in falling order to put ancestors first."""
    for event in range(events):
        node = _crown_branch(scratch, shape, _uniform(scratch, start + event))
        for earlier in range(event):
            other = np.uint64(scratch.event_nodes[earlier])
            scratch.event_nodes[earlier], node = max(other, node), min(other, node)
        scratch.event_nodes[event] = node


@inlined
def _busy_site(
    row: Any, tree: Tree, scratch: Scratch, shape: _Shape, start: int, events: int
) -> Counts:
    """Simulate one busy site, and give its Counts.

    Its uniforms begin at `start`: one for each event's branch, two for the bases at the stem's
    ends, and then one for each event's outcome.
    """
    _scatter_events(scratch, shape, start, events)
    ends, outcomes = start + events, start + events + 2
    left = pick_base(_uniform(scratch, ends), row.frequencies, 0)
    right = pick_base(_uniform(scratch, ends + 1), scratch.transitions[0], 4 * left)
    packed_1, packed_2 = _stem_ends(shape, left, right)
    for event in range(events):
        node = scratch.event_nodes[event]
        old = right + _is_on_left(tree, shape, node) * (left - right)
        for earlier in range(event):
            above = scratch.event_nodes[earlier]
            offset = np.uint32(tree.first_tip[node] - tree.first_tip[above])
            is_below = offset < tree.tips_1[above] + tree.tips_2[above]
            old += if_true(is_below, np.int64(scratch.event_bases[earlier]) - old)
        new = pick_base(_uniform(scratch, outcomes + event), row.jump, 4 * old)
        scratch.event_bases[event] = new
        change = of_base(1, new) - of_base(1, old)
        tips_1, tips_2 = _tips(tree, node)
        packed_1, packed_2 = packed_1 + tips_1 * change, packed_2 + tips_2 * change
    return any_site(packed_1, packed_2, shape.n1, shape.n2)


@inlined
def _count_events(
    stream: np.ndarray, scratch: Scratch, sites: int, mean: float, share_of_two: float
) -> int:
    """Draw the number of events at each of a batch of busy sites, and make the sites' uniforms.

    Sites with two events are listed in `doubles` and the others in `multiples`. Returns the number
    of doubles.
    """
    doubles = used = 0
    for site in range(sites):
        events = _at_least_two_events(random.uniform_ahead(stream, used), mean, share_of_two)
        multiple = scratch.multiples[np.uint64(site - doubles)]
        scratch.doubles[np.uint64(doubles)] = multiple[0] = used + 1
        multiple[1] = events
        doubles += events == 2
        used += 2 * events + 3
    random.fill_uniform(stream, used, scratch.uniforms)
    return doubles


@inlined
def _busy_sites(
    stream: np.ndarray,
    row: Any,
    tree: Tree,
    scratch: Scratch,
    shape: _Shape,
    sites: int,
    share_of_two: float,
) -> Counts:
    """Simulate the busy sites, and give the sum of their Counts.

    Most have exactly two events. Those are done together, in a loop that is compiled for two events
    and so spares the processor unpredictable jumps.
    """
    total, mean = NO_COUNTS, row.event_rate * shape.crown_length
    while sites > 0:
        batch = min(sites, _BATCH)
        doubles = _count_events(stream, scratch, batch, mean, share_of_two)
        for site in range(doubles):
            start = scratch.doubles[site]
            total = add(total, _busy_site(row, tree, scratch, shape, start, 2), 1)
        for site in range(batch - doubles):
            start, events = scratch.multiples[site, 0], scratch.multiples[site, 1]
            total = add(total, _busy_site(row, tree, scratch, shape, start, events), 1)
        sites -= batch
    return total


@kernel
def _saturated_locus(stream: np.ndarray, row: Any, tree: Tree, scratch: Scratch) -> Counts:
    """Draw the base at every node of every site, and give the locus's Counts."""
    n1, n2, bases = row.n1, row.n2, scratch.event_bases
    root = 2 * (n1 + n2) - 2
    for node in range(root):
        length = tree.time[tree.parent[node]] - tree.time[node]
        _fill_transitions(row, length, scratch.transitions[node])
    total = NO_COUNTS
    for _ in range(row.length):
        bases[root] = pick_base(random.uniform(stream), row.frequencies, 0)
        for node in range(root - 1, -1, -1):
            start = 4 * bases[tree.parent[node]]
            bases[node] = pick_base(random.uniform(stream), scratch.transitions[node], start)
        packed_1 = packed_2 = 0
        for tip in range(n1 + n2):
            packed_1 += of_base(int(tip < n1), bases[tip])
            packed_2 += of_base(int(tip >= n1), bases[tip])
        total = add(total, any_site(packed_1, packed_2, n1, n2), 1)
    return total


@inlined
def _stem_probabilities(row: Any, stem: np.ndarray) -> tuple[float, float, float]:
    """Give three probabilities, from the stem's transition probabilities (16,).

    The first is that the stem's ends differ. The others are given one real change in the crown:
    that the ends differ, and that the change is to the far base.
    """
    differ = differ_given_change = meets_far_base = 0.0
    for base in range(4):
        differ += row.frequencies[base] * (1 - stem[5 * base])
        differ_given_change += row.leaving[base] * (1 - stem[5 * base])
    for change in range(16):
        meets_far_base += row.flow[change] * stem[change]
    return differ, differ_given_change, meets_far_base


@inlined
def simulate_counts(stream: np.ndarray, row: Any, tree: Tree, scratch: Scratch) -> Counts:
    """Simulate mutations at all of the row's sites on `tree`, and give the locus's Counts."""
    shape = _measure(tree, scratch, row.n1, row.n2)
    mean = row.event_rate * shape.crown_length
    if mean > _SATURATED:
        return _saturated_locus(stream, row, tree, scratch)
    _fill_transitions(row, shape.stem_length, scratch.transitions[0])
    differ, differ_given_change, meets_far_base = _stem_probabilities(row, scratch.transitions[0])

    p_none = math.exp(-mean)
    p_calm = p_none * (1 + mean)  # at most one event
    p_change = p_none * shape.crown_length  # exactly one, and it is real
    p_crossed = p_change * differ_given_change
    sites = row.length
    busy = random.binomial(stream, sites, 1 - p_calm)
    crossed = random.binomial(stream, sites - busy, p_crossed / p_calm)
    sites -= busy + crossed
    plain = random.binomial(stream, sites, (p_change - p_crossed) / (p_calm - p_crossed))
    p_stem_only = (p_calm * differ - p_crossed) / (p_calm - p_change)
    stem_only = random.binomial(stream, sites - plain, p_stem_only)

    stem_site = two_base_site(shape.stem_1, shape.stem_2, shape.n1, shape.n2)
    total = add(NO_COUNTS, stem_site, stem_only)
    total = _plain_sites(stream, tree, scratch, shape, plain, total)
    if crossed + busy == 0:
        return total
    position_tips(tree, shape.root)
    p_meets = meets_far_base / differ_given_change
    total = add(total, _crossed_sites(stream, tree, scratch, shape, crossed, p_meets), 1)
    share_of_two = p_none * mean * mean / 2 / (1 - p_calm)
    return add(total, _busy_sites(stream, row, tree, scratch, shape, busy, share_of_two), 1)
