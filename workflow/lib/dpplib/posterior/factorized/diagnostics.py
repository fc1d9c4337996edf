"""The error that the curves bring, and which pairs and chains can't be trusted.

A trace holds one quantity's draws from several Markov chains, with the shape (chains, draws).
"""

from collections.abc import Iterator, Sequence

import numpy as np

from dpplib.curves import shared_rates
from dpplib.curves.curve import Curve
from dpplib.model.distributions import Distribution
from dpplib.posterior.factorized.grid import Grid, Solution

# Chains that miss either of these two limits get a warning. Stricter limits would warn of more runs
# whose answer is sound, and looser ones would pass more that are not.
_MOST_R_HAT = 1.02
_FEWEST_EFFECTIVE_DRAWS = 400
# A pair counts as informed if its own posterior on time differs from the prior by more than this
# total variation distance.
_LEAST_LEARNED = 0.03

_BATCHES = 10  # Each chain is cut into this many batches, for the standard error by batch means.


def curve_errors(curves: Sequence[Curve], grid: Grid, solution: Solution) -> np.ndarray:
    """Give the error in each draw's log likelihood, as (draws, independent sources of error)."""
    by_source: dict[str | int, np.ndarray] = {}
    for pair, curve in enumerate(curves):
        rows, source = curve.error_at(grid.middles), curve.error_source or pair
        levels = solution.levels[:, pair] if len(rows) > 1 else 0
        by_source[source] = by_source.get(source, 0) + rows[levels, solution.bins[:, pair]]
    return np.column_stack(list(by_source.values()))


def error_of_means(errors: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The standard error that `curve_errors` bring to the means of `values` (draws, quantities).

    To first order, an error in a log likelihood moves a mean by its covariance with that error.
    """
    covariances = (errors - errors.mean(axis=0)).T @ values / len(values)
    return np.sqrt((covariances**2).sum(axis=0))


def is_informed(grid: Grid, time: Distribution) -> np.ndarray:
    """Tell for each pair whether its curve moves the posterior on time away from the prior."""
    masses = np.diff(grid.prior_quantiles(time))
    alone = shared_rates.over_rates(grid.likelihood) * masses
    moved = np.abs(alone / alone.sum(axis=1, keepdims=True) - masses).sum(axis=1) / 2
    return (moved > _LEAST_LEARNED) | time.is_fixed


def chain_warnings(solution: Solution) -> Iterator[str]:
    if solution.r_hat is None:
        return
    if solution.r_hat > _MOST_R_HAT or solution.effective_draws < _FEWEST_EFFECTIVE_DRAWS:
        yield (
            f"The Markov chains mixed poorly (R-hat {solution.r_hat:.3f}, effective sample size "
            f"{solution.effective_draws:.0f}), so the probabilities are rough. Compare with "
            "another --seed, or analyse fewer pairs at a time."
        )


def _halves(traces: np.ndarray) -> np.ndarray:
    return traces[:, : traces.shape[1] // 2 * 2].reshape(2 * len(traces), -1).astype(float)


def _variances(halves: np.ndarray) -> tuple[float, float]:
    """Estimate the variance within the chains, and the total variance within and between them."""
    within = halves.var(axis=1, ddof=1).mean()
    return within, within * (1 - 1 / halves.shape[1]) + halves.mean(axis=1).var(ddof=1)


def r_hat(traces: np.ndarray) -> float:
    """Compute the split R-hat (Gelman et al. 2013), which is 1 for a constant trace."""
    within, total = _variances(_halves(traces))
    return 1.0 if np.ptp(traces) == 0 else float(np.sqrt(total / max(within, total * 1e-6)))


def effective_size(traces: np.ndarray) -> float:
    """Estimate the effective sample size by Geyer's initial positive sequence."""
    if np.ptp(traces) == 0:
        return float(traces.size)
    halves = _halves(traces)
    n = halves.shape[1]
    spectrum = np.abs(np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * n)) ** 2
    covariance = np.fft.irfft(spectrum.mean(axis=0))[: n // 2 * 2] / n
    within, total = _variances(halves)
    couples = (1 - (within - covariance) / total).reshape(-1, 2).sum(axis=1)
    positive = couples[: np.argmax(np.append(couples, 0) <= 0)]
    return float(halves.size / max(2 * positive.sum() - 1, 1))


def shares_with_errors(counts: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Give the frequency of each number of events from 1 to `most`, and its standard error.

    `counts` (chains, steps) holds the sampled numbers of events. The error is by batch means.
    """
    batches = [batch for trace in counts for batch in np.array_split(trace, _BATCHES)]
    shares = np.array(
        [np.bincount(batch, minlength=most + 1)[1:] / len(batch) for batch in batches]
    )
    return shares.mean(axis=0), shares.std(axis=0, ddof=1) / np.sqrt(len(batches))
