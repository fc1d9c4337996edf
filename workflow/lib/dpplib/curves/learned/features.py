"""The network's input features: a pair's statistics, pooled over loci and transformed.

No feature contrasts a population's theta_w with its pi. That contrast (Tajima's D) says almost
nothing about time, and real data often have values that the model never gives, at which a network
can only guess. The smallest distance across the barrier is left out too, as it adds almost nothing.
A statistic that this module does not name enters as its mean over loci.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from dpplib.curves.shared_rates import locus_weights
from dpplib.model.layout import Alignment
from dpplib.summaries.definitions import STATISTICS

# These quantiles of the divergence among loci are features. Most are low, as the least diverged
# loci bound the time of the split.
_QUANTILES = (0.0, 0.1, 0.25, 0.5, 0.9)
_MOST_PLOIDY_CLASSES = 3
# Whitening adds this to each principal variance. Otherwise it would magnify the noise in the
# difference between two nearly identical features.
_LEAST_VARIANCE = 0.01


class _Loci(NamedTuple):
    """Statistics (draws, loci) over each locus's rate, from which pi_net and the like follow."""

    pi_between: np.ndarray
    pi_1: np.ndarray
    pi_2: np.ndarray
    theta_w: np.ndarray
    theta_w_1: np.ndarray
    theta_w_2: np.ndarray

    @property
    def pi_net(self) -> np.ndarray:
        return self.pi_between - (self.pi_1 + self.pi_2) / 2

    @property
    def pis(self) -> tuple[np.ndarray, ...]:
        return self.pi_between, self.pi_1, self.pi_2

    @property
    def thetas(self) -> tuple[np.ndarray, ...]:
        return self.theta_w, self.theta_w_1, self.theta_w_2


class RoughValues(NamedTuple):
    """First guesses at a pair's parameters, at ploidy 1 and rate 1. All are above 0."""

    theta_1: float
    theta_2: float
    depth: float  # The time of the split, in substitutions per site.


_COLUMNS = [STATISTICS.index(name) for name in _Loci._fields]
_ACCOUNTED_FOR = (*_Loci._fields, "pi", "pi_net", "pi_within", "sd_tajima", "tajima_d")
_OTHER_COLUMNS = [column for column, name in enumerate(STATISTICS) if name not in _ACCOUNTED_FOR]


