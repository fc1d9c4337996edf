"""What the chains learn of a pair besides its curve: its typical trees, and how they mixed."""

from typing import NamedTuple

import numpy as np

BOTTLENECK_PARAMETERS = ("bottleneck_1", "bottleneck_2", "bottleneck_time")


class MeanTree(NamedTuple):
    """A locus's typical gene tree. Its tips are numbered first, and then its coalescences."""

    names: list[str]  # of the tips, of which the first `n1` are from population 1
    n1: int
    children: np.ndarray  # (coalescences, 2), from the youngest to the root
    times: np.ndarray  # of the coalescences, in the study's unit
    split: float  # its mean over the same draws
    variable_sites: int


class Mixing(NamedTuple):
    """How well two chains over a pair's gene trees found its time."""

    sweeps: int  # of both
    effective_size: float  # so many independent draws would give the mean time as precisely
    error: float  # the greatest standard error in the probability of a time below some value
    disagreement: float  # the greatest difference in that between the two chains


class ChainFindings(NamedTuple):
    mixing: Mixing
    bottlenecks: np.ndarray  # (draws, BOTTLENECK_PARAMETERS), one for each of the curve's `alone`
    locus_rates: np.ndarray  # (draws, loci), likewise
    mean_trees: list[MeanTree]  # by locus; empty unless they were asked for
