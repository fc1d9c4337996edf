"""More simulations where real data often lie: at thetas far above the prior's mean.

Some draws get stretched thetas. Resampling by prior over proposal density undoes that. The weights
may be divided by any function of the features without changing the density of time given them;
dividing by their expected value keeps unusual features as common as they were simulated.
"""

import numpy as np
from scipy.special import expit

from dpplib.infer.factorized.network import whitening_of
from dpplib.model.demography import Demography

_STRETCHED_SHARE = 0.3
_STRETCH = 2.0  # in coefficients of variation
_MOST_WEIGHT = 30.0
_NEWTON_STEPS = 7
_SAMPLE = 30_000

# Columns of theta_1, theta_2 and the ancestor's theta that hold one draw.
_TIED = {
    "free": ([0], [1], [2]),
    "descendants": ([0, 1], [2]),
    "ancestor_1": ([0, 2], [1]),
    "ancestor_2": ([0], [1, 2]),
    "all": ([0, 1, 2],),
    "msbayes": ([2],),
}


def stretch_thetas(
    demography: Demography, pairs: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Change some of `pairs` (draws, PairParameters). Returns P(unchanged | thetas) of each."""
    chosen = rng.random(len(pairs)) < _STRETCHED_SHARE
    log_odds = np.full(len(pairs), np.log((1 - _STRETCHED_SHARE) / _STRETCHED_SHARE))
    for columns in _TIED[demography.tying]:
        prior = (demography.ancestral_theta if columns == [2] else None) or demography.theta
        if prior.family == "gamma":  # the others have no tail
            factor = 1 + _STRETCH / np.sqrt(max(prior.a, 1))
            pairs[np.ix_(chosen, columns)] *= factor
            log_odds += prior.a * np.log(factor) - pairs[:, columns[0]] * (1 - 1 / factor) / prior.b
    return expit(log_odds)


def resample(features: np.ndarray, unchanged: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Rows, in random order, that follow the prior given their features."""
    weights = np.minimum(unchanged / _expected(features, unchanged), _MOST_WEIGHT)
    copies = np.diff(np.floor(np.cumsum(weights) + rng.random()), prepend=0).astype(int)
    return rng.permutation(np.repeat(np.arange(len(weights)), copies))


def _expected(features: np.ndarray, unchanged: np.ndarray) -> np.ndarray:
    """By logistic regression."""
    centre, whitening = whitening_of(features[:_SAMPLE])
    design = np.column_stack(
        [(features[:_SAMPLE] - centre) @ whitening, np.ones_like(unchanged[:_SAMPLE])]
    )
    slopes = np.zeros(design.shape[1])
    for _ in range(_NEWTON_STEPS):
        fitted = expit(design @ slopes)
        curvature = design.T * (fitted * (1 - fitted)) @ design + np.eye(len(slopes))
        slopes += np.linalg.solve(curvature, design.T @ (unchanged[:_SAMPLE] - fitted) - slopes)
    direction = whitening @ slopes[:-1]
    return expit(features @ direction.astype(np.float32) - centre @ direction + slopes[-1]) + 1e-9
