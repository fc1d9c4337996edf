"""The Monte Carlo error that the curves bring, and warnings about curves and chains."""

from collections.abc import Iterator, Mapping

import numpy as np

from dpplib.curves import shared_rates
from dpplib.curves.learned.sequential import Followed
from dpplib.model.distributions import Distribution
from dpplib.posterior.factorized.reader import Curves
from dpplib.posterior.factorized.solution import Solution
from dpplib.posterior.factorized.solve import prior_quantiles

_MOST_R_HAT = 1.02
_FEWEST_EFFECTIVE_DRAWS = 400
_MOST_DISAGREEMENT = 0.15  # total variation between the two fits of a curve
_LEAST_LEARNED = 0.03  # total variation between the prior and a pair's own posterior


def curve_error(
    curves: Curves, solution: Solution, values: np.ndarray, groups: np.ndarray
) -> np.ndarray:
    """Standard error of the posterior mean of `values` (draws, quantities), due to the curves.

    To first order, an error in a log likelihood moves a mean by its covariance with that error.
    Pairs in one of the `groups` share their networks, so their errors add before squaring.
    """
    assert curves.error is not None
    errors = curves.error[np.arange(len(groups)), solution.levels, solution.bins]
    by_group = errors @ (groups[:, None] == np.unique(groups))
    covariances = (by_group - by_group.mean(axis=0)).T @ values / len(values)
    return np.sqrt((covariances**2).sum(axis=0))


def is_informed(curves: Curves, time: Distribution) -> np.ndarray:
    """For each pair: whether its curve moves the prior on its time."""
    masses = np.diff(prior_quantiles(curves, time))
    alone = shared_rates.over_rates(curves.likelihood) * masses
    moved = np.abs(alone / alone.sum(axis=1, keepdims=True) - masses).sum(axis=1) / 2
    return (moved > _LEAST_LEARNED) | time.is_fixed


def curve_warnings(followed: Mapping[str, Followed]) -> Iterator[str]:
    if untrusted := [pair for pair, own in followed.items() if not own.is_trusted]:
        yield (
            f"Under these priors no simulation was like the data of {', '.join(untrusted)}, so "
            "they were not used. Check the alignments, and widen the priors on time and theta."
        )
    rough = {
        pair: own.disagreement
        for pair, own in followed.items()
        if own.is_trusted and own.disagreement > _MOST_DISAGREEMENT
    }
    if rough:
        yield (
            f"Few simulations were like the data of {', '.join(rough)}: two fits of a curve differ "
            f"by up to {max(rough.values()):.0%}. Raise --draws, or widen the priors."
        )


def chain_warnings(solution: Solution) -> Iterator[str]:
    if solution.r_hat is None:
        return
    if solution.r_hat > _MOST_R_HAT or solution.effective_draws < _FEWEST_EFFECTIVE_DRAWS:
        yield (
            f"The Markov chains mixed poorly (R-hat {solution.r_hat:.3f}, effective sample size "
            f"{solution.effective_draws:.0f}), so the probabilities are rough. Compare with "
            "another --seed, or analyse fewer pairs at a time."
        )
