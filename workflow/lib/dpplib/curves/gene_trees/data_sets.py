"""The sequences of simulated data sets, from msprime, with the gaps and phase of the real ones."""

from collections.abc import Iterator

import numpy as np

from dpplib.model.history import History
from dpplib.model.layout import Alignment
from dpplib.simulate.msprime_engine import BASES, simulate_tree_sequence
from dpplib.simulate.simulator import Simulator
from dpplib.sites.pair_data import PairData
from dpplib.summaries.sequences import Sequences


def simulate_pair(
    simulator: Simulator, number: int, pair: str, like: PairData | None = None
) -> Iterator[Sequences]:
    layout, loci = simulator.model.layout, simulator.histories(simulator.parameters([number]))
    for locus, row in enumerate(layout.rows_of_pairs[layout.pairs.index(pair)]):
        rng = np.random.default_rng([int(simulator.key), number, row])
        history, recombination = loci.histories.one(0, row), loci.recombination[0, row]
        calls = _simulate_calls(layout.alignments[row], history, recombination, rng)
        if like and like.sequences:
            yield as_read(calls, like.sequences[locus])
        else:
            yield Sequences(calls, [""] * len(calls), np.zeros(0, int))


def as_read(calls: np.ndarray, like: Sequences) -> Sequences:
    """Blank the calls that real sequences lack, and forget the phase where theirs is unknown."""
    calls = calls * (like.calls != 0)
    for row in like.unphased:
        calls[row : row + 2].sort(axis=0)
    return like._replace(calls=calls)


def _simulate_calls(
    row: Alignment, history: History, recombination: float, rng: np.random.Generator
) -> np.ndarray:
    trees = simulate_tree_sequence(row, history, rng, recombination)
    bases = np.tile(rng.choice(len(BASES), row.length, p=row.frequencies), (row.n1 + row.n2, 1))
    if trees.num_sites:
        bases[:, trees.sites_position.astype(int)] = trees.genotype_matrix(alleles=BASES).T
    return (1 << bases).astype(np.uint8)
