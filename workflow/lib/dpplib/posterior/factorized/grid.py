"""All pairs' curves on one grid of time bins."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dpplib.curves import shared_rates
from dpplib.curves.curve import Curve
from dpplib.curves.shared_rates import NEARLY_ONE
from dpplib.model.distributions import Distribution
from dpplib.model.model import Model

# More bins follow the curves more closely, but cost time and memory. The first number is for smooth
# curves, and the second is the limit however sharp they are.
_PLAIN_BINS, _MOST_BINS = 128, 3000
_BINS_PER_SD = 8  # Near a curve's peak, one standard deviation gets this many bins.
_SDS_RESOLVED = 5  # The extra bins fade out at about this many standard deviations from the peak.
# Likelihoods are raised to at least this share of their curve's peak, so that they do not underflow
# in the sampler's float32.
LEAST_LIKELIHOOD = 1e-35


@dataclass
class Grid:
    """The curves as step functions, constant within each bin of time.

    A flat curve gives back exactly the prior.
    """

    edges: np.ndarray  # (bins + 1,) times; the first and last bins extend to 0 and infinity
    likelihood: np.ndarray  # (pairs, rate levels or 1, bins), each pair's relative to its own peak
    rate_correlation: np.ndarray | None = None  # (pairs, pairs); None if there are no rate levels
    # (pairs, bins), without the floor of LEAST_LIKELIHOOD; None if there are rate levels.
    log_likelihood: np.ndarray | None = None
    # (bins,): the prior mass that is added for outlying pairs (see outliers.py).
    masses_beyond: np.ndarray | None = None

    @property
    def middles(self) -> np.ndarray:
        return (self.edges[:-1] + self.edges[1:]) / 2

    def prior_quantiles(self, time: Distribution) -> np.ndarray:
        """The prior probability of a time below each edge."""
        return np.concatenate([[0], time.cdf(self.edges[1:-1]), [1]])


def rate_correlation(model: Model, curves: Sequence[Curve]) -> np.ndarray | None:
    """Give the correlation (splits, splits) of the mean rates that the curves depend on.

    Returns None if no curve depends on a rate.
    """
    depends = np.array([len(curve.log_likelihood) > 1 for curve in curves])
    if not depends.any():
        return None
    sources = np.array([curve.rate_source for curve in curves])
    tied = np.outer(depends, depends) & (sources[:, None] == sources)
    first_pairs = [model.layout.pairs.index(split.pairs[0]) for split in model.forest.splits]
    of_loci = shared_rates.rate_correlation(model)[np.ix_(first_pairs, first_pairs)]
    # Only the sampler for trees can move rates that are exactly equal.
    correlation = np.where(sources == "", of_loci, 1 if model.forest.is_ordered else NEARLY_ONE)
    correlation = np.where(tied, correlation, 0)
    np.fill_diagonal(correlation, 1)
    return correlation


def on_one_grid(curves: Sequence[Curve], correlation: np.ndarray | None = None) -> Grid:
    """Bin the curves, everywhere as finely as the sharpest of them needs."""
    edges = edges_for(curves)
    logs = [curve.at((edges[:-1] + edges[1:]) / 2) for curve in curves]
    logs = [rows - rows.max() for rows in logs]
    floored = (np.maximum(np.exp(rows), LEAST_LIKELIHOOD).astype(np.float32) for rows in logs)
    likelihood = np.array(np.broadcast_arrays(*floored))
    return Grid(edges, likelihood, correlation, np.vstack(logs) if correlation is None else None)


def edges_for(curves: Sequence[Curve]) -> np.ndarray:
    grids = [curve.times for curve in curves if not curve.is_sparse]
    if sparse := [curve for curve in curves if curve.is_sparse]:
        grids.append(_resolving(sparse))
    return finest_of(grids)


def finest_of(grids: Sequence[np.ndarray]) -> np.ndarray:
    """Make edges that are everywhere as close together as the closest of these grids' times."""
    times = np.unique(np.concatenate(grids))
    bins = np.zeros(len(times) - 1)
    for grid in grids:
        bins = np.maximum(bins, np.diff(np.interp(times, grid, np.arange(len(grid)))))
    return _cut(times, bins)


def _resolving(curves: Sequence[Curve]) -> np.ndarray:
    """Make edges that lie close together wherever some curve changes near its peak."""
    times = np.unique(np.concatenate([curve.fine_times() for curve in curves]))
    log_times = np.log(times + min(curve.offset for curve in curves))
    bins = _PLAIN_BINS * np.diff(log_times) / np.ptp(log_times)
    for curve in curves:
        logs = curve.at(times)
        sds = _SDS_RESOLVED * np.tanh(np.sqrt(2 * (logs.max() - logs)) / _SDS_RESOLVED)
        bins = np.maximum(bins, _BINS_PER_SD * np.abs(np.diff(sds)).max(axis=0))
    return _cut(times, bins)


def _cut(times: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """Make edges such that about `bins[i]` bins lie between `times[i]` and `times[i + 1]`."""
    so_far = np.append(0, bins.cumsum())
    count = min(int(so_far[-1] + 1e-6), _MOST_BINS)
    return np.interp(np.linspace(0, so_far[-1], count + 1), so_far, times)


@dataclass
class Solution:
    """The posterior on a grid, from either the exact sum or the sampler."""

    events: np.ndarray  # (draws, pairs): each pair's event, numbered by first appearance
    bins: np.ndarray  # (draws, pairs): the bin of each pair's time
    levels: np.ndarray  # (draws, pairs): the level of each pair's mean locus rate
    n_events: np.ndarray  # (pairs,): P(k events), exact or from every step of the chains
    n_events_error: np.ndarray  # (pairs,): the sampler's standard error in P(k events)
    sharing: np.ndarray | None  # (pairs, pairs): P(same event); None if the draws must give it
    effective_draws: float
    r_hat: float | None = None  # None for the exact sum
    # (draws, pairs): the share of its bin's prior mass that lies below each time. It is given only
    # for trees, where the order of two times within one bin matters.
    within_bins: np.ndarray | None = None
    times: np.ndarray = None  # type: ignore[assignment]  # (draws, pairs); `solve` sets it
