"""The axis along which likelihood curves are learned: time, stretched onto [0, 1]."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from dpplib.model.distributions import Distribution

WIDEST_PRIOR = 2.0  # the axis also serves the time prior stretched or shrunk by this
_BEYOND_SIMULATIONS = 3  # an exact curve can follow data further into the prior's tail


class TimeAxis(NamedTuple):
    """A scale linear in log(time + offset), on which young and old curves are of like width.

    Times are simulated evenly along it, so the prior's tails get more than their share.
    """

    youngest: float
    oldest: float
    offset: float

    @classmethod
    def covering(cls, prior: Distribution) -> Self:
        low, high, extreme = map(float, prior.quantile([1e-4, 0.995, 1 - 1e-4]))
        youngest = low / WIDEST_PRIOR if low > prior.mean / 10 else 0.0
        oldest = max(high * WIDEST_PRIOR, extreme)
        # Rounded, so that the last bits of a quantile don't make another design.
        return cls(*(float(f"{value:.6g}") for value in (youngest, oldest, prior.mean / 10)))

    def for_exact_curves(self) -> Self:
        return self._replace(oldest=self.oldest * _BEYOND_SIMULATIONS)

    def time(self, place: ArrayLike) -> np.ndarray:
        start = self.youngest + self.offset
        growth = np.log((self.oldest + self.offset) / start)
        return self.youngest + start * np.expm1(np.asarray(place) * growth)

    def log_time(self, time: ArrayLike) -> np.ndarray:
        start = self.youngest + self.offset
        return np.log((np.asarray(time) + self.offset) / start) / np.log(
            (self.oldest + self.offset) / start
        )
