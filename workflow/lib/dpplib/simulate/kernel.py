"""The compiled engine without recombination: from a locus's history to its statistics."""

from typing import Any, NamedTuple

import numpy as np

from dpplib.model.history import History
from dpplib.runtime.compiling import inlined, lean_entry_point, pasted
from dpplib.simulate.bases import Counts
from dpplib.simulate.encoding import Design
from dpplib.simulate.genealogy import Tree, new_tree, simulate_tree
from dpplib.simulate.locus_histories import LocusHistories, history_at, paper_history
from dpplib.simulate.mutation import Scratch, new_scratch, simulate_counts
from dpplib.simulate.prior import Parameters, pair_parameters, start_sequence_stream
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
    """Fill `out` (STATISTICS,) from a locus's counts."""
    _, _, _, varying, _, _ = counts
    for statistic, value in enumerate(_statistics_of(counts, row.weights)):
        out[statistic] = value if varying else 0.0


@pasted
def simulate_locus(work: Workspace, row: Any, history: History, out: np.ndarray) -> None:
    simulate_tree(work.stream, work.tree, history, row.n1, row.n2)
    write_statistics(simulate_counts(work.stream, row, work.tree, work.scratch), row, out)


@lean_entry_point
def _simulate(
    work: Workspace,
    design: Design,
    given: Parameters,
    loci: LocusHistories | None,
    key: np.uint64,
    draws: np.ndarray,
    out: np.ndarray,
) -> None:
    for i in range(len(draws)):
        for pair in range(len(design.pair_starts) - 1):
            start_sequence_stream(work.stream, key, draws[i], pair)
            for j in range(design.pair_starts[pair], design.pair_starts[pair + 1]):
                row = design.rows[j]
                if loci is None:
                    drawn = pair_parameters(given.pairs[i, pair])
                    rate = given.locus_rates[i, row.locus]
                    history = paper_history(design, row, drawn, given.times[i, pair], rate)
                    simulate_locus(work, row, history, out[i, row.position])
                else:
                    simulate_locus(work, row, history_at(loci, i, row), out[i, row.position])


def fill_simulated_statistics(
    design: Design,
    given: Parameters,
    loci: LocusHistories | None,
    key: np.uint64,
    draws: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out` (draws, alignments, STATISTICS).

    If `loci` is None, each locus gets the paper's history, built from `given` when it is needed.
    That is a little faster than building all histories first.
    """
    _simulate(new_workspace(design), design, given, loci, key, draws, out)
