"""A split of known age, which dates all others in place of a mutation rate.

The analysis runs in substitutions or coalescent units. Each draw's times are then multiplied by one
factor, so that this split has an age drawn from the distribution that the study gives for it. As
with an uncertain rate, the factor does not change which splits share an event.
"""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NamedTuple, Self

import numpy as np

from dpplib.model.distributions import Distribution


class Calibration(NamedTuple):
    split: str
    years: Distribution
    prior_unit: str  # The unit of the prior on time, and so of the model's times.

    @classmethod
    def from_dict(cls, data: Mapping[str, Any] | None) -> Self | None:
        return cls(**{**data, "years": Distribution(**data["years"])}) if data else None

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"years": asdict(self.years)}

    def in_years(
        self, times: np.ndarray, column: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Convert `times` (draws, splits) to years; `column` is that of the calibrated split.

        Returns the times in years, and each draw's years per unit of the model's time (draws,). The
        ages are evenly spaced quantiles of `years`, in random order.
        """
        ages = self.years.quantile((rng.permutation(len(times)) + 0.5) / len(times))
        known = np.maximum(times[:, column], 1e-300)
        return times / known[:, None] * ages[:, None], ages / known
