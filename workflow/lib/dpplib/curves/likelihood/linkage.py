"""Correct the composite likelihood for the linkage of sites, which share a locus's genealogy.

The product over linked sites gives too narrow a curve, and this is Godambe's adjustment for it.
With H the information of independent sites and J the variance of the score among loci, the log
likelihood is divided by J / H in the direction that decides the time. The priors keep their full
weight.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpplib.curves.likelihood.design import FEWEST_LOCI
from dpplib.curves.likelihood.patterns import Patterns

# The direction that decides the time depends a little on the divisor, so the two are iterated this
# many times.
_STEPS = 4
# A locus may hold at most _LARGEST_SHARE of the data, or _LARGEST_OVER_MEAN times the mean locus's
# share if that is more. Lower limits would discard more of the data of long loci.
_LARGEST_SHARE, _LARGEST_OVER_MEAN = 0.02, 3.0


class Adjustment(NamedTuple):
    divisor: float  # The log likelihood is divided by this, which is at least 1.
    widening: float  # the factor by which the division widens the time's posterior SD
    others: np.ndarray  # factors for the other parameters' variances, given the time


class _Godambe(NamedTuple):
    """Square matrices over the time and the other parameters."""

    information: np.ndarray  # H
    spread: np.ndarray  # J
    prior: np.ndarray  # the curvature of the log prior

    def covariance(self, divisor: float) -> np.ndarray:
        return np.linalg.inv(self.information / divisor + self.prior)

    def divisor_for_time(self) -> float:
        divisor = 1.0
        for _ in range(_STEPS):
            direction = self.covariance(divisor)[0]
            linked, unlinked = (
                direction @ one @ direction for one in (self.spread, self.information)
            )
            divisor = max(float(linked / (unlinked + 1e-300)), 1.0)
        return divisor

    def mean_divisor(self, rough: float) -> float:
        """J / H on average over the directions that the data decide, given a `rough` divisor."""
        covariance = self.covariance(rough)
        linked, unlinked = (np.trace(covariance @ one) for one in (self.spread, self.information))
        return float(linked / (unlinked + 1e-300))


def no_adjustment(size: int) -> Adjustment:
    return Adjustment(1.0, 1.0, np.ones(size))


def linkage_adjustment(
    classes: Sequence[Patterns],
    scores: Sequence[np.ndarray],
    prior_curvature: np.ndarray,
    assumed: float,
) -> Adjustment:
    """Find the divisor of the log likelihood, and its effect on the posterior's width.

    `scores` has an array (patterns, 1 + parameters) for each class of loci: the derivatives of each
    pattern's log probability by the log time and by the other parameters. With too few loci to
    estimate the divisor, it is the one `assumed`.
    """
    if not (godambe := _godambe(classes, scores, prior_curvature, assumed)):
        return no_adjustment(len(prior_curvature))
    divisor = godambe.divisor_for_time()
    naive, divided = godambe.covariance(1), godambe.covariance(divisor)
    sandwich = divided @ (godambe.spread / divisor**2 + godambe.prior) @ divided
    others = np.fmax(_variances_given_time(sandwich), _variances_given_time(naive))
    widening = float(divided[0, 0] / naive[0, 0]) ** 0.5
    return Adjustment(divisor, widening, others / _variances_given_time(divided))


def divisor_for_histories(
    classes: Sequence[Patterns],
    scores: Sequence[np.ndarray],
    prior_curvature: np.ndarray,
    assumed: float,
) -> float:
    """Find a divisor that also serves to compare histories, for which all directions count."""
    if not (godambe := _godambe(classes, scores, prior_curvature, assumed)):
        return 1.0
    for_time = godambe.divisor_for_time()
    return max(for_time, godambe.mean_divisor(for_time))


def with_even_loci(classes: Sequence[Patterns]) -> list[Patterns]:
    """Weigh down any locus that holds much of the data.

    A locus has one genealogy however long it is. If it dominates the data, the variance among loci
    can't show how far that genealogy is from the average.
    """
    sizes = _sites_by_locus(classes)
    for patterns in classes:
        if patterns.constant is None:  # A fast locus has more SNPs than its sites suggest.
            sizes[np.unique(patterns.occurrences.locus)] *= patterns.rate
    largest_share = max(_LARGEST_SHARE, _LARGEST_OVER_MEAN / np.count_nonzero(sizes))
    largest = sizes.max()
    while largest > 1.01 * (allowed := largest_share * np.minimum(sizes, largest).sum()):
        largest = allowed
    factors = largest / np.maximum(sizes, largest)
    return [patterns.reweighted(factors) for patterns in classes]


def _godambe(
    classes: Sequence[Patterns],
    scores: Sequence[np.ndarray],
    prior_curvature: np.ndarray,
    assumed: float,
) -> _Godambe | None:
    """Estimate H and J. Return None if loci are too few for J and no linkage is `assumed`."""
    by_locus = _scores_by_locus(classes, scores)
    if len(by_locus) < FEWEST_LOCI and assumed == 1:
        return None
    information = np.sum(
        [score.T * kind.weights @ score for kind, score in zip(classes, scores, strict=True)],
        axis=0,
    )
    spread = assumed * information
    if len(by_locus) >= FEWEST_LOCI:
        spread = by_locus.T @ by_locus * len(by_locus) / (len(by_locus) - 1)
    return _Godambe(information, spread, np.diag(np.append(0, prior_curvature) + 1e-9))


def _sites_by_locus(classes: Sequence[Patterns]) -> np.ndarray:
    n_loci = 1 + max(int(kind.occurrences.locus.max()) for kind in classes)
    of_classes = (kind.occurrences for kind in classes)
    return np.sum([np.bincount(one.locus, one.weight, n_loci) for one in of_classes], axis=0)


def _scores_by_locus(classes: Sequence[Patterns], scores: Sequence[np.ndarray]) -> np.ndarray:
    """Sum the scores over each locus that has a site, and centre them."""
    sizes = _sites_by_locus(classes)
    by_locus = np.zeros((len(sizes), scores[0].shape[1]))
    for patterns, score in zip(classes, scores, strict=True):
        locus, pattern, weight = patterns.occurrences
        for axis, slopes in enumerate(score.T):
            by_locus[:, axis] += np.bincount(locus, weight * slopes[pattern], len(sizes))
    return (by_locus - np.outer(sizes / sizes.sum(), by_locus.sum(axis=0)))[sizes > 0]


def _variances_given_time(covariance: np.ndarray) -> np.ndarray:
    return np.diag(covariance)[1:] - covariance[0, 1:] ** 2 / covariance[0, 0]
