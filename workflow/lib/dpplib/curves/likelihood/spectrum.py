"""The exact probability of each pattern, after a split or a change of size."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.polynomial.polynomial import polyfromroots

from dpplib.curves.likelihood.moments import fill_moments
from dpplib.curves.likelihood.moran import fill_patterns, fill_transitions
from dpplib.curves.likelihood.patterns import Patterns, Samples, hypergeometric
from dpplib.model.history import Histories
from dpplib.runtime.arrays import take

_VALUES_AT_ONCE = 400_000
_STEPS_OF_GROWTH = 16  # constant sizes that stand for an exponential change
_LEAST = 1e-300
_LEAST_WITH_MIGRATION = 1e-10  # of the share of variable sites: above the errors of rounding


def log_likelihoods(classes: Sequence[Patterns], histories: Histories) -> np.ndarray:
    """Give each history's log likelihood, as if the sites were independent."""
    total = np.zeros(len(histories.split))
    for patterns in classes:
        size = len(patterns.weights) + patterns.first.subsampling.size * 2
        step = max(_VALUES_AT_ONCE // (size + patterns.second.subsampling.size), 27)
        for start in range(0, len(total), step):
            cases = np.arange(start, min(start + step, len(total)))
            total[cases] += log_probabilities(patterns, take(histories, cases)) @ patterns.weights
    return total


def log_probabilities(patterns: Patterns, histories: Histories) -> np.ndarray:
    """Give the log probability (cases, patterns) of each pattern under each history."""
    factors = _with_migration if histories.has_migration else _in_isolation
    at_locus = histories.at_locus(patterns.ploidy, patterns.rate).in_steps(_STEPS_OF_GROWTH)
    first, second = factors(patterns, at_locus, 1 / (patterns.states - 1))
    values = np.empty((len(first), len(patterns.weights)))
    fill_patterns(first, second, patterns.first.of_patterns, patterns.second.of_patterns, values)
    if patterns.constant is not None:
        values /= np.maximum(1 - values[:, patterns.constant].sum(axis=1), 1e-14)
    return np.log(np.maximum(values, _LEAST, out=values), out=values)


def joint_spectra(like: Patterns, histories: Histories) -> np.ndarray:
    """Give each history's spectrum (cases, n1 + 1, n2 + 1), for samples with no call missing."""
    shape = like.first.subsampling.shape[1], like.second.subsampling.shape[1]
    first, second = (
        Samples(np.full(size, size - 1), np.arange(size), np.eye(size), kinds.ravel())
        for size, kinds in zip(shape, np.indices(shape), strict=True)
    )
    every = like._replace(first=first, second=second, weights=first.of_patterns, constant=None)
    return np.exp(log_probabilities(every, histories)).reshape(-1, *shape)


def _in_isolation(
    patterns: Patterns, histories: Histories, gain: float
) -> tuple[np.ndarray, np.ndarray]:
    """Two arrays (cases, kinds of sample, terms), whose products sum to a pattern's probability."""
    epochs, durations = histories.descendants, histories.durations
    first = _given_ancestors(patterns.first, durations, epochs["theta_1"], gain)
    second = _given_ancestors(patterns.second, durations, epochs["theta_2"], gain)
    n1, n2 = first.shape[2] - 1, second.shape[2] - 1
    return first, second @ _ancestral_sample(n2, n1, histories, gain)


def _with_migration(
    patterns: Patterns, histories: Histories, gain: float
) -> tuple[np.ndarray, np.ndarray]:
    first, second = patterns.first.subsampling, patterns.second.subsampling
    moments = np.empty((len(histories.split), first.shape[1], second.shape[1]))
    fill_moments(histories, gain, moments)
    table = _from_moments(first.shape[1] - 1) @ moments @ _from_moments(second.shape[1] - 1).T
    variable = -(table[:, :1, :1] + table[:, -1:, -1:])
    table[:, 0, 0] += 1 / (1 + gain)
    table[:, -1, -1] += gain / (1 + gain)
    table = np.abs(table) + _LEAST_WITH_MIGRATION * np.abs(variable)
    return first @ table, np.repeat(second[None], len(table), axis=0)


@lru_cache(maxsize=64)
def _from_moments(n: int) -> np.ndarray:
    """Write a sample's binomial probabilities as polynomials in z: (copies, degree)."""
    return np.array(
        [
            polyfromroots([-1] * r + [1] * (n - r)) * (-1) ** (n - r) * math.comb(n, r) / 2**n
            for r in range(n + 1)
        ]
    )


def _transitions(
    durations: np.ndarray, thetas: np.ndarray, size: int, gain: float
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct matrices (copies then, copies now) of one epoch, and each case's place in them.

    Many cases differ only in other populations.
    """
    distinct, which = np.unique(durations + 1j * thetas, return_inverse=True)
    transitions = np.empty((len(distinct), size, size))
    fill_transitions(distinct.real.copy(), distinct.imag.copy(), gain, transitions)
    return transitions, which


def _given_ancestors(
    samples: Samples, durations: np.ndarray, thetas: np.ndarray, gain: float
) -> np.ndarray:
    """The probability (cases, kinds of sample, copies) of a sample, given the split's copies."""
    size = samples.subsampling.shape[1]
    transitions, which = _transitions(durations[:, 0], thetas[:, 0], size, gain)
    given = (samples.subsampling @ transitions.swapaxes(1, 2))[which]
    for epoch in range(1, durations.shape[1]):
        transitions, which = _transitions(durations[:, epoch], thetas[:, epoch], size, gain)
        given = given @ transitions[which].swapaxes(1, 2)
    return given


def _ancestral_sample(n1: int, n2: int, histories: Histories, gain: float) -> np.ndarray:
    """The probability (cases, n1 + 1, n2 + 1) of so many copies in each sample at the split.

    Their sum is beta-binomial in the oldest epoch, and drifts through any later ones.
    """
    n, by_epoch = n1 + n2, histories.ancestor["theta"]
    thetas, durations = by_epoch[:, -1:], histories.ancestral_durations
    copies = np.arange(n)
    ratios = (gain * thetas + copies) / (copies + 1) * (n - copies) / (thetas + (n - copies - 1))
    logs = np.zeros((len(thetas), n + 1))
    np.log(ratios).cumsum(axis=1, out=logs[:, 1:])
    in_all = np.exp(logs - logs.max(axis=1, keepdims=True))
    for epoch in reversed(range(by_epoch.shape[1] - 1)):
        transitions, which = _transitions(durations[:, epoch], by_epoch[:, epoch], n + 1, gain)
        in_all = (in_all[:, None] @ transitions[which])[:, 0]
    totals, dealt = _dealing(n1, n2)
    return (in_all / in_all.sum(axis=1, keepdims=True))[:, totals] * dealt


@lru_cache(maxsize=64)
def _dealing(n1: int, n2: int) -> tuple[np.ndarray, np.ndarray]:
    first = np.arange(n1 + 1)[:, None]
    totals = first + np.arange(n2 + 1)
    return totals, hypergeometric(first, n1, totals, n1 + n2)
