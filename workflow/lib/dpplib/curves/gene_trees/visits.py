"""From two chains' visits to one pair's bins of time: its likelihood, and the error of that."""

import math
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, softmax

from dpplib.curves.gene_trees.time_bins import TimeBins

BATCHES = 10  # of each chain

_MOST_RELATIVE_ERROR = 0.35  # of a bin that counts as seen
_NOTHING = 1e-300
_SMOOTHING, _REACH = 0.2, 4.0  # its SD over that of the highest peak, and how many SDs it reaches


class Visits:
    """A bin is visited in proportion to its likelihood times its weight."""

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
        """Beyond the bins seen, it falls on as it did there: in time, or to the old in its log."""
        logs = np.log(self._counts.sum(axis=(0, 1))) - self._log_weights
        first, last = self.seen.start, self.seen.stop - 1
        peak = first + int(logs[self.seen].argmax())
        times = self.bins.middles
        logs[:first] = _falling_on(logs, times, first, peak)[:first]
        logs[last:] = _falling_on(logs, np.log(times + self.bins.offset), last, peak)[last:]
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
        """The greatest standard error in the posterior's distribution function."""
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
        """By batch means, those of the posterior means of `values` (bins, quantities)."""
        batches, posterior = self._counts.reshape(-1, self.bins.size), self.posterior(log_prior)
        masses = batches / batches.mean(axis=0) * posterior
        deviations = masses @ values - np.outer(masses.sum(axis=1), posterior @ values)
        return deviations.std(axis=0, ddof=1) / np.sqrt(len(batches))


class CountedVisits(Visits):
    """Visits that were counted one by one, and may have several peaks.

    They are smoothed, and so are the weights. As the weights flatten the posterior to its square
    root, the two biases cancel around a peak.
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
        """From the first bin whose visits are known well enough, to the last."""
        known = np.append(np.flatnonzero(~self._is_rough), self._counts.sum(axis=(0, 1)).argmax())
        return slice(known.min(), known.max() + 1)


def _smoother(size: int, sd: float) -> np.ndarray:
    """A matrix (from, to) that spreads each bin over its neighbours, by a normal with that SD."""
    scores = (np.arange(size)[:, None] - np.arange(size)) / sd
    return softmax(np.where(np.abs(scores) < _REACH, -(scores**2) / 2, -np.inf), axis=1)


def _falling_on(logs: np.ndarray, places: np.ndarray, edge: int, peak: int) -> np.ndarray:
    """Continue past `edge` along the line from a third of the way to the `peak`. It never rises."""
    inner = edge + round((peak - edge) / 3)
    if inner == edge:
        return np.full(len(logs), logs[edge])
    fall = max(logs[inner] - logs[edge], 0) / abs(places[inner] - places[edge])
    return logs[edge] - fall * np.abs(places - places[edge])
