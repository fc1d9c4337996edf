"""From curves and priors to the posterior: exact if that is affordable, else sampled."""

import numpy as np

from dpplib.model.distributions import Distribution
from dpplib.model.partitions import PartitionPrior
from dpplib.posterior.factorized import exact
from dpplib.posterior.factorized.reader import Curves
from dpplib.posterior.factorized.sampler import sample
from dpplib.posterior.factorized.solution import Solution


def prior_quantiles(curves: Curves, time: Distribution) -> np.ndarray:
    """Of the bins' edges."""
    return np.concatenate([[0], time.cdf(curves.edges[1:-1]), [1]])


def solve(
    curves: Curves,
    partition: PartitionPrior,
    time: Distribution,
    rng: np.random.Generator,
    *,
    draws: int,
    sweeps_per_draw: int,
) -> Solution:
    quantiles = prior_quantiles(curves, time)
    masses = np.diff(quantiles)
    possible = np.flatnonzero(masses > 0)
    likelihood, correlation = curves.likelihood[..., possible], curves.rate_correlation
    if correlation is None and len(likelihood) <= exact.MOST_PAIRS:
        if curves.log_likelihood is None:
            logs = np.log(likelihood[:, 0], dtype=float)
        else:
            logs = curves.log_likelihood[:, possible]
        solution = exact.solve_exactly(logs, masses[possible], partition, draws, rng)
    else:
        solution = sample(
            likelihood, masses[possible], partition, correlation, draws, sweeps_per_draw, rng
        )
    solution.bins = possible[solution.bins]
    # Within its bin, an event's time follows the prior. Each is placed once, at its first pair.
    events = solution.events
    is_first = np.diff(np.maximum.accumulate(events, axis=1), axis=1, prepend=-1) > 0
    bins = solution.bins[is_first]
    inside = quantiles[bins] + rng.random(len(bins)) * masses[bins]
    counts = is_first.sum(axis=1, keepdims=True)
    times = time.quantile(np.minimum(inside, 1 - 1e-15))
    solution.times = times[np.cumsum(counts)[:, None] - counts + events]
    return solution
