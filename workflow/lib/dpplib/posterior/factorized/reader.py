"""Each pair's likelihood over time, on a grid that follows the curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from dpplib.curves import shared_rates
from dpplib.curves.axis import TimeAxis
from dpplib.curves.learned.design import EXACT, pair_on_its_own, shares_rates
from dpplib.curves.learned.prediction import PairReader
from dpplib.curves.learned.sequential import Followed
from dpplib.curves.learned.training import LearnedCurve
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
    """`learned` holds, for each pair, the shards of its design: none if its curve is exact.

    `followed` has one for each of the others, if there are observed data to follow.
    """

    def __init__(
        self,
        model: Model,
        learned: Sequence[Sequence[LearnedCurve]],
        followed: Sequence[Followed] = (),
    ) -> None:
        self.pairs = [pair for pair, shards in enumerate(learned) if shards]
        self._correlation, rates_shared = None, shares_rates(model, self.pairs)
        if rates_shared:
            self._correlation = shared_rates.rate_correlation(model)[np.ix_(self.pairs, self.pairs)]
        self._rows = [list(model.layout.rows_of_pairs[pair]) for pair in self.pairs]
        self._untrusted = [place for place, own in enumerate(followed) if not own.is_trusted]
        self._readers, axis = [], TimeAxis.covering(model.time)
        for pair, own in zip_longest(self.pairs, followed):
            shards = own.shards if own and own.shards else learned[pair]
            alone = pair_on_its_own(model, pair)
            self._readers.append(PairReader(alone, own.axis if own else axis, rates_shared, shards))
        self._axis = axis.spanning(own.axis for own in followed)

    def read(self, statistics: np.ndarray) -> Curves:
        """statistics: (alignments, STATISTICS) of one data set. A row for each of `pairs`."""
        pairs = [
            (reader, reader.features(statistics[rows]))
            for reader, rows in zip(self._readers, self._rows, strict=True)
        ]
        fine = self._axis.time(_FINE_EDGES)
        edges = self._axis.time(_adaptive_edges([reader.outline(x, fine) for reader, x in pairs]))
        fits = np.array([reader.two_fits(x, edges) for reader, x in pairs], np.float32)
        fits[self._untrusted] = 1
        first, second = fits.swapaxes(0, 1)
        error = (first - second) / (first + second)
        return Curves(edges, (first + second) / 2, error, self._correlation)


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
