"""Which gene copies are probably mislabelled, or migrants.

A copy counts as a migrant if its lineage was in the other population when it first coalesced with
one of that population's copies, and at most half of its own population's copies descend from that
lineage. The sequences can hardly tell a wrong label from a recent migrant, so both count.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dpplib.curves.gene_trees.chain.forest import BOTH, FIRST, SECOND
from dpplib.curves.gene_trees.chain.parameters import bin_of
from dpplib.curves.gene_trees.chain.pools import Structure, history_at
from dpplib.curves.gene_trees.chain.state import Chain
from dpplib.curves.gene_trees.chain.structured import LocusHistory, log_density_barring
from dpplib.runtime.compiling import inlined, lean_entry_point


@inlined
def _last_of_its_side(nodes: np.ndarray, tip: int) -> int:
    """The root of the largest clade that holds this tip and only tips with the same label."""
    node: Any = np.uint32(tip)
    while nodes[nodes[node].parent].side != BOTH:
        node = nodes[node].parent
    return node


@inlined
def _is_minority(nodes: np.ndarray, locus: Any, clade: int) -> bool:
    tips = 0
    for tip in range(locus.first_tip, locus.first_coalescence):
        tips += _last_of_its_side(nodes, tip) == clade
    return 2 * tips <= (locus.n1 if nodes[clade].side == FIRST else locus.n2)


@inlined
def _chance_of_other_side(
    chain: Chain, structure: Structure, locus: Any, history: LocusHistory, clade: int
) -> float:
    """The probability that the clade's parent was in the other population."""
    forest, node = chain.forest, chain.forest.nodes[clade]
    own, other = (FIRST, SECOND) if node.side == FIRST else (SECOND, FIRST)
    abroad = log_density_barring(forest, locus, history, structure.lineages, node.parent, own)
    at_home = log_density_barring(forest, locus, history, structure.lineages, node.parent, other)
    return 1 / (1 + math.exp(at_home - abroad))


class MigrantTally(NamedTuple):
    """Weighted sums over some states of the chains."""

    by_node: np.ndarray  # (nodes,): the weighted sum of each tip's probability of being a migrant.
    weights: np.ndarray  # (nodes,): the sum of the weights.


@lean_entry_point
def add_migrants(
    chain: Chain, structure: Structure, weights: np.ndarray, tally: MigrantTally
) -> None:
    """Add the chain's present state to the tally.

    `weights` (pairs, bins) gives the state's weight by the bin that each pair's time is in.
    """
    nodes, parameters = chain.forest.nodes, chain.parameters
    for number in range(len(chain.forest.loci)):
        locus = chain.forest.loci[number]
        history = history_at(structure, parameters, locus, chain.populations[number])
        weight = weights[locus.pair, bin_of(parameters, parameters.pairs[locus.pair])]
        for tip in range(locus.first_tip, locus.first_coalescence):
            clade = _last_of_its_side(nodes, tip)
            tally.weights[tip] += weight
            if nodes[nodes[clade].parent].age < history.split and _is_minority(nodes, locus, clade):
                chance = _chance_of_other_side(chain, structure, locus, history, clade)
                tally.by_node[tip] += weight * chance
