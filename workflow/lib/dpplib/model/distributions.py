"""Prior distributions of one non-negative number."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

Family = Literal["fixed", "uniform", "gamma", "beta"]


@dataclass(frozen=True)
class Distribution:
    """`a` and `b` are (value, value), (low, high), (shape, scale) or the two beta shapes."""

    family: Family
    a: float
    b: float
    offset: float = 0.0  # added to a gamma

    def __post_init__(self) -> None:
        for name in ("a", "b", "offset"):
            object.__setattr__(self, name, float(getattr(self, name)))
        valid = {"fixed": 0 <= self.a == self.b, "uniform": 0 <= self.a < self.b}.get(
            self.family, self.a > 0 and self.b > 0
        )
        valid &= self.offset == 0 or (self.offset > 0 and self.family == "gamma")
        if not (valid and math.isfinite(self.a + self.b + self.offset)):
            raise ValueError(f"{self} is not a distribution of non-negative numbers")

    def __str__(self) -> str:
        if self.family == "fixed":
            return f"fixed at {self.a:g}"
        shift = f"{self.offset:g} + " if self.offset else ""
        if self.family == "gamma" and self.a == 1:
            return f"{shift}Exponential(mean {self.b:g})"
        if self.family == "gamma":
            return f"{shift}Gamma(shape {self.a:g}, scale {self.b:g})"
        return f"{self.family.capitalize()}({self.a:g}, {self.b:g})"

    @property
    def mean(self) -> float:
        if self.family == "gamma":
            return self.offset + self.a * self.b
        if self.family == "beta":
            return self.a / (self.a + self.b)
        return (self.a + self.b) / 2

    def scaled(self, factor: float) -> Self:
        """The distribution of `factor` times the number, for a change of units."""
        if factor == 1:
            return self
        if self.family == "beta":
            raise ValueError("a beta distribution can't change units")
        a = self.a if self.family == "gamma" else self.a * factor
        return replace(self, a=a, b=self.b * factor, offset=self.offset * factor)

    def cdf(self, x: ArrayLike) -> np.ndarray:
        x = np.asarray(x, dtype=float)
        if self.family == "fixed":
            return (x >= self.a).astype(float)
        if self.family == "uniform":
            return np.clip((x - self.a) / (self.b - self.a), 0, 1)
        if self.family == "gamma":
            return _special().gammainc(self.a, np.maximum(x - self.offset, 0) / self.b)
        return _special().betainc(self.a, self.b, np.clip(x, 0, 1))

    def quantile(self, p: ArrayLike) -> np.ndarray:
        p = np.asarray(p, dtype=float)
        if self.family == "gamma":
            return self.offset + _special().gammaincinv(self.a, p) * self.b
        if self.family == "beta":
            return _special().betaincinv(self.a, self.b, p)
        return self.a + p * (self.b - self.a)


def _special() -> Any:
    # Imported late: most jobs never need it, and it slows their start.
    import scipy.special

    return scipy.special


def fixed(value: float) -> Distribution:
    return Distribution("fixed", value, value)


def uniform(low: float, high: float) -> Distribution:
    return fixed(low) if low == high else Distribution("uniform", low, high)


def gamma(shape: float, scale: float, offset: float = 0.0) -> Distribution:
    return Distribution("gamma", shape, scale, offset)


def exponential(mean: float, offset: float = 0.0) -> Distribution:
    """`mean` is that before the offset."""
    return gamma(1, mean, offset)


def beta(a: float, b: float) -> Distribution:
    return Distribution("beta", a, b)
