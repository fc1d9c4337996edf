"""The whole state of one Markov chain."""

from typing import NamedTuple

import numpy as np

from dpplib.curves.gene_trees.chain.forest import Forest
from dpplib.curves.gene_trees.chain.parameters import Parameters

# These bit flags say what a jump does, and one jump may combine several; see jumps.py.
NEW_SIZES, NEW_GENE_FLOW, NEW_ANCESTRY, NEW_TIME, SAME_DRIFT = 1, 2, 4, 8, 16

# A move takes a step along a straight line through the log parameters, and may add a jump. Its
# terms are the parameters that it changes, and its scopes are the loci that it affects.
MOVE = np.dtype(
    [
        ("first_term", "i8"),
        ("stop_term", "i8"),
        ("first_scope", "i8"),  # An index into `Moves.scopes`.
        ("stop_scope", "i8"),
        # The move can change the prior density of the time for the pairs in this range.
        ("first_pair", "i8"),
        ("stop_pair", "i8"),
        ("moves_rates", "i8"),  # Whether it moves the loci's random rates or their gamma's shape.
        ("warps", "i8"),  # Whether the ages in the gene trees move with the parameters.
        # The flags of its jump, or 0. The move's terms must list every parameter that the jump
        # changes, so that it can be restored. One that takes no step has a slope of 0.
        ("jump", "i8"),
        # Whether a structured chain counts a visit to its pair's bin of time after this move.
        ("counts_visit", "i8"),
        ("step", "f8"),
    ]
)
# A term has its parameter's index in `Parameters.logs`, its change for each unit
# of the step, and its value before the move.
TERM = np.dtype([("parameter", "i8"), ("slope", "f8"), ("before", "f8")])


class Moves(NamedTuple):
    # MOVE records. The moves that warp come last, as they disturb the trees' `order`.
    moves: np.ndarray
    terms: np.ndarray
    scopes: np.ndarray  # the loci whose populations each move changes


class Chain(NamedTuple):
    stream: np.ndarray  # The state of the random number generator.
    forest: Forest
    parameters: Parameters
    moves: Moves
    populations: np.ndarray  # POPULATION records (loci, 3)
    proposed: np.ndarray  # The same records, under the parameters that a move proposes.
    stretches: np.ndarray  # Scratch (bins,): the factor that would take a time to each bin.
    densities: np.ndarray  # Scratch (bins,): the density of that time, given the gene trees.
