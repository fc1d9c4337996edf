"""A map that straightens a posterior's curved ridges, so that a sampler can stride along them.

Each coordinate is normal around a quadratic in those before it. The map is a shear and a scaling,
so it keeps volumes in proportion however poorly it fits.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy.linalg import solve_triangular

_FARTHEST = 3.5  # SDs; the quadratic terms level off there, or they would fling points away
_SHRINKAGE = 0.1  # of the quadratic terms, against fitting noise


class Transport(NamedTuple):
    centre: np.ndarray
    linear: np.ndarray  # lower triangular: from scores without correlation to points
    quadratic: np.ndarray  # (coordinates, terms): from the terms of scores to normal residuals

    @classmethod
    def fitted(cls, points: np.ndarray, weights: np.ndarray) -> Self:
        """Fit to points (coordinates, draws) whose weights sum to 1."""
        size, centre = len(points), points @ weights
        deviations = points - centre[:, None]
        covariance = deviations * weights @ deviations.T
        linear = np.linalg.cholesky(covariance + np.diag(1e-6 * np.diag(covariance) + 1e-14))
        terms = _terms(solve_triangular(linear, deviations, lower=True, check_finite=False))
        terms *= np.sqrt(weights)
        own = _own_term(np.arange(size))
        shrinkage = np.full(len(terms), _SHRINKAGE)
        shrinkage[0] = shrinkage[own] = 1e-4
        # One factorisation regresses every term on all those before it.
        factor = np.linalg.cholesky(terms @ terms.T + np.diag(shrinkage))
        chosen = np.eye(len(terms))[:, own]
        quadratic = solve_triangular(factor, chosen, trans="T", lower=True, check_finite=False).T
        return cls(centre, linear, np.ascontiguousarray(quadratic))

    def widened(self, factors: np.ndarray) -> Self:
        """Spread each coordinate by its factor, given those before it."""
        return self._replace(quadratic=self.quadratic / factors[:, None])

    @property
    def log_volume(self) -> float:
        """Of the points, for a unit volume of residuals."""
        own = np.arange(len(self.centre))
        return float(np.log(np.diag(self.linear) / self.quadratic[own, _own_term(own)]).sum())

    def residuals(self, points: np.ndarray) -> np.ndarray:
        deviations = points - self.centre[:, None]
        return self.quadratic @ _terms(
            solve_triangular(self.linear, deviations, lower=True, check_finite=False)
        )

    def points(self, residuals: np.ndarray) -> np.ndarray:
        """Invert `residuals`."""
        terms = np.ones((self.quadratic.shape[1], residuals.shape[1]))
        scores, levelled = np.empty((2, *residuals.shape))
        for k, row in enumerate(self.quadratic):
            own = _own_term(k)
            scores[k] = (residuals[k] - row[:own] @ terms[:own]) / row[own]
            _add_terms(k, scores, levelled, terms)
        return self.centre[:, None] + self.linear @ scores


def _own_term(k: Any) -> Any:
    """Place coordinate k among the terms: 1, x0, x0 x0, x1, x0 x1, x1 x1, x2, and so on."""
    return 1 + k * (k + 3) // 2


def _terms(scores: np.ndarray) -> np.ndarray:
    terms = np.ones((_own_term(len(scores) - 1) + 1, scores.shape[1]))
    levelled = np.empty_like(scores)
    for k in range(len(scores)):
        _add_terms(k, scores, levelled, terms)
    return terms


def _add_terms(k: int, scores: np.ndarray, levelled: np.ndarray, terms: np.ndarray) -> None:
    own = _own_term(k)
    terms[own] = scores[k]
    if own + 1 < len(terms):  # nothing depends on the last coordinate
        np.minimum(np.maximum(scores[k], -_FARTHEST), _FARTHEST, out=levelled[k])
        np.multiply(levelled[: k + 1], levelled[k], out=terms[own + 1 : own + k + 2])
