"""Running a chain whose lineages may be in either population."""

from typing import Any

import numpy as np

from dpplib.curves.gene_trees.chain import pruning, structured
from dpplib.curves.gene_trees.chain.forest import sort_nodes
from dpplib.curves.gene_trees.chain.parameter_moves import move_parameters
from dpplib.curves.gene_trees.chain.parameters import bin_of
from dpplib.curves.gene_trees.chain.phase_moves import (
    flip_phase,
    flip_site,
    propose_flip_and_jump,
    undo_flip_and_jump,
)
from dpplib.curves.gene_trees.chain.pools import Structure, history_at
from dpplib.curves.gene_trees.chain.state import Chain
from dpplib.curves.gene_trees.chain.structured import Lineages, LocusHistory
from dpplib.curves.gene_trees.chain.sweeps import COSTLY_FLIPS, prepare, tune
from dpplib.curves.gene_trees.chain.tree_moves import is_accepted, propose_regraft, undo_regraft
from dpplib.runtime.compiling import inlined, kernel, lean_entry_point, pasted

_NO_SPLIT = -1.0  # Proposals that take this for the split let any two lineages meet at any age.


@inlined
def _is_kept(chain: Chain, locus: Any, density: float, likelihood: float, hastings: float) -> bool:
    gain = hastings + density - locus.log_coalescent
    if is_accepted(chain.stream, chain.forest, locus, likelihood, gain):
        locus.log_coalescent = density
        return True
    return False


@kernel
def _move_subtree(
    chain: Chain, locus: Any, history: LocusHistory, lineages: Lineages, jumps: bool
) -> None:
    forest = chain.forest
    regraft = propose_regraft(chain.stream, forest, locus, _NO_SPLIT, jumps)
    if not regraft.is_made:
        return
    density = structured.log_density(forest, locus, history, lineages)
    new = pruning.log_likelihood_above(
        forest, locus, regraft.child, regraft.sibling, regraft.target
    )
    if not _is_kept(chain, locus, density, new, regraft.hastings):
        undo_regraft(forest.nodes, locus, regraft)


@kernel
def _flip_and_jump(chain: Chain, locus: Any, history: LocusHistory, lineages: Lineages) -> None:
    forest = chain.forest
    flip = propose_flip_and_jump(chain.stream, forest, locus, _NO_SPLIT)
    density = structured.log_density(forest, locus, history, lineages)
    if not _is_kept(chain, locus, density, pruning.log_likelihood(forest, locus), 0.0):
        undo_flip_and_jump(forest, locus, flip)


@pasted
def _move_tree(chain: Chain, structure: Structure, number: int) -> None:
    forest, locus, lineages = chain.forest, chain.forest.loci[number], structure.lineages
    history = history_at(structure, chain.parameters, locus, chain.populations[number])
    locus.log_coalescent = structured.log_density(forest, locus, history, lineages)
    tips = locus.n1 + locus.n2
    for move in range(2 * tips):
        _move_subtree(chain, locus, history, lineages, move % 3 == 0)
    for _ in range(min(locus.heterozygotes, tips)):
        flip_phase(chain.stream, forest, locus)
    sort_nodes(forest, locus)
    if locus.heterozygotes:
        for _ in range(COSTLY_FLIPS):
            flip_site(chain.stream, forest, locus)
            _flip_and_jump(chain, locus, history, lineages)
        sort_nodes(forest, locus)


@pasted
def _sweep(chain: Chain, structure: Structure, tuning: float, visits: np.ndarray) -> None:
    for number in range(len(chain.forest.loci)):
        _move_tree(chain, structure, number)
    for number in range(len(chain.moves.moves)):
        move = chain.moves.moves[number]
        was_accepted = move_parameters(chain, structure, move)
        tune(move, was_accepted, tuning if move.warps else 0.0)
        if move.counts_visit:
            pair = chain.parameters.pairs[move.first_pair]
            visits[move.first_pair, bin_of(chain.parameters, pair)] += 1


@lean_entry_point
def run_structured(
    chain: Chain,
    structure: Structure,
    sweeps_per_draw: int,
    tuning: float,
    visits: np.ndarray,
    draws: np.ndarray,
) -> None:
    """Fill `draws` with log parameters, and add to the `visits` (batches, pairs, bins).

    With `tuning` above 0, the steps of the moves that warp the trees adapt at that speed.
    """
    prepare(chain)
    for draw in range(len(draws)):
        for _ in range(sweeps_per_draw):
            _sweep(chain, structure, tuning, visits[draw * len(visits) // len(draws)])
        for index, value in enumerate(chain.parameters.logs):
            draws[draw, index] = value
