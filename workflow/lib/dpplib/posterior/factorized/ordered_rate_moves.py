"""A Markov chain move on the rates of splits in trees, which takes the events' times along."""

import math
from typing import NamedTuple

import numpy as np

from dpplib.posterior.factorized import moves, ordered_moves
from dpplib.posterior.factorized.moves import Chain, Problem
from dpplib.posterior.factorized.ordered_moves import Trees
from dpplib.posterior.factorized.rate_moves import level_of
from dpplib.runtime.compiling import inlined, kernel
from dpplib.simulate import random

# A step's angle is log-uniform, from this share of a right angle up to a right angle, which is a
# fresh draw from the prior. Mixing step sizes spares tuning them to the data.
_LEAST_ANGLE = 0.03
_FAR_TAIL = 1e-9  # A quantile nearer than this to 0 or 1 is too inexact to be carried over.


class TaxonRates(NamedTuple):
    """The normal scores of the splits' rates. Splits of one taxon may have identical scores."""

    factor: np.ndarray  # (splits, splits): a square root of the scores' correlation matrix
    scores: np.ndarray
    proposed: np.ndarray  # scratch
    levels: np.ndarray  # scratch


def new_taxon_rates(correlation: np.ndarray) -> TaxonRates:
    variances, axes = np.linalg.eigh(correlation)
    factor = axes * np.sqrt(np.where(variances > 1e-9, variances, 0))
    scores, proposed = np.zeros((2, len(correlation)))
    return TaxonRates(factor, scores, proposed, np.zeros(len(correlation), np.int64))


@kernel
def move_rates(problem: Problem, chain: Chain, trees: Trees, rates: TaxonRates) -> None:
    """Metropolis-Hastings: propose new rates by a step that leaves their prior unchanged.

    Each event's time moves too, so that it keeps its quantile in its conditional posterior. The
    acceptance ratio is then the one with the times integrated out, and the times nearly always stay
    in the order of the trees.
    """
    now, n_bins, gain = chain.now, len(trees.masses), 0.0
    _propose(chain.stream, rates)
    ordered_moves.gather_positions(trees, now)
    for event in range(now.n_events[0]):
        logs = ordered_moves.joint_curve(problem, chain, chain.levels, event, 0, n_bins)
        gain -= moves.accumulate(logs, chain.weights)
        quantile = _quantile(chain.weights, n_bins, trees.event_positions[event])
        if not _FAR_TAIL < quantile < 1 - _FAR_TAIL:
            return
        logs = ordered_moves.joint_curve(problem, chain, rates.levels, event, 0, n_bins)
        gain += moves.accumulate(logs, chain.weights)
        trees.event_positions[event] = _position(chain.weights, n_bins, quantile)
    is_in_order = ordered_moves.is_in_order(trees, now.events, trees.event_positions)
    if is_in_order and random.exponential(chain.stream) > -gain:
        for split in range(len(now.events)):
            rates.scores[split], chain.levels[split] = rates.proposed[split], rates.levels[split]
        ordered_moves.settle(trees, now)


@inlined
def _propose(stream: np.ndarray, rates: TaxonRates) -> None:
    angle = math.pi / 2 * _LEAST_ANGLE ** random.uniform(stream)
    for split, score in enumerate(rates.scores):
        rates.proposed[split] = math.cos(angle) * score
    for source in range(len(rates.scores)):
        step = math.sin(angle) * random.normal(stream)
        for split in range(len(rates.scores)):
            rates.proposed[split] += rates.factor[split, source] * step
    for split, score in enumerate(rates.proposed):
        rates.levels[split] = level_of(score)


@inlined
def _quantile(cumulative: np.ndarray, n_bins: int, position: float) -> float:
    b = int(position)
    before = cumulative[b - 1] if b else 0.0
    return (before + (position - b) * (cumulative[b] - before)) / cumulative[n_bins - 1]


@inlined
def _position(cumulative: np.ndarray, n_bins: int, quantile: float) -> float:
    wanted, before, b = quantile * cumulative[n_bins - 1], 0.0, 0
    while cumulative[b] <= wanted:
        before, b = cumulative[b], b + 1
    return b + min((wanted - before) / (cumulative[b] - before), 1 - 1e-9)