class PairFeatures:
    """Turns a pair's statistics into features.

    `offset` is the offset of the time axis, in substitutions per site.

    With `rates_shared`, the only features are means over loci that depend on the locus rates
    through one weighted mean rate. Given that rate, pairs are independent. A feature that compared
    loci would carry information on their relative rates, and each pair would count that evidence
    again.
    """

    POOLED = 7  # The first so many features are functions of means over loci.

    def __init__(self, rows: Sequence[Alignment], offset: float, rates_shared: bool) -> None:
        self._weights = locus_weights(rows).astype(np.float32)
        self._rates, self._ploidies, lengths = np.array(
            [(row.rate, row.ploidy, row.length) for row in rows], np.float32
        ).T
        self._one_site = 1 / (lengths * self._rates)
        self._one_in_all = 1 / (lengths @ self._rates)
        sizes = np.array([(row.n1 + row.n2, row.n1, row.n2) for row in rows]).T
        harmonic = np.append([0, 0], np.cumsum(1 / np.arange(1, sizes.max())))
        self._sites_per_theta = harmonic[sizes].astype(np.float32)[:, None]
        self._offset, self._rates_shared = offset, rates_shared

    def __call__(self, statistics: np.ndarray) -> np.ndarray:
        """Turn statistics (draws, loci, STATISTICS) into float32 features (draws, features)."""
        loci = self._loci(statistics)
        features = self._pooled(loci)
        if not self._rates_shared:
            # Sites that vary in both populations, less those fixed between them.
            varying, in_1, in_2 = np.array(loci.thetas) * self._sites_per_theta @ self._weights
            features.append((in_1 + in_2 - varying) / (varying + self._one_in_all))
            if len(self._weights) > 1:
                features += self._spread(loci) + self._by_ploidy(loci)
        features += [
            np.nan_to_num(statistics[..., column]) @ self._weights for column in _OTHER_COLUMNS
        ]
        return np.array(features, np.float32).T

    def rough_values(self, statistics: np.ndarray) -> RoughValues:
        """Guess the parameters from one data set.

        A population without diversity, such as one of a single sequence, gets half the other's pi.
        """
        loci, least = self._loci(statistics), self._one_in_all / 2
        pi_1, pi_2 = (pi @ (self._weights / self._ploidies) for pi in (loci.pi_1, loci.pi_2))
        between, net = (pi @ self._weights for pi in (loci.pi_between, loci.pi_net))
        values = pi_1 or pi_2 / 2, pi_2 or pi_1 / 2, max(net / 2, between / 20)
        return RoughValues(*(float(value + least) for value in values))

    def _loci(self, statistics: np.ndarray) -> _Loci:
        values = np.array([statistics[..., column] for column in _COLUMNS], np.float32)
        return _Loci(*(np.fmax(values, 0, out=values) / self._rates))  # an undefined one is 0

    def _pooled(self, loci: _Loci) -> list[np.ndarray]:
        """Pool the loci as if all had ploidy 1, so that they weigh alike in every feature."""
        net = loci.pi_net @ self._weights
        pi_1, pi_2 = (pi @ (self._weights / self._ploidies) for pi in (loci.pi_1, loci.pi_2))
        between, positive = np.maximum(net + (pi_1 + pi_2) / 2, 0), np.maximum(net, 0)
        return [
            *(np.log(value + 2 * self._offset) for value in (between, positive)),
            *(np.log(value + self._one_in_all) for value in (between, pi_1, pi_2)),
            np.sqrt(positive),
            net / (between + self._one_in_all),
        ]

    def _mean_and_sd(self, values: np.ndarray) -> list[np.ndarray]:
        mean = values @ self._weights
        return [mean, np.sqrt((values - mean[:, None]) ** 2 @ self._weights)]

    def _root(self, values: np.ndarray) -> np.ndarray:
        """Take Anscombe's square root, which stabilises the Poisson variance of mutation counts."""
        return np.sqrt(values + self._one_site * 3 / 8)

    def _spread(self, loci: _Loci) -> list[np.ndarray]:
        """Describe the variation among loci, which separates the ancestor's size from the time."""
        between, net = self._root(loci.pi_between), self._root(np.maximum(loci.pi_net, 0))
        theta, theta_1, theta_2 = map(self._root, loci.thetas)
        mean, sd = self._mean_and_sd(between)
        others = [self._mean_and_sd(root) for root in (net, theta, theta_1, theta_2)]
        deviations, scale = between - mean[:, None], sd + 1e-4
        skew = deviations * deviations * deviations @ self._weights / scale**2
        with_thetas = deviations * (theta_1 + theta_2) @ self._weights / scale
        ranks = np.unique((np.array(_QUANTILES) * len(self._weights)).astype(int))
        quantiles = np.sort(deviations, axis=1)[:, ranks].T
        return [mean, sd, *chain.from_iterable(others), skew, with_thetas, *quantiles]

    def _by_ploidy(self, loci: _Loci) -> list[np.ndarray]:
        classes = np.unique(self._ploidies)[:_MOST_PLOIDY_CLASSES]
        shares = [self._weights * (self._ploidies == ploidy) for ploidy in classes[:-1]]
        return [np.sqrt(pi @ share) for share in shares for pi in loci.pis]


def distances(features: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Give squared Mahalanobis distances (points, simulations), in the means over loci."""
    # The next feature is the shared sites, where they are used.
    pooled = slice(PairFeatures.POOLED + 1)
    centre, matrix = whitening(features[:, pooled])
    ours, theirs = ((rows[:, pooled] - centre) @ matrix for rows in (points, features))
    return (ours**2).sum(axis=1)[:, None] - 2 * ours @ theirs.T + (theirs**2).sum(axis=1)


def whitening(features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean, and a matrix that makes deviations from it uncorrelated and of unit size."""
    centre, sd = features.mean(axis=0, dtype=float), features.std(axis=0, dtype=float)
    scale = np.divide(1, sd, out=np.zeros_like(sd), where=sd > 1e-9)
    standard = (features - centre) * scale
    variances, axes = np.linalg.eigh(standard.T @ standard / len(features))
    return centre, scale[:, None] * axes / np.sqrt(variances + _LEAST_VARIANCE)
