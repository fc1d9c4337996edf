"""A pair's parameters as a point in an unbounded space, with one axis each (see families.py)."""

from collections.abc import Iterator, Mapping

import numpy as np

from dpplib.model.demography import MIN_THETA, MSBAYES_THETA_SPLIT, Demography
from dpplib.model.distributions import Distribution, fixed
from dpplib.model.families import FARTHEST

DRAWN_THETAS = ("first", "second", "ancestor")


class ParameterSpace:
    """Maps points (..., free parameters) to the parameters' values.

    A parameter is free unless its prior is fixed. The time, if it has a prior, is the first axis,
    and any `others` are the last. "first" and "second" are the descendants' thetas, except under
    "msbayes" tying: there "first" is their mean and "split" is theta_1 over that mean.
    """

    def __init__(
        self,
        demography: Demography,
        time: Distribution | None = None,
        others: Mapping[str, Distribution] | None = None,
    ) -> None:
        self._tying = demography.tying
        self.priors = {"time": time} if time else {}
        self.priors |= {"rate": demography.rate or fixed(1), "first": demography.theta}
        if self._tying == "msbayes":
            self.priors["split"] = MSBAYES_THETA_SPLIT
        elif self._tying not in ("descendants", "all"):
            self.priors["second"] = demography.theta
        if self._tying not in ("ancestor_1", "ancestor_2", "all"):
            prior = demography.ancestral_ratio or demography.ancestral_theta or demography.theta
            self.priors["ratio" if demography.ancestral_ratio else "ancestor"] = prior
        self._of_history = demography.history_priors | dict(others or {})
        self.priors |= self._of_history
        self.free = {name: prior for name, prior in self.priors.items() if not prior.is_fixed}

    def __len__(self) -> int:
        return len(self.free)

    def drawn(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Give each entry of `priors` its values (...) at those points, before thetas are tied."""
        drawn = {name: np.full(points.shape[:-1], prior.a) for name, prior in self.priors.items()}
        for axis, (name, prior) in enumerate(self.free.items()):
            x = np.clip(points[..., axis], -FARTHEST, FARTHEST)
            drawn[name] = prior.offset + prior.member.value_at(x)
        return drawn

    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Give the thetas at rate 1, the rate, any time and the history's parameters, as (...)."""
        drawn = self.drawn(points)
        first, second = drawn["first"], drawn.get("second", drawn["first"])
        if "split" in drawn:
            first, second = first * drawn["split"], first * (2 - drawn["split"])
        ancestor = drawn.get("ancestor", second if self._tying == "ancestor_2" else first)
        if "ratio" in drawn:
            ancestor = drawn["ratio"] * (first + second) / 2
        thetas = {"theta_1": first, "theta_2": second, "theta_ancestor": ancestor}
        floored = {name: np.maximum(theta, MIN_THETA) for name, theta in thetas.items()}
        return floored | {
            key: drawn[key] for key in ("rate", *self._of_history, "time") if key in drawn
        }

    def log_prior(self, points: np.ndarray) -> np.ndarray:
        """Give the prior's log density at those points, up to a constant."""
        total = np.zeros(points.shape[:-1])
        for axis, prior in enumerate(self.free.values()):
            total += prior.member.log_density(points[..., axis])
        return total

    def log_prior_area(self) -> float:
        """Give the log of the integral of exp(`log_prior`), which normalises that density."""
        return float(
            sum(np.logaddexp.reduce(logs) + np.log(x[1] - x[0]) for x, logs in self._on_grids())
        )

    def draw_from_prior(self, rng: np.random.Generator, count: int) -> np.ndarray:
        points = np.empty((count, len(self)))
        for axis, (x, logs) in enumerate(self._on_grids()):
            masses = np.exp(logs - logs.max())
            so_far = (masses.cumsum() - masses / 2) / masses.sum()
            points[:, axis] = np.interp(rng.random(count), so_far, x)
        return points

    def _on_grids(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield a grid along each axis, and the prior's log density on that grid."""
        for prior, centre, sd in zip(
            self.free.values(), self.near({}), self.prior_sds, strict=True
        ):
            x = centre + sd * np.linspace(-40, 40, 4001)
            yield x, prior.member.log_density(x)

    def prior_curvature(self, point: np.ndarray) -> np.ndarray:
        return np.array(
            [prior.member.curvature(x) for x, prior in zip(point, self.free.values(), strict=True)]
        )

    @property
    def prior_sds(self) -> np.ndarray:
        return np.sqrt([prior.member.axis_variance() for prior in self.free.values()])

    def near(self, guesses: Mapping[str, float]) -> np.ndarray:
        """Give the point for the guessed values, with other parameters at their prior means."""
        return np.array(
            [
                _coordinate(prior, guesses.get(name) or prior.mean)
                for name, prior in self.free.items()
            ]
        )


def _coordinate(prior: Distribution, value: float) -> float:
    """Give a value's coordinate. A value at or below the prior's offset is moved above it."""
    return prior.member.coordinate_of(max(value - prior.offset, value / 10))
