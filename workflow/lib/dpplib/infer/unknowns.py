"""A pair's parameters, each on an axis without bounds: the log, or for a range the logit."""

from collections.abc import Mapping

import numpy as np
from scipy.special import expit, log_expit, logit, polygamma

from dpplib.model.demography import MIN_THETA, MSBAYES_THETA_SPLIT, Demography
from dpplib.model.distributions import Distribution, fixed

THETAS = ("first", "second", "ancestor")

_FARTHEST = 30.0


class Unknowns:
    """A point is an array (..., free parameters). Given a prior on `time`, that is the first."""

    def __init__(self, demography: Demography, time: Distribution | None = None) -> None:
        self._tying = demography.tying
        self._priors = {"time": time} if time else {}
        self._priors |= {"rate": demography.rate or fixed(1), "first": demography.theta}
        if self._tying == "msbayes":
            self._priors["split"] = MSBAYES_THETA_SPLIT
        elif self._tying not in ("descendants", "all"):
            self._priors["second"] = demography.theta
        if self._tying not in ("ancestor_1", "ancestor_2", "all"):
            own = demography.ancestral_ratio or demography.ancestral_theta or demography.theta
            self._priors["ratio" if demography.ancestral_ratio else "ancestor"] = own
        if demography.migrates:
            self._priors["migration"] = demography.migration
        self.free = {name: own for name, own in self._priors.items() if own.family != "fixed"}

    def __len__(self) -> int:
        return len(self.free)

    def drawn(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """What each prior is on."""
        drawn = {name: np.full(points.shape[:-1], own.a) for name, own in self._priors.items()}
        for axis, (name, own) in enumerate(self.free.items()):
            drawn[name] = _value(own, np.clip(points[..., axis], -_FARTHEST, _FARTHEST))
        return drawn

    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """The thetas at rate 1 and the rate; and the migration and time, if they have priors."""
        drawn = self.drawn(points)
        first, second = drawn["first"], drawn.get("second", drawn["first"])
        if "split" in drawn:
            first, second = first * drawn["split"], first * (2 - drawn["split"])
        ancestor = drawn.get("ancestor", second if self._tying == "ancestor_2" else first)
        if "ratio" in drawn:
            ancestor = drawn["ratio"] * (first + second) / 2
        thetas = {"theta_1": first, "theta_2": second, "theta_ancestor": ancestor}
        floored = {name: np.maximum(theta, MIN_THETA) for name, theta in thetas.items()}
        return floored | {key: drawn[key] for key in ("rate", "migration", "time") if key in drawn}

    def log_prior(self, points: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        total = np.zeros(points.shape[:-1])
        for axis, own in enumerate(self.free.values()):
            x, (a, b) = points[..., axis], _shapes(own)
            if own.family == "gamma":
                total += a * x - np.exp(np.minimum(x, _FARTHEST))
            else:
                total += a * log_expit(x) + b * log_expit(-x)
        return total

    def prior_curvature(self, point: np.ndarray) -> np.ndarray:
        return np.array(
            [
                np.exp(x) if own.family == "gamma" else sum(_shapes(own)) * expit(x) * expit(-x)
                for x, own in zip(point, self.free.values(), strict=True)
            ]
        )

    @property
    def prior_sds(self) -> np.ndarray:
        shapes = ((own.a,) if own.family == "gamma" else _shapes(own) for own in self.free.values())
        return np.sqrt([polygamma(1, own).sum() for own in shapes])

    def near(self, guesses: Mapping[str, float]) -> np.ndarray:
        """The point nearest to those values, with the rest at their prior means."""
        return np.array(
            [_place(own, guesses.get(name) or own.mean) for name, own in self.free.items()]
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
