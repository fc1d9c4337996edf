"""A proposal for learning a curve near the data: each prior times a broad Gaussian factor.

Where the data say nothing, the factor is flat, and the proposal is the prior. So the weights that
correct for it vary no more than they must.
"""

from typing import NamedTuple, Self

import numpy as np

from dpplib.model.parameters import ParameterSpace

_WIDER = 2.5  # than the posterior
_SCORES = np.linspace(-14, 14, 1401)  # in the posterior's SDs, around its mean
_STEPS = 30
_UNCUT_WEIGHTS = 0.997  # their share


class ImportanceProposal(NamedTuple):
    """The prior, times a factor of exp(slope z - precision z^2 / 2) along each axis."""

    centre: np.ndarray
    sds: np.ndarray  # z is the distance from the centre in these
    slopes: np.ndarray
    precisions: np.ndarray
    so_far: np.ndarray  # (axes, _SCORES): the distribution function

    @classmethod
    def around(cls, space: ParameterSpace, points: np.ndarray) -> Self:
        """Shift the prior just enough to have the mean of those draws within one SD of its own."""
        centre, sds = points.mean(axis=0), np.maximum(points.std(axis=0), 0.01)
        precisions = np.maximum(_WIDER**-2 - space.prior_curvature(centre) * sds**2, 0)
        logs = space.log_prior(centre + np.diag(sds)[:, None] * _SCORES[:, None])
        logs -= precisions[:, None] * _SCORES**2 / 2
        slopes = np.zeros(len(centre))
        for _ in range(_STEPS):  # of Newton's method
            shifted = logs + slopes[:, None] * _SCORES
            masses = np.exp(shifted - shifted.max(axis=1, keepdims=True))
            masses /= masses.sum(axis=1, keepdims=True)
            mean = masses @ _SCORES
            variance = masses @ _SCORES**2 - mean**2 + 1e-9
            excess = np.sign(mean) * np.maximum(np.abs(mean) - np.sqrt(variance), 0)
            slopes -= np.clip(excess / variance, -0.5, 0.5)
        return cls(centre, sds, slopes, precisions, masses.cumsum(axis=1) - masses / 2)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        scores = [np.interp(rng.random(count), cdf, _SCORES) for cdf in self.so_far]
        return self.centre + np.reshape(scores, (-1, count)).T * self.sds

    def weights(self, points: np.ndarray, features: np.ndarray) -> np.ndarray:
        """Prior over proposal, divided by its value at the points that the features predict.

        A factor that depends on the features alone leaves the density given them as it is. Without
        it, the few simulations nearest to the prior's centre would have all the weight.
        """
        terms = np.column_stack([np.ones(len(features)), features])
        predicted = terms @ np.linalg.lstsq(terms, points, rcond=1e-6)[0]
        logs = self._log_factor(predicted) - self._log_factor(points)
        weights = np.exp(np.minimum(logs - np.quantile(logs, _UNCUT_WEIGHTS), 0))
        return weights / weights.mean()

    def _log_factor(self, points: np.ndarray) -> np.ndarray:
        scores = (points - self.centre) / self.sds
        return scores @ self.slopes - scores**2 @ self.precisions / 2
