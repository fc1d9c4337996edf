"""The families of prior distributions. Only their samplers are elsewhere, in simulate/random.py.

A family has two parameters, `a` and `b`. Its *axis* is an unbounded scale for its values, such as
the logarithm or the logit, on which the factorized method searches and integrates. A point on the
axis is a *coordinate*, and is called `x` in the methods that work on the axis.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

FARTHEST = 30.0  # Coordinates are clipped to within this distance of 0.
_WIDEST_LOGNORMAL = 5.0  # The greatest sigma. A wider lognormal would reach past FARTHEST.

Form = Callable[..., tuple[float, float]]  # Turns a study file's arguments into a and b.


def _special() -> Any:
    # Imported late: most jobs never need it, and it slows their start.
    import scipy.special

    return scipy.special


@dataclass(frozen=True)
class Family:
    a: float
    b: float

    # The ways to write the family in a study file, keyed by name and then by the names of the
    # arguments. Output uses the first form.
    forms: ClassVar[Mapping[str, Mapping[tuple[str, ...], Form]]]
    takes_offset: ClassVar[bool] = False

    def is_valid(self) -> bool:
        return self.a > 0 and self.b > 0

    def written(self) -> tuple[str, dict[str, float]]:
        """The name and arguments with which a study file writes this member."""
        name, forms = next(iter(self.forms.items()))
        return name, dict(zip(next(iter(forms)), (self.a, self.b), strict=False))

    def mean(self) -> float:
        raise NotImplementedError

    def scaled(self, factor: float) -> tuple[float, float] | None:
        """Give `a` and `b` after multiplying the variable by `factor`; None if no member fits."""
        return None

    def cdf(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def quantile(self, p: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def value_at(self, x: np.ndarray) -> np.ndarray:
        """Give the values at those coordinates on the axis."""
        raise NotImplementedError

    def coordinate_of(self, value: float) -> float:
        """Give a value's coordinate on the axis.

        In a family bounded on both sides, a value at or near a bound is first moved a little inside
        it.
        """
        raise NotImplementedError

    def log_density(self, x: np.ndarray) -> np.ndarray:
        """Give the log density on the axis, up to a constant."""
        raise NotImplementedError

    def curvature(self, x: float) -> float:
        """Minus the second derivative of `log_density`."""
        raise NotImplementedError

    def axis_variance(self) -> float:
        """Give the distribution's variance on the axis."""
        raise NotImplementedError


class Fixed(Family):
    """A single value, a = b. It needs no axis."""

    forms: ClassVar = {"fixed": {("value",): lambda value: (value, value)}}

    def is_valid(self) -> bool:
        return 0 <= self.a == self.b

    def mean(self) -> float:
        return self.a

    def scaled(self, factor: float) -> tuple[float, float]:
        return self.a * factor, self.b * factor

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return (x >= self.a).astype(float)

    def quantile(self, p: np.ndarray) -> np.ndarray:
        return self.a + 0 * p


class Gamma(Family):
    """The gamma of shape a and scale b. Its axis is the logarithm."""

    forms: ClassVar = {
        "gamma": {
            ("shape", "scale"): lambda shape, scale: (shape, scale),
            ("shape", "mean"): lambda shape, mean: (shape, mean / shape),
        },
        "exponential": {("mean",): lambda mean: (1, mean)},
    }
    takes_offset = True

    def written(self) -> tuple[str, dict[str, float]]:
        return ("exponential", {"mean": self.b}) if self.a == 1 else super().written()

    def mean(self) -> float:
        return self.a * self.b

    def scaled(self, factor: float) -> tuple[float, float]:
        return self.a, self.b * factor

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return _special().gammainc(self.a, np.maximum(x, 0) / self.b)

    def quantile(self, p: np.ndarray) -> np.ndarray:
        return _special().gammaincinv(self.a, p) * self.b

    def value_at(self, x: np.ndarray) -> np.ndarray:
        return self.b * np.exp(x)

    def coordinate_of(self, value: float) -> float:
        return float(np.log(value / self.b))

    def log_density(self, x: np.ndarray) -> np.ndarray:
        return self.a * x - np.exp(np.minimum(x, FARTHEST))

    def curvature(self, x: float) -> float:
        return np.exp(x)

    def axis_variance(self) -> float:
        return _special().polygamma(1, self.a)


