"""The compiled engine without recombination: from a locus's history to its statistics."""

from typing import Any, NamedTuple

import numpy as np

from dpplib.runtime.compiling import entry_point, inlined, kernel
from dpplib.simulate.bases import Counts
from dpplib.simulate.encoding import Design
from dpplib.simulate.genealogy import Tree, new_tree, simulate_tree
from dpplib.simulate.locus_histories import History, drawn_history
from dpplib.simulate.mutation import Scratch, new_scratch, simulate_counts
from dpplib.simulate.prior import Parameters, start_sequence_stream
from dpplib.summaries.definitions import statistics_of

_statistics_of = inlined(statistics_of)


class Workspace(NamedTuple):
    stream: np.ndarray
    tree: Tree
    scratch: Scratch


def new_workspace(design: Design) -> Workspace:
    size = design.max_sequences
    return Workspace(np.zeros(1, np.uint64), new_tree(size), new_scratch(size))


@inlined
def write_statistics(counts: Counts, row: Any, out: np.ndarray) -> None:
    """out: (STATISTICS,)."""
    _, _, _, varying, _, _ = counts
    for statistic, value in enumerate(_statistics_of(counts, row.weights)):
        out[statistic] = value if varying else 0.0


@inlined
def simulate_locus(work: Workspace, row: Any, history: History, out: np.ndarray) -> None:
    simulate_tree(work.stream, work.tree, history, row.n1, row.n2)
    write_statistics(simulate_counts(work.stream, row, work.tree, work.scratch), row, out)


@kernel
def _simulate_draws(
    work: Workspace,
    design: Design,
    given: Parameters,
    key: np.uint64,
    draws: np.ndarray,
    out: np.ndarray,
) -> None:
    for i in range(len(draws)):
        for pair in range(len(design.pair_starts) - 1):
            start_sequence_stream(work.stream, key, draws[i], pair)
            for j in range(design.pair_starts[pair], design.pair_starts[pair + 1]):
                row = design.rows[j]
                history = drawn_history(design, given, i, pair, row)
                simulate_locus(work, row, history, out[i, row.position])


@entry_point
def _simulate(
    work: Workspace,
    design: Design,
    given: Parameters,
    key: np.uint64,
    draws: np.ndarray,
    out: np.ndarray,
) -> None:
    _simulate_draws(work, design, given, key, draws, out)


def fill_simulated_statistics(
    design: Design, given: Parameters, key: np.uint64, draws: np.ndarray, out: np.ndarray
) -> None:
    """out: (draws, alignments, STATISTICS)."""
    _simulate(new_workspace(design), design, given, key, draws, out)
