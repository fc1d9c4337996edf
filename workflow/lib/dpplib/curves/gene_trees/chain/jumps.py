"""Jumps: proposals that redraw a part of a pair's history while its gene trees stay fixed.

A young split with isolation and an old split with migrants can give the same gene trees. Small
steps cross only slowly between those two modes of the posterior.
"""

import math
from typing import Any

import numpy as np

from dpplib.curves.gene_trees.chain.forest import ANCESTOR, FIRST, SECOND
from dpplib.curves.gene_trees.chain.parameters import log_pooled_rate, log_time_in_bins
from dpplib.curves.gene_trees.chain.pools import Structure, draw_at
from dpplib.curves.gene_trees.chain.state import (
    NEW_ANCESTRY,
    NEW_GENE_FLOW,
    NEW_SIZES,
    NEW_TIME,
    SAME_DRIFT,
    Chain,
)
from dpplib.runtime.compiling import inlined
from dpplib.simulate import random

# A new draw comes from the part of its pool that holds the present one, after fewer than
# _MOST_HALVINGS halvings. Smaller parts give more similar histories, which are accepted more often
# but move less far. The whole pool gets _MORE_OFTEN_ANYWHERE extra chances. The jumps were chosen
# on the pairs that scripts/verification/few_genes.py simulates with seed 1.
_MOST_HALVINGS, _MORE_OFTEN_ANYWHERE = 11, 4
_BELOW_1 = 1 - 1e-9  # so that no position is rounded up to 1


@inlined
def _log_proposal(pair: Any, below: np.ndarray, scaled_time: float) -> float:
    """The log density with which a jump proposes the logarithm of that time, up to a constant."""
    number = min(int(log_time_in_bins(pair, scaled_time)), len(below) - 2)
    return math.log((below[number + 1] - below[number]) * scaled_time / (scaled_time + pair.offset))


@inlined
def _redraw_time(chain: Chain, pair: Any, below: np.ndarray) -> float:
    """Draw a time from the distribution function `below`, and give the log Hastings ratio."""
    share, low, high = random.uniform(chain.stream), 0, len(below) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if below[middle] <= share else (low, middle)
    logs, log_pooled = chain.parameters.logs, log_pooled_rate(chain.parameters)
    old = math.exp(logs[pair.time] + log_pooled)
    new = pair.offset * math.expm1((low + random.uniform(chain.stream)) * pair.bin_width)
    logs[pair.time] = math.log(new) - log_pooled
    return _log_proposal(pair, below, old) - _log_proposal(pair, below, new)


@inlined
def _redraw_position(chain: Chain, index: int, log_weights: np.ndarray) -> float:
    """Draw a position from the whole pool, or from the present one's half, quarter and so on.

    Returns the log of the ratio of the new draw's prior weight to the old draw's.
    """
    stream, logs = chain.stream, chain.parameters.logs
    halvings = random.integer(stream, _MOST_HALVINGS + _MORE_OFTEN_ANYWHERE) - _MORE_OFTEN_ANYWHERE
    parts, old = 1 << max(halvings, 0), logs[index]
    logs[index] = (math.floor(old * parts) + random.uniform(stream) * _BELOW_1) / parts
    return log_weights[draw_at(log_weights, logs[index])] - log_weights[draw_at(log_weights, old)]


@inlined
def _rate_times_theta(sizes: np.ndarray, draw: int, side: int, share_of_time: float) -> float:
    number = 0
    while sizes[draw, number].end < share_of_time:
        number += 1
    return sizes[draw, number].per_theta[side]


@inlined
def _keep_drift(chain: Chain, pair: Any, sizes: np.ndarray, old_draw: int, old_time: float) -> None:
    """Rescale the thetas so that a jump keeps the population sizes at one tree's coalescences.

    The geometric mean of those sizes is kept, for a random locus. A gene tree informs the sizes at
    its coalescences, whereas a theta is a mean over the whole time since the split.
    """
    logs, forest = chain.parameters.logs, chain.forest
    number = pair.first_locus + random.integer(chain.stream, pair.stop_locus - pair.first_locus)
    locus, draw = forest.loci[number], draw_at(sizes, logs[pair.sizes])
    old_split = chain.populations[number, ANCESTOR].split
    split = old_split * math.exp(logs[pair.time] - old_time)
    for side, index in ((FIRST, pair.first), (SECOND, pair.second)):
        product, count = 1.0, 0
        for node in forest.nodes[locus.first_coalescence : locus.stop]:
            if node.side == side and node.age < min(split, old_split):
                product *= _rate_times_theta(sizes, draw, side, node.age / split)
                product /= _rate_times_theta(sizes, old_draw, side, node.age / old_split)
                count += 1
        logs[index] += math.log(product) / max(count, 1)


@inlined
def jump(chain: Chain, structure: Structure, move: Any, old_time: float) -> float:
    """Make the move's jump, after its step.

    Returns the log Hastings ratio plus the change in the log prior weights of the pools' draws.
    """
    logs, pair = chain.parameters.logs, chain.parameters.pairs[move.first_pair]
    pools, gain = structure.pools, 0.0
    old_draw = draw_at(pools.sizes, logs[pair.sizes])
    if move.jump & NEW_SIZES:
        gain += _redraw_position(chain, pair.sizes, pools.log_weights_of_sizes)
    if move.jump & NEW_GENE_FLOW:
        gain += _redraw_position(chain, pair.gene_flow, pools.log_weights_of_gene_flow)
    if move.jump & NEW_ANCESTRY:
        logs[pair.ancestry] = random.uniform(chain.stream)
    if move.jump & NEW_TIME:
        gain += _redraw_time(chain, pair, structure.proposed_below[move.first_pair])
    if move.jump & SAME_DRIFT:
        _keep_drift(chain, pair, pools.sizes, old_draw, old_time)
    return gain
