"""The mutation rate and generation time, which turn substitutions into generations and years.

Sequences measure a time only as its product with the rate. So the analysis runs at the medians, and
each of its draws is then stretched by one draw of the clock. That leaves who shares an event with
whom as it was, and lets no prior on times pass for knowledge of the rate.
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
    generation_times: Mapping[str, float] = field(default_factory=dict)  # of pairs with their own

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
        """Substitutions per site and year, or generation, at those quantiles of the two priors."""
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
        """Draw the factors by which times differ from those at the medians."""
        if not self.is_uncertain(unit):
            return np.ones(count)
        of_rate, of_years = ((rng.permutation(count) + 0.5) / count for _ in range(2))
        return self.rate_per(unit) / self.rate_per(unit, of_rate, of_years)

    def pace_of(self, pair: str) -> float:
        """How much faster than the study's clock a pair's own generations make it mutate."""
        if not (self.mutation_rate and self.generation_time and pair in self.generation_times):
            return 1.0
        return float(self.generation_time.quantile(0.5)) / self.generation_times[pair]

    def rate_per_generation_of(self, pair: str) -> float | None:
        """The pair's mutation rate per site and generation, at the medians; None if unknown."""
        if self.mutation_rate_per_year and pair in self.generation_times:
            return float(self.rate_per("years")) * self.generation_times[pair]
        return float(self.rate_per("generations")) if self.knows("generations") else None
