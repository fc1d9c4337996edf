"""The whole state of one Markov chain."""

from typing import NamedTuple

import numpy as np

from dpplib.curves.gene_trees.chain.forest import Forest
from dpplib.curves.gene_trees.chain.parameters import Parameters

# What a jump does; see jumps.py. It may do several of these at once.
NEW_SIZES, NEW_GENE_FLOW, NEW_ANCESTRY, NEW_TIME, SAME_DRIFT = 1, 2, 4, 8, 16

# A step along a straight line through the log parameters, and perhaps a jump.
MOVE = np.dtype(
    [
        ("first_term", "i8"),
        ("stop_term", "i8"),
        ("first_scope", "i8"),  # in `scopes`
        ("stop_scope", "i8"),
        ("first_pair", "i8"),  # of those whose times' prior it changes
        ("stop_pair", "i8"),
        ("moves_rates", "i8"),  # the random ones of loci, or their shape
        ("warps", "i8"),  # whether the trees' ages follow
        ("jump", "i8"),  # Its terms list all that the jump changes, with a slope of 0.
        ("counts_visit", "i8"),  # whether a structured chain then notes its pair's time
        ("step", "f8"),
    ]
)
TERM = np.dtype([("place", "i8"), ("slope", "f8"), ("before", "f8")])


class Moves(NamedTuple):
    moves: np.ndarray  # those that warp come last, as they disturb the trees' `order`
    terms: np.ndarray
    scopes: np.ndarray  # the loci whose populations each move changes


class Chain(NamedTuple):
    stream: np.ndarray
    forest: Forest
    parameters: Parameters
    moves: Moves
    populations: np.ndarray  # POPULATION records (loci, 3)
    proposed: np.ndarray  # likewise
    stretches: np.ndarray  # scratch, (bins,)
    densities: np.ndarray  # scratch, (bins,)
