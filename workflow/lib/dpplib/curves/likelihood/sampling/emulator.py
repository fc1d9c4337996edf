"""A small neural network that stands in for a posterior's density, to guide the sampler's moves.

With many loci, a posterior lies along thin, curved ridges. Its density is hard to learn, but the
residuals of the spectrum are smooth, and the ridges are where they are small. So the network learns
those, and one more output for whatever else the log density holds.
"""

import numpy as np

from dpplib.curves.networks.layers import Pass, random_layers
from dpplib.curves.networks.optimiser import Optimiser

_WIDTH = 63  # with the constant input, a size that vector units like
_BATCH = 256
_RATE = 0.01
_WARM_UP = 10  # steps
_GREATEST_ERROR = 2.0  # A greater one pulls no harder, so that stray points don't rule the fit.
_RIDGE = 1e-3  # for each case, which keeps the last layer's weights small


class Emulator:
    """Points are (coordinates, draws). The log density is found up to a constant."""

    def __init__(self, from_prior: np.ndarray, cells: int, rng: np.random.Generator) -> None:
        self._centre = from_prior.mean(axis=1, keepdims=True)
        self._spread = from_prior.std(axis=1, keepdims=True)
        self._rng = rng
        self._layers = random_layers([len(from_prior), _WIDTH, _WIDTH, cells + 1], rng)
        self._trend = np.zeros((cells + 1, len(from_prior) + 1), np.float32)
        self._unit = np.float32(1)  # of what the layers add to the linear trend
        self._pass = Pass(self._layers, 0)

    def learn(
        self, points: np.ndarray, residuals: np.ndarray, log_density: np.ndarray, steps: int
    ) -> None:
        """Train on from the last fit, for a density that may have changed since."""
        order = self._rng.permutation(points.shape[1])
        inputs, residuals = self._inputs(points[:, order]), residuals[:, order]
        rest = log_density[order] + (_squared(residuals) + _squared(inputs[:-1])) / 2
        outputs = np.vstack([residuals, rest - rest.mean()])
        self._unit = np.float32(_typical(outputs - _regression(inputs, outputs) @ inputs))
        self._fit_last_layer(inputs, outputs)
        self._train(inputs, (outputs - self._trend @ inputs) / self._unit, steps)

    def log_density_and_slopes(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        inputs = self._inputs(points)
        if self._pass.hidden[0].shape[1] != inputs.shape[1]:
            self._pass = Pass(self._layers, inputs.shape[1])
        outputs = self._trend @ inputs + self._unit * self._pass.forward(inputs)
        log_density = outputs[-1] - (_squared(outputs[:-1]) + _squared(inputs[:-1])) / 2
        by_outputs = -outputs
        by_outputs[-1] = 1
        by_inputs = self._trend.T @ by_outputs + self._unit * self._pass.to_inputs(by_outputs)
        return log_density, (by_inputs - inputs)[:-1] / self._spread

    def _inputs(self, points: np.ndarray) -> np.ndarray:
        inputs = np.ones((len(points) + 1, points.shape[1]), np.float32)
        inputs[:-1] = (points - self._centre) / self._spread
        return inputs

    def _fit_last_layer(self, inputs: np.ndarray, outputs: np.ndarray) -> None:
        """Fit it and the trend by least squares, so that training starts close."""
        work = Pass(self._layers, inputs.shape[1])
        work.forward(inputs)
        hidden = work.hidden[-1]
        of_hidden = _regression(inputs, hidden)
        self._layers[-1][:] = _regression(hidden - of_hidden @ inputs, outputs / self._unit, _RIDGE)
        added = self._unit * self._layers[-1] @ hidden
        self._trend[:] = _regression(inputs, outputs - added)

    def _train(self, inputs: np.ndarray, wanted: np.ndarray, steps: int) -> None:
        count, wanted = inputs.shape[1], wanted.astype(np.float32)
        batch = min(_BATCH, count)
        work, optimisers = Pass(self._layers, batch), [Optimiser(one, 0) for one in self._layers]
        greatest = _GREATEST_ERROR / self._unit
        for step in range(steps):
            start = step * batch % (count - batch + 1)
            cases = slice(start, start + batch)
            errors = np.clip(wanted[:, cases] - work.forward(inputs[:, cases]), -greatest, greatest)
            rate = _RATE * min((step + 1) / _WARM_UP, 1 - step / steps)
            gradients = work.backward(inputs[:, cases], errors)
            for optimiser, gradient in zip(optimisers, gradients, strict=True):
                optimiser.climb(gradient, rate)


def _squared(vectors: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", vectors, vectors)


def _typical(errors: np.ndarray) -> float:
    """The size of an error, were it spread over ten outputs: about so many vary much."""
    return float(np.sqrt(_squared(errors).mean() / 10)) + 1e-3


def _regression(features: np.ndarray, outputs: np.ndarray, ridge: float = 1e-9) -> np.ndarray:
    """The coefficients (outputs, features) of least squares."""
    features = features.astype(float)
    products = features @ features.T + ridge * features.shape[1] * np.eye(len(features))
    return np.linalg.solve(products, features @ outputs.T).T
