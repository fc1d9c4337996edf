"""The coalescent of one locus in two populations that split from one.

Tips come first, population 1 before 2, and a parent's number is above its children's.
"""

from typing import NamedTuple

import numpy as np

from dpplib.runtime.compiling import inlined, kernel
from dpplib.simulate import random
from dpplib.simulate.clock import Clock, new_clock, next_coalescence, reading_at, time_at, wait
from dpplib.simulate.locus_histories import History


class Tree(NamedTuple):
    """Arrays by node, reused from locus to locus."""

    time: np.ndarray
    parent: np.ndarray
    tips_1: np.ndarray  # tips of population 1 at or below the node
    tips_2: np.ndarray
    first_tip: np.ndarray  # where the node's tips start, were all tips listed left to right
    lineages: np.ndarray  # not yet coalesced: population 1 from 0, population 2 from n


def new_tree(max_sequences: int) -> Tree:
    nodes = 2 * max_sequences
    integers = np.zeros((5, nodes), np.uint32)
    return Tree(np.zeros(nodes), integers[0], integers[1], integers[2], integers[3], integers[4])


@inlined
def _join(stream: np.ndarray, tree: Tree, start: int, count: int, node: int) -> None:
    """Replace two of the `count` lineages listed from `start` by their parent, `node`."""
    i, j = random.two_integers(stream, count, count - 1)
    first, second, new = np.uint64(start + i), np.uint64(start + j), np.uint64(node)
    left = tree.lineages[first]
    tree.lineages[first] = tree.lineages[np.uint64(start + count - 1)]
    right = tree.lineages[second]
    tree.lineages[second] = node
    tree.parent[left] = tree.parent[right] = node
    tree.first_tip[left] = 0
    tree.first_tip[right] = tree.tips_1[left] + tree.tips_2[left]
    tree.tips_1[new] = tree.tips_1[left] + tree.tips_1[right]
    tree.tips_2[new] = tree.tips_2[left] + tree.tips_2[right]


@inlined
def _coalesce_alone(
    stream: np.ndarray,
    tree: Tree,
    start: int,
    count: int,
    node: int,
    size: float,
    clock: Clock,
    split: float,
) -> int:
    """Returns the lineages left at the split."""
    reading, end, first_node = 0.0, reading_at(clock, split), node
    while count > 1:
        reading += wait(stream, size, count)
        if reading >= end:
            break
        tree.time[np.uint64(node)] = reading
        _join(stream, tree, start, count, node)
        count, node = count - 1, node + 1
    for joined in range(np.uint64(first_node), np.uint64(node)):  # apart, the logarithms overlap
        tree.time[joined] = time_at(clock, tree.time[joined])
    return count


@inlined
def _migrate(stream: np.ndarray, tree: Tree, start: int, count: int, free_place: int) -> None:
    mover = start + random.integer(stream, count)
    tree.lineages[free_place] = tree.lineages[mover]
    tree.lineages[mover] = tree.lineages[start + count - 1]


@kernel
def _coalesce_with_migration(
    stream: np.ndarray, tree: Tree, history: History, k1: int, k2: int
) -> tuple[int, int]:
    n, now = k1 + k2, 0.0
    clock_1 = new_clock(history.bottleneck_1, history.growth_end)
    clock_2 = new_clock(history.bottleneck_2, history.growth_end)
    while k1 + k2 > 1:
        in_1 = next_coalescence(stream, clock_1, history.size_1, k1, now)
        in_2 = next_coalescence(stream, clock_2, history.size_2, k2, now)
        move = now + random.exponential(stream) / ((k1 + k2) * history.migration_rate)
        now = min(in_1, in_2, move)
        if now >= history.split:
            break
        node = 2 * n - k1 - k2
        tree.time[node] = now
        if now == in_1:
            _join(stream, tree, 0, k1, node)
            k1 -= 1
        elif now == in_2:
            _join(stream, tree, n, k2, node)
            k2 -= 1
        elif random.integer(stream, k1 + k2) < k1:
            _migrate(stream, tree, 0, k1, n + k2)
            k1, k2 = k1 - 1, k2 + 1
        else:
            _migrate(stream, tree, n, k2, k1)
            k1, k2 = k1 + 1, k2 - 1
    return k1, k2


@inlined
def _plant_tips(tree: Tree, n1: int, n2: int) -> None:
    n = n1 + n2
    for tip in range(n):
        tree.time[tip] = 0.0
        tree.tips_1[tip] = tip < n1
        tree.tips_2[tip] = tip >= n1
        tree.lineages[np.uint64(tip if tip < n1 else tip + n2)] = tip


@inlined
def simulate_tree(stream: np.ndarray, tree: Tree, history: History, n1: int, n2: int) -> None:
    n, split = n1 + n2, history.split
    _plant_tips(tree, n1, n2)
    if history.migration_rate > 0:
        k1, k2 = _coalesce_with_migration(stream, tree, history, n1, n2)
    else:
        clock = new_clock(history.bottleneck_1, history.growth_end)
        k1 = _coalesce_alone(stream, tree, 0, n1, n, history.size_1, clock, split)
        clock = new_clock(history.bottleneck_2, history.growth_end)
        k2 = _coalesce_alone(stream, tree, n, n2, n + n1 - k1, history.size_2, clock, split)
    for i in range(k2):
        tree.lineages[np.uint64(k1 + i)] = tree.lineages[np.uint64(n + i)]
    now = split
    for count in range(k1 + k2, 1, -1):
        now += wait(stream, history.size_ancestor, count)
        tree.time[np.uint64(2 * n - count)] = now
        _join(stream, tree, 0, count, 2 * n - count)


@inlined
def place_tips(tree: Tree, root: int) -> None:
    """Turn `first_tip` from an offset within the parent into a place among all tips."""
    tree.first_tip[root] = 0
    for node in range(root - 1, -1, -1):
        tree.first_tip[np.uint64(node)] += tree.first_tip[tree.parent[np.uint64(node)]]
