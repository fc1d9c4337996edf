"""The Monte Carlo error that the curves bring, and warnings about curves and chains."""

from collections.abc import Iterator, Sequence

import numpy as np

from dpplib.infer.factorized import coupling
from dpplib.infer.factorized.curves import Curves
from dpplib.infer.factorized.solution import Solution
from dpplib.infer.factorized.solve import prior_quantiles
from dpplib.model.model import Model

_MOST_R_HAT = 1.02
_FEWEST_EFFECTIVE_DRAWS = 400
_MOST_DISAGREEMENT = 0.15  # total variation between the two fits of a curve
_LEAST_PRIOR_SHARE = 0.002


def curve_error(
    curves: Curves, solution: Solution, values: np.ndarray, groups: Sequence[int]
) -> np.ndarray:
    """Standard error of the posterior mean of `values` (draws, quantities), due to the curves.

    To first order, an error in a log likelihood moves a mean by its covariance with that error.
    Pairs in one of the `groups` share their networks, so their errors add before squaring.
    """
    assert curves.error is not None
    errors = curves.error[np.arange(len(groups)), solution.levels, solution.bins]
    by_group = errors @ (np.array(groups)[:, None] == np.unique(groups))
    covariances = (by_group - by_group.mean(axis=0)).T @ values / len(values)
    return np.sqrt((covariances**2).sum(axis=0))


def over_rates(likelihood: np.ndarray) -> np.ndarray:
    """(pairs, bins): each pair's curve on its own, with its rate levels averaged out."""
    weights = np.diff(coupling.LEVEL_QUANTILES) if likelihood.shape[1] > 1 else np.ones(1)
    return weights @ likelihood


def curve_warnings(model: Model, curves: Curves, unlike: Sequence[int]) -> Iterator[str]:
    assert curves.error is not None
    masses = np.diff(prior_quantiles(curves, model.time))
    alone = over_rates(curves.likelihood)
    differences = np.abs(over_rates(curves.likelihood * curves.error)) @ masses / (alone @ masses)
    near_peak = (alone > alone.max(axis=1, keepdims=True) / 10) @ masses
    for i, pair in enumerate(model.layout.pairs):
        if i in unlike:
            yield (
                f"{pair}: no simulation was like this pair's data, so its time is a guess from "
                "the nearest ones. Check its alignment, and widen the priors on time and theta."
            )
        elif differences[i] > _MOST_DISAGREEMENT:
            yield (
                f"{pair}: few simulations were like this pair's data, and two fits of its "
                f"likelihood differ by {differences[i]:.0%}. Raise --draws, or widen the priors."
            )
        if near_peak[i] < _LEAST_PRIOR_SHARE and _is_in_tail(alone[i], masses):
            yield (
                f"{pair}: the data point to a time far in the tail of the time prior, which pulls "
                "the estimate towards the other pairs. Widen the time prior."
            )


def _is_in_tail(curve: np.ndarray, masses: np.ndarray) -> bool:
    peak = curve.argmax()
    return bool(min(masses[: peak + 1].sum(), masses[peak:].sum()) < _LEAST_PRIOR_SHARE)


def chain_warnings(solution: Solution) -> Iterator[str]:
    if solution.r_hat is None:
        return
    if solution.r_hat > _MOST_R_HAT or solution.effective_draws < _FEWEST_EFFECTIVE_DRAWS:
        yield (
            f"The Markov chains mixed poorly (R-hat {solution.r_hat:.3f}, effective sample size "
            f"{solution.effective_draws:.0f}), so the probabilities are rough. Compare with "
            "another --seed, or analyse fewer pairs at a time."
        )
