"""The error that the curves bring, and which pairs and chains can't be trusted."""

from collections.abc import Iterator, Sequence

import numpy as np

from dpplib.curves import shared_rates
from dpplib.curves.curve import Curve
from dpplib.model.distributions import Distribution
from dpplib.posterior.factorized.grid import Grid
from dpplib.posterior.factorized.solution import Solution

_MOST_R_HAT = 1.02
_FEWEST_EFFECTIVE_DRAWS = 400
_LEAST_LEARNED = 0.03  # total variation between the prior and a pair's own posterior


def curve_errors(curves: Sequence[Curve], grid: Grid, solution: Solution) -> np.ndarray:
    """The error in the log likelihood of each draw (draws, independent sources of error)."""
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
    """For each pair: whether its curve moves the prior on its time."""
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
