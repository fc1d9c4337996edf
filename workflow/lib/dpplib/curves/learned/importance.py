"""A proposal for learning a curve near the data: each prior times a broad Gaussian factor.

Where the data say nothing, the factor is flat, and the proposal is the prior. So the weights that
correct for it vary no more than they must.
"""

from typing import NamedTuple, Self

import numpy as np

from dpplib.model.parameters import ParameterSpace

# The factor narrows the proposal to about this multiple of the posterior's SD. A narrower proposal
# puts more simulations near the data, but makes their weights vary more.
_WIDER = 2.5
_SCORES = np.linspace(-14, 14, 1401)  # This grid is in posterior SDs from the posterior mean.
_STEPS = 30
# Weights are capped at this quantile, which trades a little bias for less variance.
_UNCUT_WEIGHTS = 0.997


class ImportanceProposal(NamedTuple):
    """The prior, times a factor of exp(slope z - precision z^2 / 2) along each axis."""

    centre: np.ndarray
    sds: np.ndarray  # z is the distance from the centre, in units of these SDs.
    slopes: np.ndarray
    precisions: np.ndarray
    so_far: np.ndarray  # (axes, _SCORES): the distribution function

    @classmethod
    def around(cls, space: ParameterSpace, points: np.ndarray) -> Self:
        """Build a proposal around the posterior draws `points` (draws, parameters).

        The prior is tilted just enough to bring the proposal's mean within one of the proposal's
        SDs of the draws' mean.
        """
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
        """Give importance weights (draws,), with a mean of 1.

        Each is the prior over the proposal, divided by that ratio at the parameters that a
        regression on the features predicts. A divisor that depends on the features alone does not
        change the density given the features. Without it, the few simulations nearest to the
        prior's centre would have all the weight.
        """
        terms = np.column_stack([np.ones(len(features)), features])
        predicted = terms @ np.linalg.lstsq(terms, points, rcond=1e-6)[0]
        logs = self._log_factor(predicted) - self._log_factor(points)
        weights = np.exp(np.minimum(logs - np.quantile(logs, _UNCUT_WEIGHTS), 0))
        return weights / weights.mean()

    def _log_factor(self, points: np.ndarray) -> np.ndarray:
        scores = (points - self.centre) / self.sds
        return scores @ self.slopes - scores**2 @ self.precisions / 2
