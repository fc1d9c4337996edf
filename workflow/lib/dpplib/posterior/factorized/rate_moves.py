"""Markov chain moves on the normal scores of the pairs' mean locus rates."""

import math
from typing import NamedTuple

import numpy as np

from dpplib.curves.shared_rates import LEVELS, REACH
from dpplib.posterior.factorized.moves import Chain, Problem, integrate_times
from dpplib.runtime.compiling import inlined, kernel
from dpplib.simulate import random

_MOST_SHRINKS = 60  # A slice sampling step that has shrunk this often keeps the current rates.


class Rates(NamedTuple):
    factor: np.ndarray  # Cholesky factor of the scores' correlation
    precision: np.ndarray
    scores: np.ndarray
    direction: np.ndarray  # scratch


def new_rates(correlation: np.ndarray) -> Rates:
    scores, direction = np.zeros((2, len(correlation)))
    return Rates(np.linalg.cholesky(correlation), np.linalg.inv(correlation), scores, direction)


@inlined
def level_of(score: float) -> int:
    return int(min(max((score + REACH) * LEVELS / (2 * REACH), 0), LEVELS - 1))


@kernel
def move_all_rates(problem: Problem, chain: Chain, rates: Rates) -> None:
    """Move all rates by elliptical slice sampling (Murray et al. 2010).

    The event times are summed out in this move, so the caller must redraw them next.
    """
    stream, n = chain.stream, len(rates.scores)
    for pair in range(n):
        rates.direction[pair] = 0.0
    for source in range(n):
        noise = random.normal(stream)
        for pair in range(source, n):
            rates.direction[pair] += rates.factor[pair, source] * noise
    least = integrate_times(problem, chain, chain.levels, False) - random.exponential(stream)
    angle = 2 * math.pi * random.uniform(stream)
    low, high = angle - 2 * math.pi, angle
    for shrinks in range(_MOST_SHRINKS + 1):
        keep, add = (math.cos(angle), math.sin(angle)) if shrinks < _MOST_SHRINKS else (1.0, 0.0)
        for pair in range(n):
            chain.levels[pair] = level_of(keep * rates.scores[pair] + add * rates.direction[pair])
        if integrate_times(problem, chain, chain.levels, False) >= least:
            break
        low, high = (angle, high) if angle < 0 else (low, angle)
        angle = low + (high - low) * random.uniform(stream)
    for pair in range(n):
        rates.scores[pair] = keep * rates.scores[pair] + add * rates.direction[pair]


@kernel
def move_each_rate(problem: Problem, chain: Chain, rates: Rates) -> None:
    """Move each pair's rate by Metropolis-Hastings, proposing from its prior given the others."""
    for pair in range(len(rates.scores)):
        pull, precision = 0.0, rates.precision[pair, pair]
        for other, score in enumerate(rates.scores):
            pull += rates.precision[pair, other] * score
        score = rates.scores[pair] - pull / precision
        score += random.normal(chain.stream) / math.sqrt(precision)
        curve = problem.likelihood[pair, :, chain.now.bins[chain.now.events[pair]]]
        if random.uniform(chain.stream) * curve[chain.levels[pair]] < curve[level_of(score)]:
            rates.scores[pair], chain.levels[pair] = score, level_of(score)
