"""The compiled engine for likelihood curves: the bases at each site of a pair's loci."""

import math
from typing import Any, NamedTuple

import numpy as np

from dpplib.runtime.compiling import entry_point, inlined, kernel
from dpplib.simulate import random
from dpplib.simulate.bases import pick_base
from dpplib.simulate.encoding import Design
from dpplib.simulate.genealogy import Tree, new_tree, simulate_tree
from dpplib.simulate.locus_histories import LocusHistories, history_at
from dpplib.simulate.prior import start_sequence_stream


class Calls(NamedTuple):
    """A pair's sites, grouped by locus and by the numbers of gene copies called.

    The groups are sorted by locus.
    """

    locus: np.ndarray  # (groups,): the index among the pair's loci
    called: np.ndarray  # (groups, 2): gene copies with a call
    sites: np.ndarray  # (groups,): the number of sites


class VariableSites(NamedTuple):
    group: np.ndarray  # (sites,): each site's group in the Calls
    copies: np.ndarray  # (sites, 2 populations, bases)


@inlined
def _total_length(tree: Tree, root: int) -> float:
    total = 0.0
    for node in range(root):
        total += tree.time[tree.parent[node]] - tree.time[node]
    return total


@kernel
def _evolve(stream: np.ndarray, row: Any, tree: Tree, p_event: float, bases: np.ndarray) -> None:
    """Fill `bases` (nodes,) for one site, given that it has at least one mutation event.

    `p_event` is the probability of that. The events fall along all branches laid end to end.
    """
    root = 2 * (row.n1 + row.n2) - 2
    ahead = -math.log1p(-random.uniform(stream) * p_event) / row.event_rate
    bases[root] = pick_base(random.uniform(stream), row.frequencies, 0)
    for node in range(root - 1, -1, -1):
        base = np.int64(bases[tree.parent[node]])
        ahead -= tree.time[tree.parent[node]] - tree.time[node]
        while ahead < 0:
            base = pick_base(random.uniform(stream), row.jump, 4 * base)  # type: ignore[assignment, arg-type]
            ahead += random.exponential(stream) / row.event_rate
        bases[node] = base


@inlined
def record_site(
    bases: np.ndarray, n1: int, calls: Calls, group: int, out: VariableSites, found: int
) -> bool:
    """Count a site's called bases into row `found` of `out`, and return whether the site varies.

    The called gene copies are taken to be each population's first tips. Once `out` is full, its
    last row is overwritten.
    """
    slot, varies = min(found, len(out.group) - 1), False
    out.group[slot] = group
    for population in range(2):
        copies = out.copies[slot, population]
        for base in range(4):
            copies[base] = 0
        for tip in range(population * n1, population * n1 + calls.called[group, population]):
            copies[bases[tip]] += 1
            varies |= bases[tip] != bases[0]
    return varies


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
    tree = new_tree(design.max_sequences)
    return _find_variable_sites(tree, design, loci, key, draw, pair, calls, out)


@entry_point
def _find_variable_sites(
    tree: Tree,
    design: Design,
    loci: LocusHistories,
    key: np.uint64,
    draw: int,
    pair: int,
    calls: Calls,
    out: VariableSites,
) -> int:
    stream, bases, found = np.zeros(1, np.uint64), np.zeros(len(tree.time), np.uint8), 0
    start_sequence_stream(stream, key, draw, pair)
    p_event = 0.0
    for group, locus in enumerate(calls.locus):
        row = design.rows[design.pair_starts[pair] + locus]
        if group == 0 or locus != calls.locus[group - 1]:
            simulate_tree(stream, tree, history_at(loci, 0, row), row.n1, row.n2)
            p_event = -math.expm1(-row.event_rate * _total_length(tree, 2 * (row.n1 + row.n2) - 2))
        for _ in range(random.binomial(stream, calls.sites[group], p_event)):
            _evolve(stream, row, tree, p_event, bases)
            found += record_site(bases, row.n1, calls, group, out, found)
    return found
