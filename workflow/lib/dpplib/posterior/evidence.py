"""Bayes factors, and bounds for those that rest on few draws."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from dpplib.posterior.posterior import FEWER_DRAWS, Posterior

FEW_DRAWS = 5  # A Bayes factor gets a bound if fewer effective draws than this lie on one side.
_CERTAIN = 1e-12  # A prior probability this close to 1 counts as certain.


def _odds(p: np.ndarray) -> np.ndarray:
    return p / (1 - p)


def evidence(prior: ArrayLike, posterior: ArrayLike, effective_draws: float) -> pd.DataFrame:
    """Tabulate the prior, the posterior, the Bayes factor, and a bound on the Bayes factor.

    The bound, such as "< 0.02", is from a one-sided 95% limit on the posterior probability. It is
    empty where enough draws lie both for and against the statement. A statement whose prior
    probability is 0 or 1 has no Bayes factor.
    """
    q, p = np.broadcast_arrays(np.asarray(prior, float), np.clip(posterior, 0, 1))
    rarer = np.minimum(p, 1 - p) * effective_draws
    limit = betaincinv(rarer + 1, np.maximum(effective_draws - rarer, 0.5), 0.95)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        prior_odds = np.where((q > 0) & (q < 1 - _CERTAIN), _odds(q), np.nan)
        factors = _odds(p) / prior_odds
        bounds = _odds(np.where(p < 0.5, limit, 1 - limit)) / prior_odds
    is_bound = (rarer < FEW_DRAWS) & ~np.isnan(factors)
    texts = [
        f"{'<' if share < 0.5 else '>'} {bound:.2g}" if few else ""
        for share, bound, few in zip(p, bounds, is_bound, strict=True)
    ]
    return pd.DataFrame(
        {"prior": q, "posterior": p, "bayes_factor": factors, "bayes_factor_bound": texts}
    )


def time_prior_table(posterior: Posterior) -> pd.DataFrame:
    """Tabulate the evidence for one event under each stretch of the time prior, shortest first."""
    assert posterior.sensitivity is not None
    rows = posterior.sensitivity.query("n_events == 1").dropna(subset="time_factor")
    parts = [
        evidence(
            [row.prior],
            [row.posterior],
            posterior.effective_draws / (1 if row.time_factor == 1 else FEWER_DRAWS),
        )
        for row in rows.sort_values("time_factor").itertuples()
    ]
    table = pd.concat(parts, ignore_index=True)
    table.insert(0, "time_factor", sorted(rows["time_factor"]))
    return table
