"""The axis along which likelihood curves are learned: time, stretched onto [0, 1]."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from dpplib.model.distributions import Distribution

# The axis also covers the prior on time when that is stretched or shrunk by this factor.
WIDEST_PRIOR = 2.0
# An exact curve needs no simulations, so it can follow the data further into the prior's tail. Its
# oldest time is this many times that of a learned curve.
_BEYOND_SIMULATIONS = 3


class TimeAxis(NamedTuple):
    """A scale that is linear in log(time + offset), from 0 at `youngest` to 1 at `oldest`.

    The curves of young and old splits have similar widths on this scale. Times are simulated
    uniformly along it, so the prior's tails get more simulations than their probability.
    """

    youngest: float
    oldest: float
    offset: float

    @classmethod
    def covering(cls, prior: Distribution) -> Self:
        low, high, extreme = map(float, prior.quantile([1e-4, 0.995, 1 - 1e-4]))
        youngest = low / WIDEST_PRIOR if low > prior.mean / 10 else 0.0
        oldest = max(high * WIDEST_PRIOR, extreme)
        # The values are rounded, so that rounding error in a quantile can't change a design's hash.
        return cls(*(float(f"{value:.6g}") for value in (youngest, oldest, prior.mean / 10)))

    def for_exact_curves(self) -> Self:
        return self._replace(oldest=self.oldest * _BEYOND_SIMULATIONS)

    def time(self, position: ArrayLike) -> np.ndarray:
        start = self.youngest + self.offset
        growth = np.log((self.oldest + self.offset) / start)
        return self.youngest + start * np.expm1(np.asarray(position) * growth)

    def log_time(self, time: ArrayLike) -> np.ndarray:
        start = self.youngest + self.offset
        return np.log((np.asarray(time) + self.offset) / start) / np.log(
            (self.oldest + self.offset) / start
        )