class Beta(Family):
    """The beta of shapes a and b. Its axis is the logit."""

    forms: ClassVar = {"beta": {("a", "b"): lambda a, b: (a, b)}}

    def mean(self) -> float:
        return self.a / (self.a + self.b)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return _special().betainc(self.a, self.b, np.clip(x, 0, 1))

    def quantile(self, p: np.ndarray) -> np.ndarray:
        return _special().betaincinv(self.a, self.b, p)

    def value_at(self, x: np.ndarray) -> np.ndarray:
        return _special().expit(x)

    def coordinate_of(self, value: float) -> float:
        return float(_special().logit(np.clip(value, 1e-4, 0.99)))

    def log_density(self, x: np.ndarray) -> np.ndarray:
        return self.a * _special().log_expit(x) + self.b * _special().log_expit(-x)

    def curvature(self, x: float) -> float:
        return (self.a + self.b) * _special().expit(x) * _special().expit(-x)

    def axis_variance(self) -> float:
        return _special().polygamma(1, [self.a, self.b]).sum()


_FLAT = Beta(1.0, 1.0)


class Uniform(Family):
    """The uniform from a to b, which is a flat beta, stretched."""

    forms: ClassVar = {"uniform": {("low", "high"): lambda low, high: (low, high)}}

    def is_valid(self) -> bool:
        return 0 <= self.a < self.b

    def mean(self) -> float:
        return (self.a + self.b) / 2

    def scaled(self, factor: float) -> tuple[float, float]:
        return self.a * factor, self.b * factor

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return np.clip((x - self.a) / (self.b - self.a), 0, 1)

    def quantile(self, p: np.ndarray) -> np.ndarray:
        return self.a + p * (self.b - self.a)

    def value_at(self, x: np.ndarray) -> np.ndarray:
        return self.quantile(_FLAT.value_at(x))

    def coordinate_of(self, value: float) -> float:
        return _FLAT.coordinate_of((value - self.a) / (self.b - self.a))

    def log_density(self, x: np.ndarray) -> np.ndarray:
        return _FLAT.log_density(x)

    def curvature(self, x: float) -> float:
        return _FLAT.curvature(x)

    def axis_variance(self) -> float:
        return _FLAT.axis_variance()


class Lognormal(Family):
    """The lognormal of median a, whose logarithm has SD b. Its axis is the logarithm."""

    forms: ClassVar = {"lognormal": {("median", "sigma"): lambda median, sigma: (median, sigma)}}

    def mean(self) -> float:
        return self.a * float(np.exp(self.b**2 / 2))

    def is_valid(self) -> bool:
        return self.a > 0 and 0 < self.b <= _WIDEST_LOGNORMAL

    def scaled(self, factor: float) -> tuple[float, float]:
        return self.a * factor, self.b

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return _special().ndtr(np.log(np.maximum(x / self.a, 1e-300)) / self.b)

    def quantile(self, p: np.ndarray) -> np.ndarray:
        return self.value_at(self.b * _special().ndtri(p))

    def value_at(self, x: np.ndarray) -> np.ndarray:
        return self.a * np.exp(x)

    def coordinate_of(self, value: float) -> float:
        return float(np.log(value / self.a))

    def log_density(self, x: np.ndarray) -> np.ndarray:
        return -((x / self.b) ** 2) / 2

    def curvature(self, x: float) -> float:
        return 1 / self.b**2

    def axis_variance(self) -> float:
        return self.b**2


# The keys are written in stored results.
FAMILIES: dict[str, type[Family]] = {
    "fixed": Fixed,
    "uniform": Uniform,
    "gamma": Gamma,
    "beta": Beta,
    "lognormal": Lognormal,
}
