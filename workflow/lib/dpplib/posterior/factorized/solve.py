"""From curves and priors to the posterior: exact if that is affordable, else sampled."""

import numpy as np

from dpplib.model.distributions import Distribution
from dpplib.model.forest import Forest
from dpplib.model.partitions import PartitionPrior
from dpplib.posterior.factorized import exact
from dpplib.posterior.factorized.grid import Grid, Solution


def is_sampled(forest: Forest, shares_rates: bool) -> bool:
    return shares_rates or forest.is_ordered or len(forest) > exact.MOST_PAIRS


def solve(
    grid: Grid,
    forest: Forest,
    partition: PartitionPrior,
    time: Distribution,
    rng: np.random.Generator,
    *,
    draws: int,
    sweeps_per_draw: int,
) -> Solution:
    quantiles = grid.prior_quantiles(time)
    of_prior = np.diff(quantiles)
    beyond = np.zeros_like(of_prior) if grid.masses_beyond is None else grid.masses_beyond
    masses = of_prior * max(1 - beyond.sum(), 0) + beyond
    possible = np.flatnonzero(masses > 0)
    likelihood, correlation = grid.likelihood[..., possible], grid.rate_correlation
    if not is_sampled(forest, correlation is not None):
        if grid.log_likelihood is None:
            logs = np.log(likelihood[:, 0], dtype=float)
        else:
            logs = grid.log_likelihood[:, possible]
        solution = exact.solve_exactly(logs, masses[possible], partition, draws, rng)
    else:
        # This import is late because the exact sum needs no compiled kernel.
        from dpplib.posterior.factorized.sampler import sample

        solution = sample(
            likelihood,
            masses[possible],
            partition,
            correlation,
            draws,
            sweeps_per_draw,
            rng,
            forest.parents,
        )
    solution.bins = possible[solution.bins]
    # Within its bin, an event's time follows the prior. The time is drawn once, for the event's
    # first pair, and copied to its other pairs.
    events = solution.events
    is_first = np.diff(np.maximum.accumulate(events, axis=1), axis=1, prepend=-1) > 0
    bins = solution.bins[is_first]
    within_bins = solution.within_bins
    shares = rng.random(len(bins)) if within_bins is None else within_bins[is_first]
    by_prior = time.quantile(np.minimum(quantiles[bins] + shares * of_prior[bins], 1 - 1e-15))
    evenly = grid.edges[bins] + shares * np.diff(grid.edges)[bins]
    times = np.where(beyond[bins] > 0, evenly, by_prior)
    counts = is_first.sum(axis=1, keepdims=True)
    solution.times = times[np.cumsum(counts)[:, None] - counts + events]
    return solution
