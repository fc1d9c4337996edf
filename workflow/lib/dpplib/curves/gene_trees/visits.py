"""A pair's likelihood over time, and its error, from two chains' visits to the bins of time."""

import math
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, softmax

from dpplib.curves.gene_trees.time_bins import TimeBins

BATCHES = 10  # Each chain's visits are divided into so many batches, for standard errors.

# A bin counts as *seen* if the relative standard error of its visits is at most this. A higher
# limit follows the visits further into the tails, but lets more noise into the curve.
_MOST_RELATIVE_ERROR = 0.35
_NOTHING = 1e-300
# Counted visits are smoothed by a normal kernel whose SD is _SMOOTHING times that of their highest
# peak, and which is cut off at _REACH SDs. More smoothing trades noise for bias.
_SMOOTHING, _REACH = 0.2, 4.0


class Visits:
    """The visits of two chains to one pair's bins, as `counts` (chains, batches, bins).

    A chain visits a bin in proportion to the bin's likelihood times its weight.
    """

    def __init__(self, bins: TimeBins, counts: np.ndarray, log_weights: np.ndarray) -> None:
        self.bins, self._log_weights = bins, log_weights
        self._counts = counts.reshape(len(counts), BATCHES, -1, bins.size).sum(axis=2) + _NOTHING

    @property
    def _is_rough(self) -> np.ndarray:
        batches = self._counts.reshape(-1, self.bins.size)
        shares = batches / batches.mean(axis=0)
        errors = shares.std(axis=0, ddof=1) / np.sqrt(len(shares))
        return (errors > _MOST_RELATIVE_ERROR) | (batches.max(axis=0) < 1e-200)

    @cached_property
    def seen(self) -> slice:
        """The run of bins, around the most visited, whose visits are known well enough."""
        peak, rough = int(self._counts.sum(axis=(0, 1)).argmax()), np.flatnonzero(self._is_rough)
        return slice(
            rough[rough < peak].max(initial=-1) + 1, rough[rough > peak].min(initial=self.bins.size)
        )

    @cached_property
    def log_likelihood(self) -> np.ndarray:
        """The log likelihood of each bin, with its peak at 0.

        Beyond the bins seen it is extrapolated along a straight line: in time on the young side,
        and in log time on the old side.
        """
        logs = np.log(self._counts.sum(axis=(0, 1))) - self._log_weights
        first, last = self.seen.start, self.seen.stop - 1
        peak = first + int(logs[self.seen].argmax())
        times = self.bins.middles
        logs[:first] = _extrapolated(logs, times, first, peak)[:first]
        logs[last:] = _extrapolated(logs, np.log(times + self.bins.offset), last, peak)[last:]
        return logs - logs.max()

    @property
    def signed_error(self) -> np.ndarray:
        """Half the relative difference between the two chains' likelihoods."""
        one, other = self._counts.sum(axis=1)
        nearest_seen = np.clip(np.arange(self.bins.size), self.seen.start, self.seen.stop - 1)
        return ((one - other) / (one + other))[nearest_seen]

    def posterior(self, log_prior: np.ndarray) -> np.ndarray:
        return softmax(self.log_likelihood + log_prior)

    def error(self, log_prior: np.ndarray) -> float:
        """The greatest standard error in the posterior's distribution function.

        If the posterior mass outside the bins seen is greater, that is given instead.
        """
        size = self.bins.size
        errors = self._standard_errors(log_prior, np.arange(size)[:, None] <= np.arange(size))
        unseen = 1 - self.posterior(log_prior)[self.seen].sum()
        return float(max(errors.max(), unseen))

    def effective_size(self, log_prior: np.ndarray) -> float:
        """How many independent draws would give the posterior's mean time as precisely."""
        times, posterior = self.bins.middles, self.posterior(log_prior)
        variance = posterior @ (times - posterior @ times) ** 2
        (error,) = self._standard_errors(log_prior, times[:, None])
        return float(variance / max(error**2, _NOTHING))

    def disagreement(self, log_prior: np.ndarray) -> float:
        """The Kolmogorov-Smirnov distance between the two chains' posteriors."""
        logs = np.log(self._counts.sum(axis=1)) - self._log_weights + log_prior
        one, other = softmax(logs, axis=1)
        return float(np.abs(np.cumsum(one - other)).max())

    def _standard_errors(self, log_prior: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Batch-means standard errors of the posterior means of `values` (bins, quantities)."""
        batches, posterior = self._counts.reshape(-1, self.bins.size), self.posterior(log_prior)
        masses = batches / batches.mean(axis=0) * posterior
        deviations = masses @ values - np.outer(masses.sum(axis=1), posterior @ values)
        return deviations.std(axis=0, ddof=1) / np.sqrt(len(batches))


class CountedVisits(Visits):
    """The visits of structured chains, which are counted one by one and may have several peaks.

    The counts are smoothed, and so are the weights. The weights make a chain visit each time in
    proportion to the square root of its posterior density, so around a peak the biases from the two
    smoothings cancel.
    """

    def __init__(self, bins: TimeBins, counts: np.ndarray, log_weights: np.ndarray) -> None:
        shares = counts.sum(axis=(0, 1)) / counts.sum()
        highest_peak = (shares @ _smoother(bins.size, 2.0)).max()
        smoother = _smoother(bins.size, _SMOOTHING / (math.sqrt(2 * math.pi) * highest_peak))
        with np.errstate(divide="ignore"):
            smoothed = logsumexp(log_weights[:, None] + np.log(smoother), axis=0)
        super().__init__(bins, counts @ smoother, smoothed)

    @cached_property
    def seen(self) -> slice:
        """The bins from the first to the last whose visits are known well enough, with any gaps."""
        known = np.append(np.flatnonzero(~self._is_rough), self._counts.sum(axis=(0, 1)).argmax())
        return slice(known.min(), known.max() + 1)


def _smoother(size: int, sd: float) -> np.ndarray:
    """A matrix (from, to) that spreads each bin over its neighbours, by a normal with that SD."""
    scores = (np.arange(size)[:, None] - np.arange(size)) / sd
    return softmax(np.where(np.abs(scores) < _REACH, -(scores**2) / 2, -np.inf), axis=1)


def _extrapolated(logs: np.ndarray, coordinates: np.ndarray, edge: int, peak: int) -> np.ndarray:
    """Extrapolate `logs` past the bin `edge`, along a line in `coordinates` that never rises.

    The line passes through `edge` and the bin a third of the way from there to the `peak`.
    """
    inner = edge + round((peak - edge) / 3)
    if inner == edge:
        return np.full(len(logs), logs[edge])
    fall = max(logs[inner] - logs[edge], 0) / abs(coordinates[inner] - coordinates[edge])
    return logs[edge] - fall * np.abs(coordinates - coordinates[edge])
