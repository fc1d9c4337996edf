"""A pair's curve at each level of the mean rate of the loci that it shares with others.

Sequences tell a time only as its product with that rate, so the chains count visits of the product.
Given the rate, the pairs are taken to be independent. That is exact for a single shared locus; of
several, the pairs together fix the ratios well.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from dpplib.curves.shared_rates import LEVEL_SCORES


def level_rates(drawn_rates: np.ndarray) -> np.ndarray:
    return np.quantile(drawn_rates, ndtr(LEVEL_SCORES))


def log_dependence(
    drawn_rates: np.ndarray, drawn_places: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """How much more probable each level is at those `places` (levels, times) of the product.

    A faster rate means larger thetas, which leave less of the divergence to the time. So the rate's
    normal score is regressed on the product's place.
    """
    scores = ndtri((drawn_rates.argsort().argsort() + 0.5) / len(drawn_rates))
    line = np.polynomial.Polynomial.fit(drawn_places, scores, 1)
    means = line(np.clip(places, drawn_places.min(), drawn_places.max()))
    variance, levels = np.var(scores - line(drawn_places)), LEVEL_SCORES[:, None]
    return (levels**2 - (levels - means) ** 2 / variance) / 2
