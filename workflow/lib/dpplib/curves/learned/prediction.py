"""What the networks of one design say about a pair's data."""

from collections.abc import Sequence

import numpy as np

from dpplib.curves import shared_rates
from dpplib.curves.axis import TimeAxis
from dpplib.curves.learned.features import PairFeatures
from dpplib.curves.learned.training import Fit, LearnedCurve, pair_features
from dpplib.model.model import Model

LEAST = 1e-35  # of a curve's peak: the sampler's float32 holds it

_FALL_PAST_THE_AXIS = 4  # a power of time


class PairReader:
    """`features` (1, features) are those of one data set, and `edges` are times."""

    def __init__(
        self, pair: Model, axis: TimeAxis, rates_shared: bool, shards: Sequence[LearnedCurve]
    ) -> None:
        self.axis, self._rates_shared, self._shards = axis, rates_shared, shards
        self._to_features = pair_features(pair, axis, rates_shared)

    def features(self, statistics: np.ndarray) -> np.ndarray:
        """statistics: (the pair's loci, STATISTICS)."""
        return self._to_features(statistics[None])

    def outline(self, features: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """Rough masses (a few rate levels or 1, bins)."""
        mixture = self._shards[0].first_half.time.predict(self._at_levels(features, step=12))
        return mixture.masses(np.clip(self.axis.place(edges), 0, 1))

    def two_fits(self, features: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """The likelihood (2, rate levels or 1, bins)."""
        places = np.clip(self.axis.place(edges), 0, 1)
        inside = np.flatnonzero(np.diff(places) > 1e-9)
        own = np.append(places[inside], 1)
        fits = np.array(
            [self._density(half, features, own) for half in zip(*self._shards, strict=True)]
        )
        nearest = np.clip(np.arange(len(edges) - 1) - inside[0], 0, len(inside) - 1)
        past = np.maximum(edges[:-1] / self.axis.oldest, 1) ** -_FALL_PAST_THE_AXIS
        return np.maximum(fits[..., nearest] * past, LEAST)

    def is_unlike_simulations(self, features: np.ndarray) -> bool:
        """Whether a mean over loci is beyond all that the networks were trained on."""
        networks, pooled = (
            [fit.time for shard in self._shards for fit in shard],
            PairFeatures.POOLED,
        )
        low = np.min([network.lowest[:pooled] for network in networks], axis=0)
        high = np.max([network.highest[:pooled] for network in networks], axis=0)
        values = features[0, :pooled]
        return bool(((values < low - 1e-5) | (values > high + 1e-5)).any())

    def _at_levels(self, features: np.ndarray, step: int = 1) -> np.ndarray:
        if not self._rates_shared:
            return features
        scores = shared_rates.LEVEL_SCORES[step // 2 :: step]
        return np.column_stack([np.repeat(features, len(scores), axis=0), scores])

    def _density(self, fits: Sequence[Fit], features: np.ndarray, places: np.ndarray) -> np.ndarray:
        """p(time, rate | statistics) over the even density at which both were simulated."""
        densities = []
        for fit in fits:
            density = fit.time.predict(self._at_levels(features)).masses(places) / np.diff(places)
            if fit.rate is not None:
                levels = shared_rates.LEVEL_QUANTILES
                density *= (fit.rate.predict(features).masses(levels) / np.diff(levels)).T
            densities.append(density)
        return np.mean(densities, axis=0)
