"""SOAP (Vyas et al. 2024): Adam along the principal axes of a weight matrix's gradients.

Networks as small as ours reach their best fit in far fewer steps than with plain Adam.
"""

import numpy as np

from dpplib.runtime.compiling import entry_point

# These are Adam's beta_1 and beta_2: the decay rates of the running means of the gradient and of
# its square. Higher values average out more noise, but follow a change more slowly.
_MOMENTUM, _MEMORY = 0.95, 0.98
# The principal axes are found anew after so many steps. Doing so more often keeps them current, but
# costs two eigendecompositions each time.
_STEPS_PER_ROTATION = 40


class Optimiser:
    def __init__(self, weights: np.ndarray, decay: float) -> None:
        self._weights, self._decay = weights, decay
        self._mean, self._square = np.zeros_like(weights), np.zeros_like(weights)
        self._moments = [np.zeros((size, size), weights.dtype) for size in weights.shape]
        self._axes = [np.eye(size, dtype=weights.dtype) for size in weights.shape]
        self._steps = 0

    def climb(self, gradient: np.ndarray, rate: float) -> None:
        """Take one step up the gradient, which changes the weights in place."""
        self._steps += 1
        for moment, side in zip(self._moments, (gradient, gradient.T), strict=True):
            moment *= _MEMORY
            moment += side.dot(side.T)
        if self._steps % _STEPS_PER_ROTATION == 0 or self._steps in (1, 4, 12):
            self._rotate()
        left, right = self._axes
        step = left.T.dot(gradient).dot(right)
        warm = (1 - _MEMORY**self._steps) ** 0.5 / (1 - _MOMENTUM**self._steps)
        _adam(step, self._mean, self._square, rate * warm)
        self._weights *= 1 - rate * self._decay
        self._weights += left.dot(step).dot(right.T)

    def _rotate(self) -> None:
        axes = [np.linalg.eigh(moment)[1] for moment in self._moments]
        left, right = (new.T @ old for new, old in zip(axes, self._axes, strict=True))
        self._mean = left @ self._mean @ right.T
        self._square = left**2 @ self._square @ (right**2).T
        self._axes = axes


@entry_point
def _adam(gradient: np.ndarray, mean: np.ndarray, square: np.ndarray, rate: float) -> None:
    """Update the running means, and replace the gradient by the step."""
    for i in range(len(mean)):
        for j in range(mean.shape[1]):
            mean[i, j] += (1 - _MOMENTUM) * (gradient[i, j] - mean[i, j])
            square[i, j] += (1 - _MEMORY) * (gradient[i, j] ** 2 - square[i, j])
            gradient[i, j] = rate * mean[i, j] / (np.sqrt(square[i, j]) + 1e-6)
