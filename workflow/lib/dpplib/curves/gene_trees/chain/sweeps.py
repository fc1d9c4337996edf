"""Running a chain under isolation: each sweep tries every kind of move."""

import math
from typing import Any

import numpy as np

from dpplib.curves.gene_trees.chain import coalescent, pruning
from dpplib.curves.gene_trees.chain.forest import ANCESTOR, sort_nodes
from dpplib.curves.gene_trees.chain.parameter_moves import move_parameters, redraw_time
from dpplib.curves.gene_trees.chain.parameters import set_populations, set_substitution
from dpplib.curves.gene_trees.chain.phase_moves import flip_and_jump, flip_phase, flip_site
from dpplib.curves.gene_trees.chain.state import Chain
from dpplib.curves.gene_trees.chain.tree_moves import move_subtree
from dpplib.runtime.compiling import inlined, lean_entry_point, pasted

# Steps are tuned towards this acceptance rate, which trades their length against rejections.
_BEST_ACCEPTANCE = 0.35
_LONGEST_STEP = 5.0  # This stops a step from growing without bound where the posterior is flat.
# A sweep tries only so many of each phase move that needs the whole tree's likelihood anew.
COSTLY_FLIPS = 3


@pasted
def prepare(chain: Chain) -> None:
    """Compute each locus's populations, substitution model and likelihood from scratch."""
    for number in range(len(chain.forest.loci)):
        locus = chain.forest.loci[number]
        set_populations(chain.parameters, locus, chain.populations[number])
        set_substitution(chain.parameters, locus)
        locus.log_likelihood = pruning.log_likelihood(chain.forest, locus)
    pruning.keep_messages(chain.forest)


@inlined
def tune(move: Any, was_accepted: bool, speed: float) -> None:
    surplus = was_accepted - _BEST_ACCEPTANCE
    move.step = min(move.step * math.exp(speed * surplus), _LONGEST_STEP)


@pasted
def _move_tree(chain: Chain, number: int) -> None:
    forest, locus, populations = chain.forest, chain.forest.loci[number], chain.populations[number]
    tips = locus.n1 + locus.n2
    coalescent.list_hazards(forest, locus, populations)
    for move in range(2 * tips):
        move_subtree(chain.stream, forest, locus, populations, move % 3 == 0)
    for _ in range(min(locus.heterozygotes, tips)):
        flip_phase(chain.stream, forest, locus)
    sort_nodes(forest, locus)
    if locus.heterozygotes:
        for _ in range(COSTLY_FLIPS):
            flip_site(chain.stream, forest, locus)
            flip_and_jump(chain.stream, forest, locus, populations[ANCESTOR].split)
        sort_nodes(forest, locus)


@pasted
def _sweep(chain: Chain, tuning: float, visits: np.ndarray) -> None:
    loci = chain.forest.loci
    for number in range(len(loci)):
        _move_tree(chain, number)
    for pair in range(len(visits)):
        redraw_time(chain, pair, visits[pair])
    for number in range(len(loci)):
        locus, populations = loci[number], chain.populations[number]
        set_populations(chain.parameters, locus, populations)
        locus.log_coalescent = coalescent.log_density(chain.forest, locus, populations)
    for number in range(len(chain.moves.moves)):
        move = chain.moves.moves[number]
        tune(move, move_parameters(chain, None, move), tuning)


@lean_entry_point
def run(
    chain: Chain, sweeps_per_draw: int, tuning: float, visits: np.ndarray, draws: np.ndarray
) -> None:
    """Fill `draws` with log parameters, and add to the `visits` (batches, pairs, bins).

    With `tuning` above 0, the steps adapt at that speed.
    """
    prepare(chain)
    for draw in range(len(draws)):
        for _ in range(sweeps_per_draw):
            _sweep(chain, tuning, visits[draw * len(visits) // len(draws)])
        for index, value in enumerate(chain.parameters.logs):
            draws[draw, index] = value
