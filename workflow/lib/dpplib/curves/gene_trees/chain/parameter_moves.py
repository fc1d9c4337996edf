"""Moves on the parameters, which either keep the gene trees fixed or *warp* their ages to follow.

The first kind mixes well where the sequences determine the trees, and the second kind where the
sequences say little about them.
"""

import math
from typing import Any

import numpy as np

from dpplib.curves.gene_trees.chain import coalescent, pruning, structured
from dpplib.curves.gene_trees.chain.forest import ANCESTOR, BOTH, FIRST, SECOND, Forest
from dpplib.curves.gene_trees.chain.jumps import jump
from dpplib.curves.gene_trees.chain.parameters import (
    Parameters,
    least_stretch,
    log_pooled_rate,
    log_prior_of_rates,
    log_prior_of_times,
    log_time_in_bins,
    set_populations,
    set_substitution,
    tabulated_log_prior,
)
from dpplib.curves.gene_trees.chain.pools import Structure, history_at
from dpplib.curves.gene_trees.chain.state import Chain
from dpplib.runtime.compiling import inlined, kernel
from dpplib.simulate import random

# A step is at least this fraction of the move's longest step, since very short steps achieve little
# (Yang & Rodriguez 2013).
_SHORTEST_STEP = 0.3
_NEGLIGIBLE = -40.0  # A time whose log density is this far below the peak is given a density of 0.


@kernel
def _log_prior(parameters: Parameters, terms: np.ndarray, move: Any) -> float:
    """Sum the terms of the log prior that this move can change."""
    total = log_prior_of_rates(parameters) if move.moves_rates else 0.0
    for term in range(move.first_term, move.stop_term):
        total += tabulated_log_prior(parameters, terms[term].parameter)
    log_pooled = log_pooled_rate(parameters)
    for pair in range(move.first_pair, move.stop_pair):
        total += log_prior_of_times(parameters, pair, log_pooled)
    return total


@inlined
def _stretch(old: np.ndarray, new: np.ndarray, side: int, is_ancestral: bool) -> float:
    """The factor by which the theta of a node's population grows.

    A node with tips from both populations may be in either, so it gets the geometric mean.
    """
    if is_ancestral:
        return new[ANCESTOR].theta / old[ANCESTOR].theta
    if side == BOTH:
        return math.sqrt(
            new[FIRST].theta * new[SECOND].theta / old[FIRST].theta / old[SECOND].theta
        )
    return new[side].theta / old[side].theta


@kernel
def _warp(forest: Forest, locus: Any, old: np.ndarray, new: np.ndarray) -> float:
    """Move the ages with the split and the thetas, and give the log Jacobian.

    A node older than the split has its distance from the split scaled by the ancestor's theta. An
    age near the present is scaled by its own population's theta, and one just below the split
    follows the split. The ages between those two change smoothly.
    """
    nodes, total = forest.nodes, 0.0
    before, split = old[ANCESTOR].split, new[ANCESTOR].split
    for index in range(locus.first_coalescence, locus.stop):
        node = nodes[forest.order[index]]
        age = node.age_before = node.age
        is_ancestral = age > before
        stretch = _stretch(old, new, node.side, is_ancestral)
        if is_ancestral:
            node.age = split + (age - before) * stretch
            total += math.log(stretch)
        else:
            bend = 1 + (stretch / split - 1 / before) * age
            node.age = stretch * age / bend
            total += math.log(stretch / bend**2)
        is_in_order = node.age > max(nodes[node.left].age, nodes[node.right].age)
        if not is_in_order or (node.age > split) != is_ancestral:
            total = -math.inf
    return total


@inlined
def _log_density(chain: Chain, structure: Structure | None, locus: Any, populations: Any) -> float:
    if structure is None:
        return coalescent.log_density(chain.forest, locus, populations)
    history = history_at(structure, chain.parameters, locus, populations)
    return structured.log_density(chain.forest, locus, history, structure.lineages)


@inlined
def _propose_populations(chain: Chain, structure: Structure | None, move: Any) -> float:
    forest, gain = chain.forest, 0.0
    for number in chain.moves.scopes[move.first_scope : move.stop_scope]:
        locus, proposed = forest.loci[number], chain.proposed[number]
        set_populations(chain.parameters, locus, proposed)
        if move.warps:
            gain += _warp(forest, locus, chain.populations[number], proposed)
        if gain == -math.inf:
            continue  # The remaining trees are still warped, since a rejection restores every one.
        locus.proposed_coalescent = _log_density(chain, structure, locus, proposed)
        locus.proposed_likelihood = locus.log_likelihood
        if move.warps:
            set_substitution(chain.parameters, locus)
            locus.proposed_likelihood = pruning.log_likelihood(forest, locus)
        gain += locus.proposed_coalescent - locus.log_coalescent
        gain += locus.proposed_likelihood - locus.log_likelihood
    return gain


