"""How the answer moves if the pairs' mutation rates differ by unknown factors.

Under wide priors on theta, a curve depends on the product of rate and time. A lognormal rate then
blurs the curve in log time.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from dpplib.curves import shared_rates
from dpplib.model.model import Model
from dpplib.posterior.evidence import evidence
from dpplib.posterior.factorized.grid import LEAST_LIKELIHOOD, Grid, Solution
from dpplib.posterior.factorized.outliers import find_outliers
from dpplib.posterior.factorized.solve import solve

# These are the standard deviations of the log mutation rate that the table has a row for.
_SIGMAS = (0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1.0)
# The grid is coarser and the draws are fewer than for the main answer, to save time.
_BINS, _DRAWS = 300, 2000


def lineage_rates_table(
    model: Model, grid: Grid, as_set: Solution, rng: np.random.Generator
) -> pd.DataFrame:
    solutions = [as_set]
    for sigma in _SIGMAS:
        blurred = find_outliers(_blurred(grid, sigma), model.time).grid
        solutions.append(
            solve(
                blurred,
                model.forest,
                model.partition,
                model.time,
                rng,
                draws=_DRAWS,
                sweeps_per_draw=3,
            )
        )
    prior = model.partition.n_events_probabilities(len(model.forest))
    one_event = [evidence(prior, one.n_events, one.effective_draws).iloc[:1] for one in solutions]
    table = pd.concat(one_event, ignore_index=True)
    table.insert(0, "rate_sigma", [0, *_SIGMAS])
    table["mean_n_events"] = [
        one.n_events @ np.arange(1, len(model.forest) + 1) for one in solutions
    ]
    return table


def _blurred(grid: Grid, sigma: float) -> Grid:
    """Average each curve over a lognormal mutation rate whose logarithm has the SD `sigma`."""
    inner = grid.edges[1:-1]
    edges = np.append(grid.edges[0], np.geomspace(inner[0], grid.edges[-1], _BINS))
    middles = (edges[1:] + edges[:-1]) / 2
    below = ndtr(np.log(inner / middles[:, None]) / sigma)
    # (new bins, old bins): the probability that rate times time falls in each old bin.
    chances = np.diff(below, prepend=0, append=1)
    likelihood = np.maximum(shared_rates.over_rates(grid.likelihood) @ chances.T, LEAST_LIKELIHOOD)
    likelihood /= likelihood.max(axis=1, keepdims=True)
    return Grid(edges, likelihood[:, None].astype(np.float32))
