"""The exact probability of each pattern, after a split without gene flow or a change of size."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dpplib.infer.likelihood.moran import fill_patterns, fill_transitions
from dpplib.infer.likelihood.patterns import Patterns, Samples, hypergeometric
from dpplib.runtime.arrays import take

_VALUES_AT_ONCE = 400_000
_LEAST = 1e-300


class Histories(NamedTuple):
    """Arrays (cases,), in substitutions per site at a locus of ploidy 1 and rate 1."""

    depth: np.ndarray
    theta_1: np.ndarray
    theta_2: np.ndarray
    theta_ancestor: np.ndarray


def log_likelihoods(classes: Sequence[Patterns], histories: Histories) -> np.ndarray:
    """(cases,), as if sites were independent."""
    total = np.zeros(len(histories.depth))
    for patterns in classes:
        size = len(patterns.weights) + patterns.first.subsampling.size * 2
        step = max(_VALUES_AT_ONCE // (size + patterns.second.subsampling.size), 27)
        for start in range(0, len(total), step):
            cases = np.arange(start, min(start + step, len(total)))
            total[cases] += log_probabilities(patterns, take(histories, cases)) @ patterns.weights
    return total


def log_probabilities(patterns: Patterns, histories: Histories) -> np.ndarray:
    """(cases, patterns)."""
    gain, scale = 1 / (patterns.states - 1), patterns.ploidy * patterns.rate
    depths = histories.depth * patterns.rate
    first = _given_ancestors(patterns.first, depths, histories.theta_1 * scale, gain)
    second = _given_ancestors(patterns.second, depths, histories.theta_2 * scale, gain)
    n1, n2 = first.shape[2] - 1, second.shape[2] - 1
    second = second @ _ancestral_sample(n2, n1, histories.theta_ancestor * scale, gain)
    values = np.empty((len(depths), len(patterns.weights)))
    fill_patterns(first, second, patterns.first.of_patterns, patterns.second.of_patterns, values)
    if patterns.constant is not None:
        values /= np.maximum(1 - values[:, patterns.constant].sum(axis=1), 1e-14)
    return np.log(np.maximum(values, _LEAST, out=values), out=values)


def _given_ancestors(
    samples: Samples, depths: np.ndarray, thetas: np.ndarray, gain: float
) -> np.ndarray:
    """(cases, kinds of sample, ancestral copies). Many cases differ only in other populations."""
    distinct, which = np.unique(depths + 1j * thetas, return_inverse=True)
    size = samples.subsampling.shape[1]
    transitions = np.empty((len(distinct), size, size))
    fill_transitions(distinct.real.copy(), distinct.imag.copy(), gain, transitions)
    return (samples.subsampling @ transitions.swapaxes(1, 2))[which]


def _ancestral_sample(n1: int, n2: int, thetas: np.ndarray, gain: float) -> np.ndarray:
    """(cases, n1 + 1, n2 + 1): a beta-binomial number of copies, dealt to the two samples."""
    n, thetas = n1 + n2, thetas[:, None]
    copies = np.arange(n)
    ratios = (gain * thetas + copies) / (copies + 1) * (n - copies) / (thetas + (n - copies - 1))
    logs = np.zeros((len(thetas), n + 1))
    np.log(ratios).cumsum(axis=1, out=logs[:, 1:])
    in_all = np.exp(logs - logs.max(axis=1, keepdims=True))
    totals, dealt = _dealing(n1, n2)
    return (in_all / in_all.sum(axis=1, keepdims=True))[:, totals] * dealt


@lru_cache(maxsize=64)
def _dealing(n1: int, n2: int) -> tuple[np.ndarray, np.ndarray]:
    first = np.arange(n1 + 1)[:, None]
    totals = first + np.arange(n2 + 1)
    return totals, hypergeometric(first, n1, totals, n1 + n2)
