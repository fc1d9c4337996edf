"""The factorized posterior of the observed data, with its errors and its sensitivity to priors."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from dpplib.curves import shared_rates
from dpplib.curves.axis import WIDEST_PRIOR
from dpplib.curves.curve import Curve, sentences
from dpplib.model.distributions import Distribution, fixed
from dpplib.model.forest import Forest
from dpplib.model.model import Model
from dpplib.model.partitions import PartitionPrior
from dpplib.posterior.factorized import diagnostics
from dpplib.posterior.factorized.grid import Grid, Solution, on_one_grid, rate_correlation
from dpplib.posterior.factorized.lineage_rates import lineage_rates_table
from dpplib.posterior.factorized.outliers import NO_LIMIT, WITHIN, find_outliers, outlier_warnings
from dpplib.posterior.factorized.solve import solve
from dpplib.posterior.factorized.split_curves import (
    curve_of_split,
    disagreement_warnings,
    pairs_across_table,
    rate_factors,
)
from dpplib.posterior.parameters import parameters_table
from dpplib.posterior.posterior import FEWER_DRAWS, Posterior

# The numbers of draws and sweeps trade Monte Carlo error against time and memory.
_DRAWS = 20_000
_MOST_DRAWN_TIMES = 2_000_000  # The limit on draws times splits bounds the size of the results.
_PAIR_SWEEPS_PER_DRAW = 250  # Divided by the number of splits, this gives the sweeps between draws.
# The test of sensitivity multiplies and divides the concentration by this factor.
_CONCENTRATION_FACTOR = 4.0


def combine_curves(
    model: Model, by_pair: Mapping[str, Curve], *, seed: int, lineage_rates: bool = False
) -> Posterior:
    """Find the posterior from each pair's curve, keyed by the pair's name."""
    by_pair = {pair: by_pair[pair] for pair in model.layout.pairs}
    without_event = [pair for pair, curve in by_pair.items() if not curve.has_event]
    not_in_draws = without_event if len(without_event) < model.n_pairs else []
    model = model.without(not_in_draws)
    forest, rng = model.forest, np.random.default_rng(seed)
    curves = [curve_of_split(split, by_pair, model.time) for split in forest.splits]
    as_fitted = on_one_grid(curves, rate_correlation(model, curves))
    grid, outliers = find_outliers(as_fitted, model.time)
    draws = min(_DRAWS, _MOST_DRAWN_TIMES // len(forest))
    sweeps = int(np.clip(_PAIR_SWEEPS_PER_DRAW // len(forest), 2, 8))
    solution = solve(
        grid, forest, model.partition, model.time, rng, draws=draws, sweeps_per_draw=sweeps
    )

    sensitivity = [_scenario("as set", model.partition, solution, 1.0)]
    for name, partition, time in _other_priors(model):
        its_grid = find_outliers(as_fitted, time).grid
        other = solve(
            its_grid, forest, partition, time, rng, draws=draws // FEWER_DRAWS, sweeps_per_draw=3
        )
        factor = time.mean / model.time.mean if time is not model.time else np.nan
        sensitivity.append(_scenario(name, partition, other, factor))

    errors = diagnostics.curve_errors(curves, grid, solution)
    informed = diagnostics.is_informed(as_fitted, model.time) | (outliers != WITHIN)
    informed &= outliers != NO_LIMIT
    times_columns = _times_errors(errors, solution).assign(informed=informed)
    if (outliers != WITHIN).any():
        times_columns["outside_prior"] = outliers
    of_pairs = [by_pair[pair] for pair in model.layout.pairs]
    parameters = parameters_table(model, of_pairs, solution.times, rng, _rates(forest, solution))
    across = pairs_across_table(forest, by_pair, model.time) if forest.trees else None
    with_rates = lineage_rates_table(model, as_fitted, solution, rng) if lineage_rates else None
    return Posterior(
        method="factorized",
        ordered=True,
        events=solution.events,
        times=solution.times,
        n_events=solution.n_events,
        effective_draws=solution.effective_draws,
        sharing=solution.sharing,
        n_events_columns=_n_events_errors(errors, solution),
        times_columns=times_columns,
        curves=_table(model, as_fitted),
        sensitivity=pd.concat(sensitivity),
        pair_parameters=parameters,
        lineage_rates=with_rates,
        pairs_across=across,
        without_event=without_event,
        not_in_draws=not_in_draws,
        notes=list(sentences(by_pair, warnings=False)),
        settings={"r_hat": solution.r_hat, "rates_shared": grid.rate_correlation is not None},
        warnings=[
            *outlier_warnings(forest.names, outliers),
            *(() if across is None else disagreement_warnings(across)),
            *sentences(by_pair, warnings=True),
            *diagnostics.chain_warnings(solution),
        ],
    )


def _rates(forest: Forest, solution: Solution) -> dict[str, np.ndarray]:
    """Give the draws of rate / median rate for each split whose taxon has an uncertain rate."""
    return {
        split.name: rate_factors(split.rate)[levels]
        for split, levels in zip(forest.splits, solution.levels.T, strict=True)
        if split.rate
    }


def _other_priors(model: Model) -> Iterator[tuple[str, PartitionPrior, Distribution]]:
    """Yield the name, partition prior and time prior of each test of sensitivity."""
    partition, time = model.partition, model.time
    if len(model.forest) < 2:
        return
    concentration = partition.concentration
    if concentration and concentration.can_be_scaled:
        for name, factor in (("/", 1 / _CONCENTRATION_FACTOR), ("x", _CONCENTRATION_FACTOR)):
            other = replace(partition, concentration=concentration.scaled(factor))
            yield f"concentration {name} {_CONCENTRATION_FACTOR:g}", other, time
    else:
        yield (
            "concentration 1",
            PartitionPrior("dirichlet", fixed(1), None, partition.grouping),
            time,
        )
    if partition.kind != "uniform":
        yield "uniform over models", PartitionPrior("uniform", grouping=partition.grouping), time
    if time.can_be_scaled:
        for name, factor in (("/", 1 / WIDEST_PRIOR), ("x", WIDEST_PRIOR)):
            yield f"times {name} {WIDEST_PRIOR:g}", partition, time.scaled(factor)


def _scenario(
    name: str, partition: PartitionPrior, solution: Solution, time_factor: float
) -> pd.DataFrame:
    n_pairs = len(solution.n_events)
    return pd.DataFrame(
        {
            "scenario": name,
            "n_events": np.arange(1, n_pairs + 1),
            "prior": partition.n_events_probabilities(n_pairs),
            "posterior": solution.n_events,
            "r_hat": solution.r_hat or np.nan,
            "time_factor": time_factor,
        }
    )


def _n_events_errors(errors: np.ndarray, solution: Solution) -> pd.DataFrame:
    has_count = solution.events.max(axis=1)[:, None] == np.arange(len(solution.n_events))
    from_curves = diagnostics.error_of_means(errors, has_count)
    return _errors(from_curves, solution.n_events_error)


def _times_errors(errors: np.ndarray, solution: Solution) -> pd.DataFrame:
    from_curves = diagnostics.error_of_means(errors, solution.times)
    return _errors(from_curves, solution.times.std(axis=0) / np.sqrt(solution.effective_draws))


def _errors(from_curves: np.ndarray, from_draws: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"mc_error": np.hypot(from_curves, from_draws), "curve_error": from_curves})


def _table(model: Model, grid: Grid) -> pd.DataFrame:
    """Tabulate each split's likelihood over time, averaged over rates and with its peak at 1."""
    alone = shared_rates.over_rates(grid.likelihood)
    return pd.DataFrame(
        {
            "pair": np.repeat(model.forest.names, alone.shape[1]),
            "time": np.tile(grid.middles, len(alone)),
            "likelihood": (alone / alone.max(axis=1, keepdims=True)).ravel(),
        }
    )