@inlined
def _keep_populations(chain: Chain, move: Any) -> None:
    pruning.keep_messages(chain.forest)
    for number in chain.moves.scopes[move.first_scope : move.stop_scope]:
        locus = chain.forest.loci[number]
        locus.log_coalescent = locus.proposed_coalescent
        locus.log_likelihood = locus.proposed_likelihood
        for row in range(chain.populations.shape[1]):
            chain.populations[number, row] = chain.proposed[number, row]


@inlined
def _restore_trees(chain: Chain, move: Any) -> None:
    forest = chain.forest
    pruning.restore_messages(forest)
    for number in chain.moves.scopes[move.first_scope : move.stop_scope]:
        locus = forest.loci[number]
        set_substitution(chain.parameters, locus)
        for node in range(locus.first_coalescence, locus.stop):
            forest.nodes[node].age = forest.nodes[node].age_before


@inlined
def _propose_parameters(chain: Chain, structure: Structure | None, move: Any) -> float:
    """Take the move's step and any jump. Gives the log of the prior ratio times Hastings ratio."""
    logs, terms = chain.parameters.logs, chain.moves.terms
    step = move.step * (_SHORTEST_STEP + (1 - _SHORTEST_STEP) * random.uniform(chain.stream))
    step *= 2 * random.integer(chain.stream, 2) - 1
    gain = -_log_prior(chain.parameters, terms, move)
    old_time = logs[chain.parameters.pairs[move.first_pair].time]
    for term in range(move.first_term, move.stop_term):
        terms[term].before = logs[terms[term].parameter]
        logs[terms[term].parameter] += step * terms[term].slope
    if structure is not None:  # noqa: SIM102 (numba leaves out only a plain test for None)
        if move.jump:
            gain += jump(chain, structure, move, old_time)
    return gain + _log_prior(chain.parameters, terms, move)


@inlined
def _restore_parameters(chain: Chain, move: Any) -> None:
    terms = chain.moves.terms
    for term in range(move.first_term, move.stop_term):
        chain.parameters.logs[terms[term].parameter] = terms[term].before


@kernel
def move_parameters(chain: Chain, structure: Structure | None, move: Any) -> bool:
    """Try one move by Metropolis-Hastings, and say whether it was accepted."""
    gain = _propose_parameters(chain, structure, move)
    is_possible = gain > -math.inf
    if is_possible:
        gain += _propose_populations(chain, structure, move)
        if gain > -random.exponential(chain.stream):
            _keep_populations(chain, move)
            return True
    _restore_parameters(chain, move)
    if is_possible and move.warps:
        _restore_trees(chain, move)
    return False


@inlined
def _list_stretches(chain: Chain, number: int) -> int:
    """List the factors that would move the time to the same relative position within each bin.

    Returns the first bin that the end of regrowth allows.
    """
    parameters, pair = chain.parameters, chain.parameters.pairs[number]
    scaled = math.exp(parameters.logs[pair.time] + log_pooled_rate(parameters))
    log_time, least = log_time_in_bins(pair, scaled), least_stretch(parameters, pair)
    rise, time = math.expm1(pair.bin_width), pair.offset * math.expm1(log_time % 1 * pair.bin_width)
    first = 0
    for i in range(len(chain.stretches)):
        chain.stretches[i] = time / scaled
        first += chain.stretches[i] <= least
        time += (time + pair.offset) * rise
    return first


@kernel
def redraw_time(chain: Chain, number: int, visits: np.ndarray) -> None:
    """Draw a pair's time given its trees, by Gibbs, and add each bin's probability to `visits`."""
    forest, pair, densities = chain.forest, chain.parameters.pairs[number], chain.densities
    first, stop = _list_stretches(chain, number), len(densities)
    for i in range(first, stop):
        densities[i] = chain.parameters.log_time_weights[number, i]
    for locus in range(pair.first_locus, pair.stop_locus):
        stop = first + coalescent.add_log_densities(
            forest,
            forest.loci[locus],
            chain.populations[locus],
            chain.stretches[first:stop],
            densities[first:stop],
        )
    peak, total = -math.inf, 0.0
    for i in range(first, stop):
        peak = max(peak, densities[i])
    for i in range(first, stop):
        densities[i] = math.exp(densities[i] - peak) if densities[i] - peak > _NEGLIGIBLE else 0.0
        if pair.has_bottleneck:  # the end of regrowth has a density of 1 / time
            densities[i] *= chain.stretches[first] / chain.stretches[i]
        total += densities[i]
    point, stretch = random.uniform(chain.stream) * total, 1.0
    for i in range(first, stop):
        visits[i] += densities[i] / total
        stretch = chain.stretches[i] if point >= 0 else stretch
        point -= densities[i]
    chain.parameters.logs[pair.time] += math.log(stretch)
