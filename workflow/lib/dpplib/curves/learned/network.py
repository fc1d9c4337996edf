"""A small mixture density network, which learns the density of a target given features.

The target lies in [0, 1]. It is a log time on a TimeAxis, or the quantile of a mean locus rate.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dpplib.curves.learned.features import whitening
from dpplib.curves.learned.gradients import Cases, Parts, to_slopes
from dpplib.curves.learned.mixture import COMPONENTS, LOG_SD_RANGE, LOWEST_LOG, Mixture
from dpplib.curves.networks.layers import Pass, random_layers
from dpplib.curves.networks.optimiser import Optimiser

_WIDTH = 31  # With the constant input, a hidden layer has 32 units, which suits SIMD vectors.
_BATCH = 992  # This is the largest batch for which OpenBLAS uses its fast small-matrix code.
# The learning rate rises to about this over _WARM_UP steps, and then falls linearly to 0. A higher
# rate learns faster, but less steadily.
_RATE = 0.02
_WARM_UP = 20
# Weight decay keeps a fit smooth, and repeatable, where simulations are few. It is
# _DECAY_TIMES_DRAWS over the effective number of simulations, within the bounds _DECAYS.
_DECAYS, _DECAY_TIMES_DRAWS = (0.3, 3.0), 12_000


@dataclass
class Network:
    """A network that corrects a linear regression, in units of that regression's residual SD."""

    # Each feature's range in training. Inputs are clipped to it, so the network never extrapolates.
    lowest: np.ndarray
    highest: np.ndarray
    centre: np.ndarray
    whitening: np.ndarray
    slopes: np.ndarray  # The regression of the target on the whitened features, intercept last.
    residual_sd: np.ndarray
    layers: list[np.ndarray]  # (outputs, inputs + 1)

    def predict(self, features: np.ndarray) -> Mixture:
        """Predict the density of the target from features (cases, features)."""
        inputs = self._inputs(features).T
        outputs = Pass(self.layers, len(features)).forward(inputs)
        log_weights, shifts, log_sds = outputs.reshape(3, COMPONENTS, -1)
        return Mixture(
            np.exp(np.maximum(log_weights - log_weights.max(axis=0), LOWEST_LOG)),
            self.slopes @ inputs + self.residual_sd * shifts,
            self.residual_sd * np.exp(np.clip(log_sds, -LOG_SD_RANGE, LOG_SD_RANGE)),
        )

    @classmethod
    def fit(
        cls,
        features: np.ndarray,
        targets: np.ndarray,
        weights: np.ndarray,
        steps: int,
        rng: np.random.Generator,
    ) -> Self:
        """Train a network by weighted maximum likelihood. The rows must be in random order."""
        network = cls._untrained(features, targets, rng)
        inputs = network._inputs(features)
        cases = Cases(
            targets.astype(np.float32), weights.astype(np.float32), inputs @ network.slopes
        )
        effective = weights.sum() ** 2 / (weights @ weights)
        decay = float(np.clip(_DECAY_TIMES_DRAWS / effective, *_DECAYS))
        optimisers = [Optimiser(layer, decay) for layer in network.layers]
        batch = min(_BATCH, len(targets))
        work = Pass(network.layers, batch)
        parts = Parts(*np.empty((len(Parts._fields), COMPONENTS, batch)))
        for step in range(steps):
            start = step * batch % (len(targets) - batch + 1)
            rows = slice(start, start + batch)
            rate = _RATE * min((step + 1) / _WARM_UP, 1 - step / steps)
            outputs = work.forward(inputs[rows].T)
            to_slopes(
                outputs,
                Cases(*(column[rows] for column in cases)),
                float(network.residual_sd),
                parts,
            )
            gradients = work.backward(inputs[rows].T, outputs)
            for optimiser, gradient in zip(optimisers, gradients, strict=True):
                optimiser.climb(gradient, rate)
        return network

    @classmethod
    def _untrained(
        cls, features: np.ndarray, targets: np.ndarray, rng: np.random.Generator
    ) -> Self:
        sample = features[:50_000].astype(float)
        centre, matrix = whitening(sample)
        design = np.column_stack([(sample - centre) @ matrix, np.ones(len(sample))])
        ridge = 1e-6 * len(sample) * np.eye(design.shape[1])
        slopes = np.linalg.solve(design.T @ design + ridge, design.T @ targets[: len(sample)])
        error = (targets[: len(sample)] - design @ slopes).std()
        layers = random_layers([features.shape[1], _WIDTH, _WIDTH, 3 * COMPONENTS], rng)
        layers[-1][:] = 0
        layers[-1][COMPONENTS : 2 * COMPONENTS, -1] = np.linspace(-1, 1, COMPONENTS)
        return cls(
            lowest=features.min(axis=0).astype(np.float32),
            highest=features.max(axis=0).astype(np.float32),
            centre=centre.astype(np.float32),
            whitening=matrix.astype(np.float32),
            slopes=slopes.astype(np.float32),
            residual_sd=np.array(error, np.float32),
            layers=layers,
        )

    def _inputs(self, features: np.ndarray) -> np.ndarray:
        inputs = np.ones((len(features), len(self.centre) + 1), np.float32)
        seen = np.clip(features, self.lowest, self.highest)
        inputs[:, :-1] = (seen - self.centre) @ self.whitening
        return inputs
