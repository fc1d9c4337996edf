"""Each pair's likelihood over time, on a grid that follows the curves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dpplib.infer.factorized import coupling
from dpplib.infer.factorized.axis import TimeAxis
from dpplib.infer.factorized.design import EXACT, shares_rates
from dpplib.infer.factorized.learning import Fit, LearnedCurve, pair_features
from dpplib.model.model import Model

_FINE_EDGES = np.linspace(0, 1, 2049)
_BINS_PER_PEAK = 10  # over 1 / (a curve's height): four to an SD of a Gaussian
_FEWEST_BINS, _MOST_BINS = 48, 768


@dataclass
class Curves:
    """A curve is constant within a bin, and a flat one gives back exactly the prior."""

    edges: np.ndarray  # (bins + 1,) times; the outer bins reach on to 0 and infinity
    likelihood: np.ndarray  # (pairs, rate levels or 1, bins), each pair's on a scale of its own
    error: np.ndarray | None = None  # likewise: half the relative difference of two fits
    rate_correlation: np.ndarray | None = None  # (pairs, pairs), with rate levels
    log_likelihood: np.ndarray | None = None  # (pairs, bins), where exact curves fall too steeply


def shards_of_pairs(
    learned: Sequence[Sequence[LearnedCurve]], designs: Sequence[int]
) -> list[Sequence[LearnedCurve]]:
    return [() if design == EXACT else learned[design] for design in designs]


class CurveReader:
    """`learned` holds, for each pair, the shards of its design: none if its curve is exact."""

    def __init__(self, model: Model, learned: Sequence[Sequence[LearnedCurve]]) -> None:
        self.pairs = [pair for pair, shards in enumerate(learned) if shards]
        self._axis, self._correlation = TimeAxis.covering(model.time), None
        self._rates_shared = shares_rates(model, self.pairs)
        if self._rates_shared:
            self._correlation = coupling.rate_correlation(model)[np.ix_(self.pairs, self.pairs)]
        self._rows = [list(model.layout.rows_of_pairs[pair]) for pair in self.pairs]
        self._features = [
            pair_features(
                model, [model.layout.alignments[i] for i in rows], self._axis, self._rates_shared
            )
            for rows in self._rows
        ]
        self._learned = [learned[pair] for pair in self.pairs]

    def read(self, statistics: np.ndarray) -> Curves:
        """statistics: (alignments, STATISTICS) of one data set. A row for each of `pairs`."""
        pairs = list(zip(self._learned, self._all_features(statistics), strict=True))
        edges = _adaptive_edges([self._outline(shards[0].first_half, x) for shards, x in pairs])
        by_pair = [
            [self._likelihood(fits, features, edges) for fits in zip(*shards, strict=True)]
            for shards, features in pairs
        ]
        first, second = np.array(by_pair, np.float32).swapaxes(0, 1)
        error = (first - second) / (first + second)
        return Curves(self._axis.time(edges), (first + second) / 2, error, self._correlation)

    def unlike_simulations(self, statistics: np.ndarray) -> list[int]:
        """The pairs with a feature beyond all that the networks were trained on."""
        unlike, features = [], self._all_features(statistics)
        for pair, shards, values in zip(self.pairs, self._learned, features, strict=True):
            networks = [fit.time for shard in shards for fit in shard]
            but_rate = slice(values.shape[1])
            low = np.min([network.lowest[but_rate] for network in networks], axis=0)
            high = np.max([network.highest[but_rate] for network in networks], axis=0)
            if ((values < low - 1e-5) | (values > high + 1e-5)).any():
                unlike.append(pair)
        return unlike

    def _all_features(self, statistics: np.ndarray) -> list[np.ndarray]:
        return [
            features(statistics[None, rows])
            for features, rows in zip(self._features, self._rows, strict=True)
        ]

    def _at_levels(self, features: np.ndarray, step: int = 1) -> np.ndarray:
        if not self._rates_shared:
            return features
        scores = coupling.LEVEL_SCORES[step // 2 :: step]
        return np.column_stack([np.repeat(features, len(scores), axis=0), scores])

    def _outline(self, fit: Fit, features: np.ndarray) -> np.ndarray:
        return fit.time.predict(self._at_levels(features, step=12)).masses(_FINE_EDGES)

    def _likelihood(
        self, fits: Sequence[Fit], features: np.ndarray, edges: np.ndarray
    ) -> np.ndarray:
        """p(time, rate | statistics) over the even density at which both were simulated."""
        densities = []
        for fit in fits:
            density = fit.time.predict(self._at_levels(features)).masses(edges) / np.diff(edges)
            if fit.rate is not None:
                levels = coupling.LEVEL_QUANTILES
                density *= (fit.rate.predict(features).masses(levels) / np.diff(levels)).T
            densities.append(density)
        return np.mean(densities, axis=0)


def _adaptive_edges(outlines: list[np.ndarray]) -> np.ndarray:
    """Edges that are close together wherever some curve is sharp, and well into its flanks."""
    density = np.full(len(_FINE_EDGES) - 1, float(_FEWEST_BINS))
    for outline in outlines:
        heights = outline * len(density)
        peaks = heights.max(axis=1, keepdims=True)
        wanted = _BINS_PER_PEAK * peaks * (heights / peaks) ** 0.25
        density = np.maximum(density, wanted.max(axis=0))
    bins = np.append(0, np.cumsum(density) / len(density))
    return np.interp(
        np.linspace(0, bins[-1], min(int(bins[-1]), _MOST_BINS) + 1), bins, _FINE_EDGES
    )
