"""A small neural network that learns the density of a place in [0, 1], given features."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from dpplib.infer.factorized.features import whitening
from dpplib.infer.factorized.mixture import COMPONENTS, Mixture
from dpplib.infer.factorized.optimiser import Optimiser

_WIDTH = 31  # with the constant input, a size that vector units like
_BATCH = 1024
_RATE = 0.02
_WARM_UP = 20
# The decay of the layers keeps a fit smooth, and repeatable, where simulations are few.
_DECAYS, _DECAY_TIMES_DRAWS = (0.3, 3.0), 12_000
_RESTRAINT = 1e-3  # pulls outputs to 0, or those of an idle component would drift without bound


@dataclass
class Network:
    """It corrects a linear regression, in units of that regression's error."""

    lowest: np.ndarray  # of each feature in training; it never extrapolates past that range
    highest: np.ndarray
    centre: np.ndarray
    whitening: np.ndarray
    slopes: np.ndarray  # of the place on the whitened features
    residual_sd: np.ndarray
    layers: list[np.ndarray]  # (outputs, inputs + 1)

    def predict(self, features: np.ndarray) -> Mixture:
        """features: (cases, features)."""
        inputs = self._inputs(features).T
        return self._mixture(inputs, self._forward(inputs)[0])

    @classmethod
    def fit(
        cls,
        features: np.ndarray,
        places: np.ndarray,
        weights: np.ndarray,
        steps: int,
        rng: np.random.Generator,
    ) -> Self:
        """By weighted maximum likelihood. The rows must be in random order."""
        network = cls._untrained(features, places, rng)
        inputs = np.ascontiguousarray(network._inputs(features).T)
        places, weights = places.astype(np.float32), weights.astype(np.float32)
        effective = weights.sum() ** 2 / (weights @ weights)
        decay = float(np.clip(_DECAY_TIMES_DRAWS / effective, *_DECAYS))
        optimisers = [Optimiser(layer, decay) for layer in network.layers]
        batch = min(_BATCH, len(places))
        for step in range(steps):
            start = step * batch % (len(places) - batch + 1)
            rows = slice(start, start + batch)
            rate = _RATE * min((step + 1) / _WARM_UP, 1 - step / steps)
            gradients = network._gradients(inputs[:, rows], places[rows], weights[rows])
            for optimiser, gradient in zip(optimisers, gradients, strict=True):
                optimiser.climb(gradient, rate)
        return network

    @classmethod
    def _untrained(cls, features: np.ndarray, places: np.ndarray, rng: np.random.Generator) -> Self:
        sample = features[:50_000].astype(float)
        centre, matrix = whitening(sample)
        design = np.column_stack([(sample - centre) @ matrix, np.ones(len(sample))])
        ridge = 1e-6 * len(sample) * np.eye(design.shape[1])
        slopes = np.linalg.solve(design.T @ design + ridge, design.T @ places[: len(sample)])
        error = (places[: len(sample)] - design @ slopes).std()
        sizes = [features.shape[1], _WIDTH, _WIDTH, 3 * COMPONENTS]
        layers = [rng.normal(0, n**-0.5, (m, n + 1)).astype(np.float32) for n, m in pairwise(sizes)]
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

    def _forward(self, inputs: np.ndarray) -> tuple[np.ndarray, list[np.ndarray], list[np.ndarray]]:
        """The outputs; then what each layer took in, and each hidden unit's slope."""
        taken, slopes = [inputs], []
        for layer in self.layers[:-1]:
            x = layer @ taken[-1]
            hidden = np.empty((len(x) + 1, x.shape[1]), np.float32)
            root = np.sqrt(x * x + 1)
            np.add(x, root, out=hidden[:-1])  # a smooth ramp, and cheaper than most
            slopes.append(np.divide(hidden[:-1], root, out=root))
            hidden[:-1] -= 1
            hidden[-1] = 1
            taken.append(hidden)
        return self.layers[-1] @ taken[-1], taken, slopes

    def _mixture(self, inputs: np.ndarray, outputs: np.ndarray) -> Mixture:
        log_weights, shifts, log_sds = outputs.reshape(3, COMPONENTS, -1)
        return Mixture(
            np.exp(np.maximum(log_weights - log_weights.max(axis=0), -20)),
            self.slopes @ inputs + self.residual_sd * shifts,
            self.residual_sd * np.exp(np.clip(log_sds, -6, 6)),
        )

    def _gradients(
        self, inputs: np.ndarray, places: np.ndarray, weights: np.ndarray
    ) -> list[np.ndarray]:
        outputs, taken, slopes = self._forward(inputs)
        _, by_output = self._mixture(inputs, outputs).score(places)
        _, by_shift, _ = by_output
        by_shift *= self.residual_sd
        signal = by_output.reshape(outputs.shape) * weights - _RESTRAINT * outputs
        gradients = [signal @ taken[-1].T]
        for i in reversed(range(len(slopes))):
            signal = self.layers[i + 1][:, :-1].T @ signal
            signal *= slopes[i]
            gradients.append(signal @ taken[i].T)
        return gradients[::-1]
