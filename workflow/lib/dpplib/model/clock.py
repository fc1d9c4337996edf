"""The mutation rate and generation time, which turn substitutions into generations and years.

Sequences measure a time only as its product with the mutation rate. So the analysis runs at the
median rate and generation time, and each posterior draw's times are then rescaled by one draw of
those two. This does not change which pairs share an event, and it keeps the prior on times from
narrowing the uncertainty about the rate.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from dpplib.model.distributions import Distribution

TimeUnit = Literal["coalescent", "substitutions", "generations", "years"]

_KEYS = ("mutation_rate", "mutation_rate_per_year", "generation_time")


@dataclass(frozen=True)
class Clock:
    mutation_rate: Distribution | None = None  # per site and generation
    mutation_rate_per_year: Distribution | None = None
    generation_time: Distribution | None = None  # in years
    # The generation time in years of each pair that has its own, by the pair's name.
    generation_times: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        given = {key: Distribution(**data[key]) for key in _KEYS if data.get(key)}
        return cls(**given, generation_times=data.get("generation_times", {}))

    @property
    def has_rate(self) -> bool:
        return bool(self.mutation_rate or self.mutation_rate_per_year)

    def knows(self, unit: str) -> bool:
        """Whether the clock can give times in that unit, which is years or generations."""
        own = self.mutation_rate_per_year if unit == "years" else self.mutation_rate
        return bool(own or (self.has_rate and self.generation_time))

    def rate_per(self, unit: str, of_rate: ArrayLike = 0.5, of_years: ArrayLike = 0.5) -> Any:
        """Give the substitutions per site and `unit`, which is years or generations.

        `of_rate` and `of_years` are the quantiles at which to take the priors on the mutation rate
        and on the generation time.
        """
        years = self.generation_time.quantile(of_years) if self.generation_time else 1.0
        if self.mutation_rate_per_year:
            return self.mutation_rate_per_year.quantile(of_rate) * (1 if unit == "years" else years)
        assert self.mutation_rate is not None
        return self.mutation_rate.quantile(of_rate) / (years if unit == "years" else 1)

    def is_uncertain(self, unit: str) -> bool:
        # Results from before release 0.3 record no clock. Their rate was a plain number.
        if unit not in ("years", "generations") or not self.has_rate:
            return False
        return bool(np.ptp(self.rate_per(unit, [[0.1], [0.9]], [0.1, 0.9])))

    def stretches(self, unit: str, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw `count` factors by which to multiply times that were computed at the median rate."""
        if not self.is_uncertain(unit):
            return np.ones(count)
        of_rate, of_years = ((rng.permutation(count) + 0.5) / count for _ in range(2))
        return self.rate_per(unit) / self.rate_per(unit, of_rate, of_years)

    def pace_of(self, pair: str) -> float:
        """Give the pair's mutation rate per year as a multiple of the study's.

        It differs from 1 only if the rate is stated per generation and the pair has a generation
        time of its own.
        """
        if not (self.mutation_rate and self.generation_time and pair in self.generation_times):
            return 1.0
        return float(self.generation_time.quantile(0.5)) / self.generation_times[pair]

    def rate_per_generation_of(self, pair: str) -> float | None:
        """The pair's mutation rate per site and generation, at the medians; None if unknown."""
        if self.mutation_rate_per_year and pair in self.generation_times:
            return float(self.rate_per("years")) * self.generation_times[pair]
        return float(self.rate_per("generations")) if self.knows("generations") else None
