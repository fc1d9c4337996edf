"""The Curve that a design's networks give for a pair's statistics."""

from collections.abc import Sequence

import numpy as np

from dpplib.curves import shared_rates
from dpplib.curves.curve import Curve
from dpplib.curves.learned.design import CurveDesign
from dpplib.curves.learned.features import PairFeatures
from dpplib.curves.learned.training import Fit, Networks, pair_features

_FINE_EDGES = np.linspace(0, 1, 2049)
# At its peak, a curve gets so many bins in a width of 1 / (its height). For a Gaussian, that is
# four bins to an SD.
_BINS_PER_PEAK = 10
_FEWEST_BINS = 48
_FALL_PAST_THE_AXIS = 4.0  # Past the axis, the likelihood falls as this power of time.
_LEAST = 1e-35


class Predictor:
    """The networks of one design. Its methods take one pair's statistics (loci, STATISTICS)."""

    def __init__(self, design: CurveDesign, shards: Sequence[Networks]) -> None:
        self.design, self._shards = design, shards
        self._to_features = pair_features(design)

    def curve(self, statistics: np.ndarray) -> Curve:
        """The mean of the two fits, with half their relative difference as its error."""
        features = self._to_features(statistics[None])
        log_times = self._log_times(features)
        edges = np.concatenate([[0], (log_times[1:] + log_times[:-1]) / 2, [1]])
        first, second = self._two_fits(features, edges)
        logs = np.log(first + second)
        return Curve(
            times=self.design.axis.time(log_times),
            offset=self.design.axis.offset,
            log_likelihood=logs - logs.max(),
            error=(first - second) / (first + second),
            error_source=self.design.pair.purpose,
            tail=_FALL_PAST_THE_AXIS,
        )

    def two_fits(self, statistics: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """The likelihood (2, rate levels or 1, bins) between `edges`, which are log times."""
        return self._two_fits(self._to_features(statistics[None]), edges)

    def is_unlike_simulations(self, statistics: np.ndarray) -> bool:
        """Whether a mean over loci is beyond all that the networks were trained on."""
        networks = [fit.time for shard in self._shards for fit in shard]
        pooled = slice(PairFeatures.POOLED)
        low = np.min([network.lowest[pooled] for network in networks], axis=0)
        high = np.max([network.highest[pooled] for network in networks], axis=0)
        values = self._to_features(statistics[None])[0, pooled]
        return bool(((values < low - 1e-5) | (values > high + 1e-5)).any())

    def _log_times(self, features: np.ndarray) -> np.ndarray:
        """Choose log times that lie close together where the curve is sharp, and on its flanks."""
        outline = self._shards[0].first_half.time.predict(self._at_levels(features, step=12))
        heights = outline.masses(_FINE_EDGES) / np.diff(_FINE_EDGES)
        peaks = heights.max(axis=1, keepdims=True)
        wanted = (_BINS_PER_PEAK * peaks * (heights / peaks) ** 0.25).max(axis=0)
        bins = np.append(0, np.cumsum(np.maximum(wanted, _FEWEST_BINS) * np.diff(_FINE_EDGES)))
        return np.interp(np.linspace(0, bins[-1], round(bins[-1]) + 1), bins, _FINE_EDGES)

    def _two_fits(self, features: np.ndarray, edges: np.ndarray) -> np.ndarray:
        halves = zip(*self._shards, strict=True)
        return np.maximum([self._density(fits, features, edges) for fits in halves], _LEAST)

    def _at_levels(self, features: np.ndarray, step: int = 1) -> np.ndarray:
        if not self.design.rates_shared:
            return features
        scores = shared_rates.LEVEL_SCORES[step // 2 :: step]
        return np.column_stack([np.repeat(features, len(scores), axis=0), scores])

    def _density(self, fits: Sequence[Fit], features: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """Average p(log time, rate quantile given the statistics) over the fits.

        Both were simulated uniformly, so that density is proportional to the likelihood.
        """
        densities = []
        for fit in fits:
            density = fit.time.predict(self._at_levels(features)).masses(edges) / np.diff(edges)
            if fit.rate is not None:
                levels = shared_rates.LEVEL_QUANTILES
                density *= (fit.rate.predict(features).masses(levels) / np.diff(levels)).T
            densities.append(density)
        return np.mean(densities, axis=0)
