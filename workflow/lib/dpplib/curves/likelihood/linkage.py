"""How much too sure the product over sites is, as the sites of a locus share a genealogy.

This is Godambe's adjustment. With H the information of independent sites and J the variance of the
score among loci, the log likelihood is divided by J / H in the direction that decides the time.
The priors keep their full weight.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpplib.curves.likelihood.design import FEWEST_LOCI
from dpplib.curves.likelihood.patterns import Patterns

_STEPS = 4  # the direction depends a little on the divisor


class Adjustment(NamedTuple):
    divisor: float  # of the log likelihood; at least 1
    widening: float  # what that does to the time's SD
    others: np.ndarray  # factors for the other parameters' variances, given the time


def no_adjustment(size: int) -> Adjustment:
    return Adjustment(1.0, 1.0, np.ones(size))


def linkage_adjustment(
    classes: Sequence[Patterns],
    scores: Sequence[np.ndarray],
    prior_curvature: np.ndarray,
    assumed: float,
) -> Adjustment:
    """Find the divisor from `scores`: each pattern's slopes by the time and the others.

    With too few loci, it is the one `assumed`.
    """
    by_locus = _scores_by_locus(classes, scores)
    if len(by_locus) < FEWEST_LOCI and assumed == 1:
        return no_adjustment(len(prior_curvature))
    information = sum(
        score.T * kind.weights @ score for kind, score in zip(classes, scores, strict=True)
    )
    spread = assumed * information
    if len(by_locus) >= FEWEST_LOCI:
        spread = by_locus.T @ by_locus * len(by_locus) / (len(by_locus) - 1)
    prior, divisor = np.diag(np.append(0, prior_curvature) + 1e-9), 1.0
    for _ in range(_STEPS):
        direction = np.linalg.inv(information / divisor + prior)[0]
        ratio = direction @ spread @ direction / (direction @ information @ direction + 1e-300)
        divisor = max(float(ratio), 1.0)
    naive, divided = (np.linalg.inv(information / by + prior) for by in (1, divisor))
    sandwich = divided @ (spread / divisor**2 + prior) @ divided
    others = np.fmax(_variances_given_time(sandwich), _variances_given_time(naive))
    widening = float(divided[0, 0] / naive[0, 0]) ** 0.5
    return Adjustment(divisor, widening, others / _variances_given_time(divided))


def _scores_by_locus(classes: Sequence[Patterns], scores: Sequence[np.ndarray]) -> np.ndarray:
    """Sum the scores over each locus that has a site, and centre them."""
    n_loci = 1 + max(int(kind.occurrences.locus.max()) for kind in classes)
    by_locus, sizes = np.zeros((n_loci, scores[0].shape[1])), np.zeros(n_loci)
    for patterns, score in zip(classes, scores, strict=True):
        locus, pattern, weight = patterns.occurrences
        sizes += np.bincount(locus, weight, n_loci)
        for axis, slopes in enumerate(score.T):
            by_locus[:, axis] += np.bincount(locus, weight * slopes[pattern], n_loci)
    return (by_locus - np.outer(sizes / sizes.sum(), by_locus.sum(axis=0)))[sizes > 0]


def _variances_given_time(covariance: np.ndarray) -> np.ndarray:
    return np.diag(covariance)[1:] - covariance[0, 1:] ** 2 / covariance[0, 0]
