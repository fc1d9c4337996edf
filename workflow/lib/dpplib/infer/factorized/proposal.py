"""Where the search for simulations near the data draws its parameters."""

from typing import NamedTuple, Self

import numpy as np

_DEGREES_OF_FREEDOM = 8
_WIDER = 1.6  # than the draws that it is to cover
_LEAST_VARIANCE = 1e-4


class Proposal(NamedTuple):
    """Student's t on the axes of Unknowns. Its tails are heavier than any prior's."""

    centre: np.ndarray
    factor: np.ndarray  # Cholesky's, of the scale

    @classmethod
    def covering(cls, points: np.ndarray) -> Self:
        deviations = points - points.mean(axis=0)
        scale = deviations.T @ deviations / len(points) + _LEAST_VARIANCE * np.eye(points.shape[1])
        return cls(points.mean(axis=0), _WIDER * np.linalg.cholesky(scale))

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        divisors = np.sqrt(rng.chisquare(_DEGREES_OF_FREEDOM, (count, 1)) / _DEGREES_OF_FREEDOM)
        return self.centre + rng.normal(size=(count, len(self.centre))) / divisors @ self.factor.T

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        squares = (((points - self.centre) @ np.linalg.inv(self.factor).T) ** 2).sum(axis=1)
        power = (_DEGREES_OF_FREEDOM + len(self.centre)) / 2
        return -power * np.log1p(squares / _DEGREES_OF_FREEDOM)
