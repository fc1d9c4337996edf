"""What the network sees of a pair: its statistics, pooled over loci and put on even scales."""

from collections.abc import Sequence

import numpy as np

from dpplib.model.layout import Alignment
from dpplib.summaries.definitions import STATISTICS

# The other statistics follow from these.
_USED = ("pi_between", "pi_net", "pi_1", "pi_2", "theta_w", "theta_w_1", "theta_w_2")
_COLUMNS = [STATISTICS.index(name) for name in _USED]
_QUANTILES = (0.0, 0.1, 0.25, 0.5, 0.9)
_MOST_PLOIDY_CLASSES = 3


def locus_weights(rows: Sequence[Alignment]) -> np.ndarray:
    """Each locus's share of the pair's expected differences."""
    weights = np.array([row.length * row.rate for row in rows])
    return weights / weights.sum()


class PairFeatures:
    """`offset` is that of the time axis, in substitutions per site.

    With `rates_shared` there are only weighted means over loci, which depend on the locus rates
    through their weighted mean. Given that, pairs are independent. Any feature that compared loci
    would tell of their relative rates, and each pair would count that evidence again.
    """

    def __init__(self, rows: Sequence[Alignment], offset: float, rates_shared: bool) -> None:
        self._rates = np.array([row.rate for row in rows], np.float32)
        self._weights = locus_weights(rows).astype(np.float32)
        self._one_site = np.array([1 / (row.length * row.rate) for row in rows], np.float32)
        self._ploidies = np.array([row.ploidy for row in rows])
        self._offset, self._rates_shared = offset, rates_shared

    def __call__(self, statistics: np.ndarray) -> np.ndarray:
        """float32 (draws, features) from (draws, the pair's loci, STATISTICS)."""
        values = np.array([statistics[..., column] for column in _COLUMNS], np.float32)
        values = np.fmax(values, 0, out=values) / self._rates  # an undefined statistic is 0
        pooled = values @ self._weights
        features = [
            *np.sqrt(pooled),
            *np.log(pooled + self._one_site @ self._weights / len(self._weights)),
            *np.log(pooled[:2] + 2 * self._offset),
        ]
        if len(self._weights) > 1 and not self._rates_shared:
            features += self._spread(values) + self._by_ploidy(values)
        return np.array(features, np.float32).T

    def _mean_and_sd(self, values: np.ndarray) -> list[np.ndarray]:
        mean = values @ self._weights
        return [mean, np.sqrt((values - mean[:, None]) ** 2 @ self._weights)]

    def _spread(self, values: np.ndarray) -> list[np.ndarray]:
        """Variation among loci tells the ancestor's size from the time of the split."""
        roots = np.sqrt(values + self._one_site * 3 / 8)  # evens out the noise of mutation
        features = [moment for root in roots for moment in self._mean_and_sd(root)]
        features += self._mean_and_sd(values[1] / (values[0] + self._one_site))
        between = roots[0] - features[0][:, None]
        features.append(between * between * between @ self._weights / (features[1] + 1e-4) ** 2)
        features += [between * root @ self._weights / (features[1] + 1e-4) for root in roots[2:5]]
        places = np.unique((np.array(_QUANTILES) * len(self._weights)).astype(int))
        return [*features, *np.sort(between, axis=1)[:, places].T]

    def _by_ploidy(self, values: np.ndarray) -> list[np.ndarray]:
        classes = np.unique(self._ploidies)[:_MOST_PLOIDY_CLASSES]
        shares = [self._weights * (self._ploidies == ploidy) for ploidy in classes]
        return [x for share in shares[: len(classes) - 1] for x in np.sqrt(values[:4] @ share)]
