"""Divergence models ranked by how often they were accepted, as a parameter for the GLM."""

import numpy as np

from dpplib.runtime.compiling import entry_point


def model_ranks(numbers: np.ndarray) -> np.ndarray:
    """Each draw's model's rank from 1, by falling frequency and then by number.

    numbers: (analyses, draws) small integers, equal where the model is. Ties must not follow the
    draws' order, which is by distance: the GLM would take rank for a measure of fit.
    """
    numbers, ranks = np.ascontiguousarray(numbers, dtype=np.int64), np.empty(numbers.shape)
    _fill_ranks(numbers, np.sort(numbers), int(numbers.max()) + 1, ranks)
    return ranks


def rank_parameter(numbers: np.ndarray, n_events: np.ndarray) -> np.ndarray:
    """The ranks for the GLM; constant, so left out, where they only repeat the number of events."""
    ranks = model_ranks(numbers)
    x, y = (values - values.mean(axis=1, keepdims=True) for values in (ranks, n_events))
    xx, yy, xy = np.vecdot(x, x), np.vecdot(y, y), np.vecdot(x, y)
    ranks[xy**2 > (1 - 1e-9) * xx * yy] = 1
    return ranks


@entry_point
def _fill_ranks(numbers: np.ndarray, rising: np.ndarray, n_models: int, out: np.ndarray) -> None:
    counts, ranks = np.zeros(n_models, np.int64), np.zeros(n_models, np.int64)
    for analysis, models in enumerate(numbers):
        ahead = np.zeros(len(models) + 1, np.int64)  # by count: models that rank before the next
        for model in models:
            ahead[counts[model]] += 1
            counts[model] += 1
        for model in rising[analysis]:
            if counts[model] > 0:
                ahead[counts[model]] += 1
                ranks[model], counts[model] = ahead[counts[model]], 0
        for draw, model in enumerate(models):
            out[analysis, draw] = ranks[model]
