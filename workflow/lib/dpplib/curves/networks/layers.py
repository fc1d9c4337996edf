"""Forward and backward passes through a network's layers. Arrays are (units, cases).

A layer is a float32 matrix (outputs, inputs + 1), whose last input is a constant 1.
"""

from itertools import pairwise

import numpy as np

from dpplib.runtime.compiling import entry_point

_ONE = np.float32(1)


def random_layers(sizes: list[int], rng: np.random.Generator) -> list[np.ndarray]:
    """Make random layers. `sizes` are the numbers of units, from the inputs to the outputs."""
    return [rng.normal(0, n**-0.5, (m, n + 1)).astype(np.float32) for n, m in pairwise(sizes)]


class Pass:
    """The buffers for forward and backward passes with a fixed number of cases."""

    def __init__(self, layers: list[np.ndarray], cases: int) -> None:
        self._layers = layers
        self.hidden = [np.ones((len(layer) + 1, cases), np.float32) for layer in layers[:-1]]
        self._slopes = [np.empty((len(layer), cases), np.float32) for layer in layers[:-1]]

    def forward(self, values: np.ndarray) -> np.ndarray:
        for layer, hidden, slopes in zip(self._layers, self.hidden, self._slopes, strict=False):
            ramp(np.matmul(layer, values, out=hidden[:-1]), slopes)
            values = hidden
        return np.matmul(self._layers[-1], values)

    def backward(self, inputs: np.ndarray, signal: np.ndarray) -> list[np.ndarray]:
        """Give each layer's gradient.

        `signal` holds the objective's derivatives by the outputs of the last `forward`.
        """
        gradients = []
        for i in reversed(range(len(self.hidden))):
            gradients.append(np.matmul(signal, self.hidden[i].T))
            signal = self._one_back(i, signal)
        return [np.matmul(signal, inputs.T), *gradients[::-1]]

    def to_inputs(self, signal: np.ndarray) -> np.ndarray:
        """Turn derivatives by the outputs of the last `forward` into derivatives by its inputs."""
        for i in reversed(range(len(self.hidden))):
            signal = self._one_back(i, signal)
        return np.matmul(self._layers[0].T, signal)

    def _one_back(self, hidden: int, signal: np.ndarray) -> np.ndarray:
        signal = np.matmul(self._layers[hidden + 1].T, signal)[:-1]
        signal *= self._slopes[hidden]
        return signal


@entry_point
def ramp(values: np.ndarray, slopes: np.ndarray) -> None:
    """Apply the activation x + sqrt(x^2 + 1) - 1 in place, and write its derivative to `slopes`."""
    for unit in range(len(values)):
        for case in range(values.shape[1]):
            x = values[unit, case]
            root = np.sqrt(x * x + _ONE)
            values[unit, case], slopes[unit, case] = x + root - _ONE, (x + root) / root
