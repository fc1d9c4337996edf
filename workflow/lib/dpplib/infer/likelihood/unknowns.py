"""A pair's thetas and rate, each on an axis without bounds: the log, or for a range the logit."""

import numpy as np
from scipy.special import expit, log_expit, logit

from dpplib.model.demography import MIN_THETA, MSBAYES_THETA_SPLIT, Demography
from dpplib.model.distributions import Distribution, fixed

_FARTHEST = 30.0


class Unknowns:
    """A point is an array (..., free parameters)."""

    def __init__(self, demography: Demography) -> None:
        self._tying, self._is_ratio = demography.tying, demography.ancestral_ratio is not None
        self._priors = {"rate": demography.rate or fixed(1), "first": demography.theta}
        if self._tying == "msbayes":
            self._priors["split"] = MSBAYES_THETA_SPLIT
        elif self._tying not in ("descendants", "all"):
            self._priors["second"] = demography.theta
        if self._tying not in ("ancestor_1", "ancestor_2", "all"):
            own = demography.ancestral_ratio or demography.ancestral_theta or demography.theta
            self._priors["ratio" if self._is_ratio else "ancestor"] = own
        self._free = {name: own for name, own in self._priors.items() if own.family != "fixed"}

    def __len__(self) -> int:
        return len(self._free)

    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """The thetas at rate 1, and the rate."""
        drawn = {name: np.full(points.shape[:-1], own.a) for name, own in self._priors.items()}
        for axis, (name, own) in enumerate(self._free.items()):
            drawn[name] = _value(own, np.clip(points[..., axis], -_FARTHEST, _FARTHEST))
        first, second = drawn["first"], drawn.get("second", drawn["first"])
        if "split" in drawn:
            first, second = first * drawn["split"], first * (2 - drawn["split"])
        ancestor = drawn.get("ancestor", second if self._tying == "ancestor_2" else first)
        if "ratio" in drawn:
            ancestor = drawn["ratio"] * (first + second) / 2
        thetas = {"theta_1": first, "theta_2": second, "theta_ancestor": ancestor}
        floored = {name: np.maximum(theta, MIN_THETA) for name, theta in thetas.items()}
        return floored | {"rate": drawn["rate"]}

    def log_prior(self, points: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        total = np.zeros(points.shape[:-1])
        for axis, own in enumerate(self._free.values()):
            x, (a, b) = points[..., axis], _shapes(own)
            total += (
                a * x - np.exp(x) if own.family == "gamma" else a * log_expit(x) + b * log_expit(-x)
            )
        return total

    def prior_curvature(self, point: np.ndarray) -> np.ndarray:
        return np.array(
            [
                np.exp(x) if own.family == "gamma" else sum(_shapes(own)) * expit(x) * expit(-x)
                for x, own in zip(point, self._free.values(), strict=True)
            ]
        )

    def start(self, theta: float | None) -> np.ndarray:
        """The point with all thetas near `theta`, and the rest at their prior means."""
        theta = theta and theta / self._priors["rate"].mean
        return np.array(
            [
                _place(
                    own, theta if theta and name in ("first", "second", "ancestor") else own.mean
                )
                for name, own in self._free.items()
            ]
        )


def _shapes(prior: Distribution) -> tuple[float, float]:
    return (1.0, 1.0) if prior.family == "uniform" else (prior.a, prior.b)


def _range(prior: Distribution) -> tuple[float, float]:
    return (prior.a, prior.b) if prior.family == "uniform" else (0.0, 1.0)


def _value(prior: Distribution, x: np.ndarray) -> np.ndarray:
    if prior.family == "gamma":
        return prior.offset + prior.b * np.exp(x)
    low, high = _range(prior)
    return low + (high - low) * expit(x)


def _place(prior: Distribution, value: float) -> float:
    if prior.family == "gamma":
        return float(np.log(max(value - prior.offset, value / 10) / prior.b))
    low, high = _range(prior)
    return float(logit(np.clip((value - low) / (high - low), 1e-4, 0.99)))
