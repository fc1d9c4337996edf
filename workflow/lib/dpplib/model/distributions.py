"""Prior distributions of one non-negative number."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from dpplib.model.families import FAMILIES, Family


@dataclass(frozen=True)
class Distribution:
    """A member of one of the FAMILIES, plus an offset."""

    family: str
    a: float
    b: float
    offset: float = 0.0

    def __post_init__(self) -> None:
        for name in ("a", "b", "offset"):
            object.__setattr__(self, name, float(getattr(self, name)))
        valid = self.member.is_valid() and math.isfinite(self.a + self.b + self.offset)
        if not valid or self.offset < 0 or (self.offset and not self.member.takes_offset):
            raise ValueError(f"{self} is not a distribution of non-negative numbers")

    def __str__(self) -> str:
        return self.described("{:g}".format)

    def described(self, number: Callable[[float], str]) -> str:
        """Name the distribution and its arguments, each as `number` writes it."""
        if self.is_fixed:
            return f"fixed at {number(self.a)}"
        name, arguments = self.member.written()
        shown = (
            f"{key} {number(value)}" if is_named(key) else number(value)
            for key, value in arguments.items()
        )
        shift = f"{number(self.offset)} + " if self.offset else ""
        return f"{shift}{name.capitalize()}({', '.join(shown)})"

    @property
    def member(self) -> Family:
        """The distribution without its offset, as an instance of its Family."""
        return FAMILIES[self.family](self.a, self.b)

    @property
    def is_fixed(self) -> bool:
        return self.family == "fixed"

    @property
    def can_be_scaled(self) -> bool:
        return self.member.scaled(1) is not None

    @property
    def mean(self) -> float:
        return self.offset + self.member.mean()

    def scaled(self, factor: float) -> Self:
        """The distribution of `factor` times the number, for a change of units."""
        if factor == 1:
            return self
        if (scaled := self.member.scaled(factor)) is None:
            raise ValueError(f"a {self.family} distribution can't change units")
        a, b = scaled
        return replace(self, a=a, b=b, offset=self.offset * factor)

    def cdf(self, x: ArrayLike) -> np.ndarray:
        return self.member.cdf(np.asarray(x, dtype=float) - self.offset)

    def quantile(self, p: ArrayLike) -> np.ndarray:
        return self.offset + self.member.quantile(np.asarray(p, dtype=float))


def is_named(argument: str) -> bool:
    """Whether an argument is written with its name. Bounds and a beta's shapes are not."""
    return argument not in ("low", "high", "a", "b")


def distribution(family: str, a: float, b: float, offset: float = 0.0) -> Distribution:
    """Make a Distribution. A uniform with equal bounds becomes a fixed value."""
    is_point = family == "uniform" and a == b
    return Distribution("fixed" if is_point else family, a, b, offset)


def fixed(value: float) -> Distribution:
    return Distribution("fixed", value, value)


def uniform(low: float, high: float) -> Distribution:
    return distribution("uniform", low, high)


def gamma(shape: float, scale: float, offset: float = 0.0) -> Distribution:
    return Distribution("gamma", shape, scale, offset)


def exponential(mean: float, offset: float = 0.0) -> Distribution:
    """Make an exponential prior. `mean` is its mean before the offset is added."""
    return gamma(1, mean, offset)


def beta(a: float, b: float) -> Distribution:
    return Distribution("beta", a, b)


def lognormal(median: float, sigma: float) -> Distribution:
    return Distribution("lognormal", median, sigma)
