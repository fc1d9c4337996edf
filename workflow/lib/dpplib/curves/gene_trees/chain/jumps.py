"""Proposals that draw a part of a pair's history afresh, while its trees stay as they are.

"Young and isolated" and "old, with migrants" give the same trees, and small steps cross slowly.
"""

import math
from typing import Any

import numpy as np

from dpplib.curves.gene_trees.chain.forest import ANCESTOR, FIRST, SECOND
from dpplib.curves.gene_trees.chain.parameters import log_pooled_rate, place_among_bins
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

_MOST_HALVINGS, _MORE_OFTEN_ANYWHERE = 11, 4
_BELOW_1 = 1 - 1e-9  # so that no position is rounded up to 1


@inlined
def _log_proposal(pair: Any, below: np.ndarray, scaled_time: float) -> float:
    """The density with which a jump proposes the logarithm of that time, up to a factor."""
    number = min(int(place_among_bins(pair, scaled_time)), len(below) - 2)
    return math.log((below[number + 1] - below[number]) * scaled_time / (scaled_time + pair.offset))


@inlined
def _redraw_time(chain: Chain, pair: Any, below: np.ndarray) -> float:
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
def _redraw_position(chain: Chain, place: int, log_weights: np.ndarray) -> float:
    """Draw anywhere in a pool, or in the same half or quarter and so on. Gives the prior's gain."""
    stream, logs = chain.stream, chain.parameters.logs
    halvings = random.integer(stream, _MOST_HALVINGS + _MORE_OFTEN_ANYWHERE) - _MORE_OFTEN_ANYWHERE
    parts, old = 1 << max(halvings, 0), logs[place]
    logs[place] = (math.floor(old * parts) + random.uniform(stream) * _BELOW_1) / parts
    return log_weights[draw_at(log_weights, logs[place])] - log_weights[draw_at(log_weights, old)]


@inlined
def _rate_times_theta(sizes: np.ndarray, draw: int, side: int, share_of_time: float) -> float:
    number = 0
    while sizes[draw, number].end < share_of_time:
        number += 1
    return sizes[draw, number].per_theta[side]


@inlined
def _keep_drift(chain: Chain, pair: Any, sizes: np.ndarray, old_draw: int, old_time: float) -> None:
    """Move the thetas such that the sizes stay the same, on average, at one tree's coalescences.

    The tree tells those sizes, whereas a theta is a mean over the whole time since the split.
    """
    logs, forest = chain.parameters.logs, chain.forest
    number = pair.first_locus + random.integer(chain.stream, pair.stop_locus - pair.first_locus)
    locus, draw = forest.loci[number], draw_at(sizes, logs[pair.sizes])
    old_split = chain.populations[number, ANCESTOR].split
    split = old_split * math.exp(logs[pair.time] - old_time)
    for side, place in ((FIRST, pair.first), (SECOND, pair.second)):
        product, count = 1.0, 0
        for node in forest.nodes[locus.first_coalescence : locus.stop]:
            if node.side == side and node.age < min(split, old_split):
                product *= _rate_times_theta(sizes, draw, side, node.age / split)
                product /= _rate_times_theta(sizes, old_draw, side, node.age / old_split)
                count += 1
        logs[place] += math.log(product) / max(count, 1)


@inlined
def jump(chain: Chain, structure: Structure, move: Any, old_time: float) -> float:
    """Make the move's jump, after its step. Gives the log Hastings ratio and the pools' weights."""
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
