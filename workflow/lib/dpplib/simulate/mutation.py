"""Exact finite-sites HKY on a tree, without building sequences.

The process is reversible, so the root's two branches act as one, the *stem*, whose two ends are
drawn in closed form. On the other branches, the *crown*, it is uniformized: events fall at one
rate, and some are silent. Sites then come in four kinds, whose numbers are binomial:

- no change in the crown, and the stem's ends differ: all alike, so only counted;
- one change in the crown, and the ends agree: only its branch is drawn;
- one change in the crown, and the ends differ: its branch, and whether it meets the far base;
- several events in the crown: played out, oldest first.

A saturated locus has too many events for that, and is evolved branch by branch.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dpplib.runtime.compiling import allocating, inlined, kernel
from dpplib.runtime.intrinsics import if_true
from dpplib.simulate import random
from dpplib.simulate.genealogy import Tree, place_tips

_SATURATED = 12.0  # expected events a site in the crown
_MAX_EVENTS = 128  # P(more) < 1e-80 below saturation

Counts = tuple[int, int, int, int, int, int]  # as in summaries.definitions


class Scratch(NamedTuple):
    reach: np.ndarray  # by node: crown length of all nodes before it, padded for the search
    hits: np.ndarray  # by node
    transitions: np.ndarray  # (nodes, 16)
    event_nodes: np.ndarray
    event_bases: np.ndarray


class _Shape(NamedTuple):
    n1: int
    n2: int
    root: int
    stem_1: int  # tips of population 1 on the stem's left side
    stem_2: int
    stem_length: float
    crown_length: float
    search_step: int


@allocating
def new_scratch(max_sequences: int) -> Scratch:
    nodes = 2 * max_sequences
    return Scratch(
        np.zeros(2 * nodes),
        np.zeros(nodes, np.uint32),
        np.zeros((nodes, 16)),
        np.zeros(_MAX_EVENTS, np.uint32),
        np.zeros(max(_MAX_EVENTS, nodes), np.uint8),
    )


@inlined
def _add(a: Counts, b: Counts, times: int) -> Counts:
    return (
        a[0] + times * b[0],
        a[1] + times * b[1],
        a[2] + times * b[2],
        a[3] + times * b[3],
        a[4] + times * b[4],
        a[5] + times * b[5],
    )


@inlined
def _two_base_site(copies_1: int, copies_2: int, n1: int, n2: int) -> Counts:
    within_1, within_2 = copies_1 * (n1 - copies_1), copies_2 * (n2 - copies_2)
    between = copies_1 * (n2 - copies_2) + copies_2 * (n1 - copies_1)
    return within_1, within_2, between, 1, int(within_1 > 0), int(within_2 > 0)


@inlined
def _of_base(copies: int, base: int) -> int:
    """`copies` of a base, packed so that all four bases of a site share one integer."""
    return copies << (16 * base)


@inlined
def _any_site(packed_1: int, packed_2: int, n1: int, n2: int) -> Counts:
    same_1 = same_2 = same_between = 0
    for base in range(4):
        copies_1, copies_2 = (packed_1 >> 16 * base) & 0xFFFF, (packed_2 >> 16 * base) & 0xFFFF
        same_1 += copies_1 * copies_1
        same_2 += copies_2 * copies_2
        same_between += copies_1 * copies_2
    within_1, within_2 = (n1 * n1 - same_1) >> 1, (n2 * n2 - same_2) >> 1
    between = n1 * n2 - same_between
    return within_1, within_2, between, int(between > 0), int(within_1 > 0), int(within_2 > 0)


@inlined
def _measure(tree: Tree, scratch: Scratch, n1: int, n2: int) -> _Shape:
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
    step = 1
    while 2 * step < root:
        step *= 2
    for node in range(root, 2 * step):
        scratch.reach[np.uint64(node)] = math.inf
    tips_1, tips_2 = np.int64(tree.tips_1[left]), np.int64(tree.tips_2[left])
    return _Shape(n1, n2, root, tips_1, tips_2, stem, crown, step)  # type: ignore[arg-type]


@inlined
def _crown_branch(stream: np.ndarray, scratch: Scratch, shape: _Shape) -> np.uint64:
    point = random.uniform(stream) * shape.crown_length
    node, step = np.uint64(0), np.uint64(shape.search_step)
    while step:
        node += if_true(scratch.reach[node + step] <= point, step)
        step >>= np.uint64(1)
    return node


@inlined
def _fill_transitions(row: Any, length: float, out: np.ndarray) -> None:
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
def pick_base(u: float, probabilities: np.ndarray, start: int) -> int:
    first = probabilities[np.uint64(start)]
    second = first + probabilities[np.uint64(start + 1)]
    third = second + probabilities[np.uint64(start + 2)]
    return int(u >= first) + int(u >= second) + int(u >= third)


@inlined
def _is_on_left(tree: Tree, shape: _Shape, node: np.uint64) -> int:
    return int(tree.first_tip[node] < shape.stem_1 + shape.stem_2)


@inlined
def _tips(tree: Tree, node: Any) -> tuple[int, int]:
    return np.int64(tree.tips_1[node]), np.int64(tree.tips_2[node])  # type: ignore[return-value]


@inlined
def _stem_ends(shape: _Shape, left: int, right: int) -> tuple[int, int]:
    return (
        _of_base(shape.stem_1, left) + _of_base(shape.n1 - shape.stem_1, right),
        _of_base(shape.stem_2, left) + _of_base(shape.n2 - shape.stem_2, right),
    )


@inlined
def _plain_sites(
    stream: np.ndarray, tree: Tree, scratch: Scratch, shape: _Shape, sites: int, total: Counts
) -> Counts:
    for _ in range(sites):
        scratch.hits[_crown_branch(stream, scratch, shape)] += 1
    for node in range(shape.root):
        tips_1, tips_2 = _tips(tree, node)
        total = _add(total, _two_base_site(tips_1, tips_2, shape.n1, shape.n2), scratch.hits[node])
    return total


@inlined
def _crossed_site(
    stream: np.ndarray, tree: Tree, scratch: Scratch, shape: _Shape, p_meets_far_base: float
) -> Counts:
    """Only which bases are equal matters, so the ends are called 0 and 1, and a new base 2."""
    node = _crown_branch(stream, scratch, shape)
    far = _is_on_left(tree, shape, node)
    new = 2 - int(random.uniform(stream) < p_meets_far_base) * (2 - far)
    change = _of_base(1, new) - _of_base(1, 1 - far)
    packed_1, packed_2 = _stem_ends(shape, 0, 1)
    tips_1, tips_2 = _tips(tree, node)
    return _any_site(packed_1 + tips_1 * change, packed_2 + tips_2 * change, shape.n1, shape.n2)


@inlined
def _at_least_two_events(stream: np.ndarray, mean: float, share_of_two: float) -> int:
    u, term, events = random.uniform(stream), share_of_two, 2
    while u >= term and events < _MAX_EVENTS and term > 0:
        u -= term
        events += 1
        term *= mean / events
    return events


@inlined
def _scatter_events(stream: np.ndarray, scratch: Scratch, shape: _Shape, events: int) -> None:
    """Fill `event_nodes` in falling order, which puts ancestors first."""
    for event in range(events):
        node = _crown_branch(stream, scratch, shape)
        for earlier in range(event):
            other = np.uint64(scratch.event_nodes[earlier])
            scratch.event_nodes[earlier], node = max(other, node), min(other, node)
        scratch.event_nodes[event] = node


@inlined
def _busy_site(
    stream: np.ndarray, row: Any, tree: Tree, scratch: Scratch, shape: _Shape, events: int
) -> Counts:
    _scatter_events(stream, scratch, shape, events)
    left = pick_base(random.uniform(stream), row.frequencies, 0)
    right = pick_base(random.uniform(stream), scratch.transitions[0], 4 * left)
    packed_1, packed_2 = _stem_ends(shape, left, right)
    for event in range(events):
        node = scratch.event_nodes[event]
        old = right + _is_on_left(tree, shape, node) * (left - right)
        for earlier in range(event):
            above = scratch.event_nodes[earlier]
            offset = np.uint32(tree.first_tip[node] - tree.first_tip[above])
            is_below = offset < tree.tips_1[above] + tree.tips_2[above]
            old += if_true(is_below, np.int64(scratch.event_bases[earlier]) - old)
        new = pick_base(random.uniform(stream), row.jump, 4 * old)
        scratch.event_bases[event] = new
        change = _of_base(1, new) - _of_base(1, old)
        tips_1, tips_2 = _tips(tree, node)
        packed_1, packed_2 = packed_1 + tips_1 * change, packed_2 + tips_2 * change
    return _any_site(packed_1, packed_2, shape.n1, shape.n2)


@kernel
def _saturated_locus(stream: np.ndarray, row: Any, tree: Tree, scratch: Scratch) -> Counts:
    n1, n2, bases = row.n1, row.n2, scratch.event_bases
    root = 2 * (n1 + n2) - 2
    for node in range(root):
        length = tree.time[tree.parent[node]] - tree.time[node]
        _fill_transitions(row, length, scratch.transitions[node])
    total = (0, 0, 0, 0, 0, 0)
    for _ in range(row.length):
        bases[root] = pick_base(random.uniform(stream), row.frequencies, 0)
        for node in range(root - 1, -1, -1):
            start = 4 * bases[tree.parent[node]]
            bases[node] = pick_base(random.uniform(stream), scratch.transitions[node], start)
        packed_1 = packed_2 = 0
        for tip in range(n1 + n2):
            packed_1 += _of_base(int(tip < n1), bases[tip])
            packed_2 += _of_base(int(tip >= n1), bases[tip])
        total = _add(total, _any_site(packed_1, packed_2, n1, n2), 1)
    return total


@inlined
def _stem_probabilities(row: Any, stem: np.ndarray) -> tuple[float, float, float]:
    """P(the ends differ); and, given a real change, that they do and that it meets the far base."""
    differ = differ_given_change = meets_far_base = 0.0
    for base in range(4):
        differ += row.frequencies[base] * (1 - stem[5 * base])
        differ_given_change += row.leaving[base] * (1 - stem[5 * base])
    for change in range(16):
        meets_far_base += row.flow[change] * stem[change]
    return differ, differ_given_change, meets_far_base


@inlined
def simulate_counts(stream: np.ndarray, row: Any, tree: Tree, scratch: Scratch) -> Counts:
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

    stem_site = _two_base_site(shape.stem_1, shape.stem_2, shape.n1, shape.n2)
    total = _add((0, 0, 0, 0, 0, 0), stem_site, stem_only)
    total = _plain_sites(stream, tree, scratch, shape, plain, total)
    if crossed + busy > 0:
        place_tips(tree, shape.root)
    for _ in range(crossed):
        site = _crossed_site(stream, tree, scratch, shape, meets_far_base / differ_given_change)
        total = _add(total, site, 1)
    for _ in range(busy):
        events = _at_least_two_events(stream, mean, p_none * mean * mean / 2 / (1 - p_calm))
        total = _add(total, _busy_site(stream, row, tree, scratch, shape, events), 1)
    return total
