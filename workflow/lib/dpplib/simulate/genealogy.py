"""The coalescent of one locus in two populations that split from one.

Nodes are numbered with the tips first, population 1 before 2. A parent has a higher number than
its children.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dpplib.model.history import History
from dpplib.runtime.compiling import inlined, kernel
from dpplib.simulate import random
from dpplib.simulate.clock import (
    Clock,
    constant_clock,
    has_migration,
    new_clock,
    next_coalescence,
    next_move,
    pick_migrant,
    time_at,
    wait,
)


class Tree(NamedTuple):
    """A gene tree as arrays indexed by node, which are reused from locus to locus."""

    time: np.ndarray
    parent: np.ndarray
    tips_1: np.ndarray  # tips of population 1 at or below the node
    tips_2: np.ndarray
    # The position of the node's first tip when tips are listed from left to right. It is relative
    # to the parent's first tip until `position_tips` is called.
    first_tip: np.ndarray
    # The nodes that have not yet coalesced. Population 1's are listed from index 0, and population
    # 2's from index n1 + n2.
    lineages: np.ndarray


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
def _cross_epoch(
    stream: np.ndarray, tree: Tree, start: int, count: int, node: int, clock: Clock, reading: float
) -> tuple[int, float]:
    """Coalesce the `count` lineages listed from `start` through one epoch without migration.

    The first coalescence is at `reading` on the clock, and makes the node `node`. Returns the
    number of lineages left, and the reading of the next epoch's clock at which two more coalesce.
    """
    first_node = node
    while reading < clock.final_reading:
        tree.time[np.uint64(node)] = reading
        _join(stream, tree, start, count, node)
        count, node = count - 1, node + 1
        reading += wait(stream, count)
    # Readings become times in a loop of their own, where the processor can overlap the logarithms.
    for joined in range(np.uint64(first_node), np.uint64(node)):
        tree.time[joined] = time_at(clock, tree.time[joined])
    return count, reading - clock.final_reading


@inlined
def _coalesce_alone(
    stream: np.ndarray, tree: Tree, epochs: Any, population: int, start: int, count: int, node: int
) -> int:
    """Follow one isolated population back to the split. Returns the lineages left there."""
    now, reading, left = 0.0, wait(stream, count), count
    for epoch in epochs:
        clock = new_clock(now, epoch, population)
        left, reading = _cross_epoch(stream, tree, start, left, node + count - left, clock, reading)
        now = epoch.end
    return left


@inlined
def _migrate(stream: np.ndarray, tree: Tree, start: int, count: int, free_slot: int) -> None:
    """Move a random one of the `count` lineages listed from `start` to `free_slot`."""
    mover = start + random.integer(stream, count)
    tree.lineages[free_slot] = tree.lineages[mover]
    tree.lineages[mover] = tree.lineages[start + count - 1]


@kernel
def _coalesce_with_migration(
    stream: np.ndarray, tree: Tree, epochs: Any, k1: int, k2: int
) -> tuple[int, int]:
    """Follow both populations back to the split. Returns the lineages left in each."""
    n, now = k1 + k2, 0.0
    while k1 + k2 > 1:
        in_1 = next_coalescence(stream, epochs, 0, k1, now)
        in_2 = next_coalescence(stream, epochs, 1, k2, now)
        move = next_move(stream, epochs, k1, k2, 0.0, now)
        now = min(in_1, in_2, move.time)
        if now == math.inf:
            break
        node = 2 * n - k1 - k2
        tree.time[node] = now
        if now == in_1:
            _join(stream, tree, 0, k1, node)
            k1 -= 1
        elif now == in_2:
            _join(stream, tree, n, k2, node)
            k2 -= 1
        elif pick_migrant(stream, move, k1, k2)[0] == 0:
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
    """Fill `tree` with a gene tree of n1 + n2 gene copies, with times in substitutions per site."""
    n, epochs = n1 + n2, history.descendants
    _plant_tips(tree, n1, n2)
    if has_migration(epochs):
        k1, k2 = _coalesce_with_migration(stream, tree, epochs, n1, n2)
    else:
        k1 = _coalesce_alone(stream, tree, epochs, 0, 0, n1, n)
        k2 = _coalesce_alone(stream, tree, epochs, 1, n, n2, n + n1 - k1)

    for i in range(k2):
        tree.lineages[np.uint64(k1 + i)] = tree.lineages[np.uint64(n + i)]
    now, left, reading = epochs[-1].end, k1 + k2, wait(stream, k1 + k2)
    for epoch in history.ancestor:
        clock = constant_clock(now, epoch.end, epoch.theta)
        left, reading = _cross_epoch(stream, tree, 0, left, 2 * n - left, clock, reading)
        now = epoch.end


@inlined
def position_tips(tree: Tree, root: int) -> None:
    """Turn `first_tip` from an offset within the parent into a position among all tips."""
    tree.first_tip[root] = 0
    for node in range(root - 1, -1, -1):
        tree.first_tip[np.uint64(node)] += tree.first_tip[tree.parent[np.uint64(node)]]
