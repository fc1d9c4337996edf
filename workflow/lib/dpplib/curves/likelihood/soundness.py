"""Whether quadrature around one mode at each time can be trusted."""

import numpy as np

from dpplib.curves.likelihood.integration import Integrals, LogDensity, find_modes
from dpplib.model.parameters import ParameterSpace

_DEEPEST = 6.0  # below the peak, in log likelihood: errors at deeper times don't matter
_MOST_ERROR = 0.5  # in log likelihood
_STARTS_AT_PEAK, _STARTS_ELSEWHERE = 4, 6
_ANOTHER_MODE = 6.0  # SDs from the mean
_LEAST_SHARE = 0.1  # of the integral, for another mode to matter


def is_sound(
    density: LogDensity,
    space: ParameterSpace,
    places: np.ndarray,
    integrals: Integrals,
    errors: np.ndarray,
) -> bool:
    """Check the `errors` that a coarser rule shows, and climb anew from draws of the prior."""
    logs = integrals.log_values
    matters = logs + np.maximum(errors, 0) > logs.max() - _DEEPEST
    if not (np.abs(errors[matters]) <= _MOST_ERROR).all() or not np.isfinite(logs.max()):
        return False
    return not (len(space) and _has_other_mode(density, space, places, integrals))


def _has_other_mode(
    density: LogDensity, space: ParameterSpace, places: np.ndarray, integrals: Integrals
) -> bool:
    logs = integrals.log_values
    spread = np.linspace(0, len(places) - 1, _STARTS_ELSEWHERE + 2)[1:-1].astype(int)
    nodes = np.append([logs.argmax()] * _STARTS_AT_PEAK, spread)
    starts = space.draw_from_prior(np.random.default_rng(0), len(nodes))
    modes = find_modes(density, places[nodes], starts, logs.max())
    masses = modes.heights + np.linalg.slogdet(2 * np.pi * modes.covariances)[1] / 2  # by Laplace
    gaps = modes.points - integrals.means[nodes]
    precisions = np.linalg.pinv(integrals.covariances[nodes], hermitian=True)
    is_far = np.einsum("ci,cij,cj->c", gaps, precisions, gaps) > _ANOTHER_MODE**2
    least = np.maximum(logs[nodes] + np.log(_LEAST_SHARE), logs.max() - _DEEPEST)
    return bool((is_far & (masses > least)).any())
