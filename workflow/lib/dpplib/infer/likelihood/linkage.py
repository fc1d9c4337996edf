"""How much too sure the product over sites is, as the sites of a locus share a genealogy.

This is Godambe's adjustment: the covariance is H^-1 J H^-1, with H the information of independent
sites and J the variance of the score among loci. The prior's curvature is added to both.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpplib.infer.likelihood.patterns import Patterns

FEWEST_LOCI = 5  # with fewer, J can't be estimated at all


class Inflation(NamedTuple):
    """Factors on variances; none is below 1."""

    time: float
    others: np.ndarray  # of each other parameter, given the time


def variance_inflation(
    classes: Sequence[Patterns], scores: Sequence[np.ndarray], prior_curvature: np.ndarray
) -> Inflation:
    """`scores` (patterns, 1 + others) are the slopes of each log probability, time first."""
    n_loci = 1 + max(int(own.occurrences.locus.max()) for own in classes)
    prior = np.diag(np.append(1e-9, prior_curvature + 1e-9))
    information, by_locus, sizes = prior.copy(), np.zeros((n_loci, len(prior))), np.zeros(n_loci)
    for patterns, own in zip(classes, scores, strict=True):
        information += own.T * patterns.weights @ own
        locus, pattern, weight = patterns.occurrences
        sizes += np.bincount(locus, weight, n_loci)
        for axis, slopes in enumerate(own.T):
            by_locus[:, axis] += np.bincount(locus, weight * slopes[pattern], n_loci)
    if (count := np.count_nonzero(sizes)) < FEWEST_LOCI:
        return Inflation(1.0, np.ones(len(prior_curvature)))
    by_locus -= np.outer(sizes / sizes.sum(), by_locus.sum(axis=0))
    spread = by_locus.T @ by_locus * count / (count - 1) + prior
    naive = np.linalg.inv(information)
    sandwich = naive @ spread @ naive
    others = _variances_given_time(sandwich) / _variances_given_time(naive)
    return Inflation(max(float(sandwich[0, 0] / naive[0, 0]), 1.0), np.fmax(others, 1))


def _variances_given_time(covariance: np.ndarray) -> np.ndarray:
    return np.diag(covariance)[1:] - covariance[0, 1:] ** 2 / covariance[0, 0]
