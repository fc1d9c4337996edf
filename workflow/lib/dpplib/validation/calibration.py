"""Are events of estimated probability p true a share p of the time?"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from dpplib.posterior.estimates import LOW_DISPERSION
from dpplib.posterior.replicates import Replicates, replicates_table

BINS = 20  # The paper's calibration figures have 20 bins.


def binomial_interval(hits: np.ndarray, trials: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the 95% interval of Clopper and Pearson."""
    lower = np.where(hits > 0, betaincinv(hits, trials - hits + 1, 0.025), 0)
    return lower, np.where(hits < trials, betaincinv(hits + 1, trials - hits, 0.975), 1)


def bin_of(probabilities: np.ndarray, bins: int = BINS) -> np.ndarray:
    # Adding 1e-6 keeps a share such as 150 / 1000 in the bin that starts there, despite rounding.
    return np.minimum((probabilities * bins + 1e-6).astype(int), bins - 1)


def binned(estimates: np.ndarray, truth: np.ndarray, bins: int = BINS) -> pd.DataFrame:
    """Bin the estimated probabilities, and tabulate how often each bin's claims were true."""
    known = ~np.isnan(estimates)
    which = bin_of(estimates[known], bins)
    n, hits, total = (np.bincount(which, w, bins) for w in (None, truth[known], estimates[known]))
    used = np.flatnonzero(n)
    lower, upper = binomial_interval(hits[used], n[used])
    return pd.DataFrame(
        {
            "bin": used + 1,
            "midpoint": (used + 0.5) / bins,
            "mean_estimate": total[used] / n[used],
            "n": n[used],
            "share_true": hits[used] / n[used],
            "lower": lower,
            "upper": upper,
        }
    )


def calibration_table(replicates: Replicates, bins: int = BINS) -> pd.DataFrame:
    return pd.concat(
        (
            binned(np.asarray(estimates, float), np.asarray(truth), bins).assign(
                criterion=criterion, adjustment=adjustment
            )
            for criterion, adjustment, estimates, truth in _criteria(replicates)
        ),
        ignore_index=True,
    )


def _criteria(replicates: Replicates) -> Iterator[tuple[str, str, np.ndarray, np.ndarray]]:
    table = replicates_table(replicates)
    truths = {
        "one_event": table["true_n_events"] == 1,
        "low_dispersion": table["true_dispersion"] < LOW_DISPERSION,
    }
    for adjustment, prefix in (("none", ""), ("glm", "glm_")):
        for criterion, truth in truths.items():
            if f"{prefix}p_{criterion}" in table:
                yield criterion, adjustment, table[f"{prefix}p_{criterion}"], truth
    pairs = replicates.estimates.pairs
    if pairs is not None and pairs.sharing.size:
        sharing, truth = pairs.sharing, replicates.true_sharing
        # Each data set gives only one couple of pairs, taken in rotation, because the couples of
        # one data set are not independent trials.
        cells = np.arange(len(sharing)), np.arange(len(sharing)) % sharing.shape[1]
        yield "sharing", "none", sharing[cells], truth[cells]
