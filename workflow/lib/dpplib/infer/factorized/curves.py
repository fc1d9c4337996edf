"""Each pair's likelihood over time, on a grid that follows the curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from dpplib.infer.factorized import coupling
from dpplib.infer.factorized.axis import TimeAxis
from dpplib.infer.factorized.learning import HALVES, pair_features
from dpplib.infer.factorized.network import Network
from dpplib.model.model import Model
from dpplib.runtime.bundles import Bundle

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


class CurveReader:
    """`networks` are the shards of all layouts; `shards_of_pairs` says which serve each pair."""

    def __init__(
        self,
        model: Model,
        axis: TimeAxis,
        networks: Sequence[Bundle],
        shards_of_pairs: Sequence[Sequence[int]],
    ) -> None:
        self._axis, self._rates_shared = axis, coupling.shares_rates(model)
        self._correlation = coupling.rate_correlation(model) if self._rates_shared else None
        self._rows = [list(rows) for rows in model.layout.rows_of_pairs]
        self._features = [
            pair_features(
                model, [model.layout.alignments[i] for i in rows], axis, self._rates_shared
            )
            for rows in self._rows
        ]
        self._shards = shards_of_pairs
        self._network = cache(lambda shard, name: Network.from_bundle(networks[shard], name))

    def read(self, statistics: np.ndarray) -> Curves:
        """statistics: (alignments, STATISTICS) of one data set."""
        features = self._all_features(statistics)
        edges = _follow([self._outline(pair, values) for pair, values in enumerate(features)])
        halves = np.array(
            [
                [
                    self._likelihood(pair, values, half, edges)
                    for pair, values in enumerate(features)
                ]
                for half in HALVES
            ],
            np.float32,
        )
        error = (halves[0] - halves[1]) / halves.sum(axis=0)
        return Curves(self._axis.time(edges), halves.mean(axis=0), error, self._correlation)

    def is_unlike_simulations(self, statistics: np.ndarray) -> list[bool]:
        """By pair: whether a feature lies beyond all that the networks were trained on."""
        unlike = []
        for shards, values in zip(self._shards, self._all_features(statistics), strict=True):
            networks = [self._network(shard, f"time {half}") for shard in shards for half in HALVES]
            bounds = np.array([network.bounds[:, : values.shape[1]] for network in networks])
            low, high = bounds[:, 0].min(axis=0), bounds[:, 1].max(axis=0)
            unlike.append(bool(((values < low - 1e-5) | (values > high + 1e-5)).any()))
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

    def _outline(self, pair: int, features: np.ndarray) -> np.ndarray:
        network = self._network(self._shards[pair][0], f"time {HALVES[0]}")
        return network.predict(self._at_levels(features, step=12)).masses(_FINE_EDGES)

    def _likelihood(
        self, pair: int, features: np.ndarray, half: str, edges: np.ndarray
    ) -> np.ndarray:
        """p(time, rate | statistics) over the even density at which both were simulated."""
        fits = []
        for shard in self._shards[pair]:
            by_time = self._network(shard, f"time {half}").predict(self._at_levels(features))
            fit = by_time.masses(edges) / np.diff(edges)
            if self._rates_shared:
                by_rate = self._network(shard, f"rate {half}").predict(features)
                fit *= (
                    by_rate.masses(coupling.LEVEL_QUANTILES) / np.diff(coupling.LEVEL_QUANTILES)
                ).T
            fits.append(fit)
        return np.mean(fits, axis=0)


def _follow(outlines: list[np.ndarray]) -> np.ndarray:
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
