"""A small neural network that stands in for a posterior's density, to guide the sampler's moves.

With many loci, a posterior lies along thin, curved ridges. Its density is hard to learn, but the
residuals of the spectrum are smooth, and the ridges are where they are small. So the network learns
the residuals, and one more output for the rest of the log density.
"""

import numpy as np

from dpplib.curves.networks.layers import Pass, random_layers
from dpplib.curves.networks.optimiser import Optimiser

# With the constant input, a hidden layer has 64 units, which suits vector instructions.
_WIDTH = 63
_BATCH = 256  # points in each step of training
_RATE = 0.01  # the greatest learning rate
_WARM_UP = 10  # The learning rate rises over this many steps.
# Errors are clipped to this in training, so that outlying points don't dominate the fit.
_GREATEST_ERROR = 2.0
_RIDGE = 1e-3  # This ridge penalty, per training point, keeps the last layer's weights small.


class Emulator:
    """An approximate log density, up to a constant, of points (coordinates, draws)."""

    def __init__(self, from_prior: np.ndarray, cells: int, rng: np.random.Generator) -> None:
        self._centre = from_prior.mean(axis=1, keepdims=True)
        self._spread = from_prior.std(axis=1, keepdims=True)
        self._rng = rng
        self._layers = random_layers([len(from_prior), _WIDTH, _WIDTH, cells + 1], rng)
        self._trend = np.zeros((cells + 1, len(from_prior) + 1), np.float32)
        self._unit = np.float32(1)  # the scale of what the network adds to the linear trend
        self._pass = Pass(self._layers, 0)

    def learn(
        self, points: np.ndarray, residuals: np.ndarray, log_density: np.ndarray, steps: int
    ) -> None:
        """Continue training from the last fit. The density may have changed since then."""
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
        """Fit the last layer and the linear trend by least squares, to start training close."""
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
    """The typical error of one output, assuming that about ten outputs hold most of the error."""
    return float(np.sqrt(_squared(errors).mean() / 10)) + 1e-3


def _regression(features: np.ndarray, outputs: np.ndarray, ridge: float = 1e-9) -> np.ndarray:
    """The coefficients (outputs, features) of least squares."""
    features = features.astype(float)
    products = features @ features.T + ridge * features.shape[1] * np.eye(len(features))
    return np.linalg.solve(products, features @ outputs.T).T
