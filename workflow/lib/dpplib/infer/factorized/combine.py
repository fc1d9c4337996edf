"""The factorized posterior of the observed data, with its errors and its sensitivity to priors."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dpplib.infer.factorized import diagnostics
from dpplib.infer.factorized.axis import WIDEST_PRIOR
from dpplib.infer.factorized.curves import CurveReader, Curves, shards_of_pairs
from dpplib.infer.factorized.design import EXACT
from dpplib.infer.factorized.learning import LearnedCurve
from dpplib.infer.factorized.mixing import all_curves
from dpplib.infer.factorized.solution import Solution
from dpplib.infer.factorized.solve import solve
from dpplib.infer.likelihood.curve import LikelihoodCurve
from dpplib.infer.likelihood.parameters import parameters_table, widening_notes
from dpplib.infer.posterior import Posterior
from dpplib.model.distributions import Distribution, fixed
from dpplib.model.model import Model
from dpplib.model.partitions import PartitionPrior

_DRAWS = 20_000
_MOST_DRAWN_TIMES = 2_000_000
_PAIR_SWEEPS_PER_DRAW = 250
_CONCENTRATION_FACTOR = 4.0


def combine_curves(
    model: Model,
    observed: np.ndarray,
    learned: Sequence[Sequence[LearnedCurve]],
    *,
    designs: Sequence[int],
    seed: int,
    exact: Sequence[LikelihoodCurve] = (),
) -> Posterior:
    """`learned` holds the shards of each design, and `designs` each pair's place in it.

    Pairs with the place EXACT have the `exact` curves, in their order.
    """
    reader = CurveReader(model, shards_of_pairs(learned, designs))
    curves, rng = all_curves(reader, observed, exact), np.random.default_rng(seed)
    exact_pairs = [pair for pair, design in enumerate(designs) if design == EXACT]
    by_pair = dict(zip(exact_pairs, exact, strict=True))
    draws = min(_DRAWS, _MOST_DRAWN_TIMES // model.n_pairs)
    sweeps = int(np.clip(_PAIR_SWEEPS_PER_DRAW // model.n_pairs, 2, 8))
    solution = solve(curves, model.partition, model.time, rng, draws=draws, sweeps_per_draw=sweeps)
    sensitivity = [_scenario("as set", model.partition, solution)]
    for name, partition, time in _other_priors(model):
        other = solve(curves, partition, time, rng, draws=draws // 5, sweeps_per_draw=3)
        sensitivity.append(_scenario(name, partition, other))
    return Posterior(
        method="factorized",
        ordered=True,
        events=solution.events,
        times=solution.times,
        n_events=solution.n_events,
        effective_draws=solution.effective_draws,
        sharing=solution.sharing,
        n_events_columns=_n_events_errors(curves, solution, designs),
        times_columns=_times_errors(curves, solution, designs),
        curves=_table(model, curves),
        sensitivity=pd.concat(sensitivity),
        pair_parameters=parameters_table(model, by_pair, solution.times, rng) if exact else None,
        notes=list(widening_notes(by_pair)),
        settings={"r_hat": solution.r_hat, "rates_shared": curves.rate_correlation is not None},
        warnings=[
            *diagnostics.curve_warnings(model, curves, reader.unlike_simulations(observed)),
            *diagnostics.chain_warnings(solution),
        ],
    )


def _other_priors(model: Model) -> Iterator[tuple[str, PartitionPrior, Distribution]]:
    partition, time = model.partition, model.time
    if model.n_pairs < 2:
        return
    concentration = partition.concentration
    if concentration and concentration.family != "beta":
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
    if time.family != "beta":
        for name, factor in (("/", 1 / WIDEST_PRIOR), ("x", WIDEST_PRIOR)):
            yield f"times {name} {WIDEST_PRIOR:g}", partition, time.scaled(factor)


def _scenario(name: str, partition: PartitionPrior, solution: Solution) -> pd.DataFrame:
    n_pairs = len(solution.n_events)
    return pd.DataFrame(
        {
            "scenario": name,
            "n_events": np.arange(1, n_pairs + 1),
            "prior": partition.n_events_probabilities(n_pairs),
            "posterior": solution.n_events,
            "r_hat": solution.r_hat or np.nan,
        }
    )


def _n_events_errors(curves: Curves, solution: Solution, designs: Sequence[int]) -> pd.DataFrame:
    has_count = solution.events.max(axis=1)[:, None] == np.arange(len(designs))
    from_curves = diagnostics.curve_error(curves, solution, has_count, designs)
    return _errors(from_curves, solution.n_events_error)


def _times_errors(curves: Curves, solution: Solution, designs: Sequence[int]) -> pd.DataFrame:
    from_curves = diagnostics.curve_error(curves, solution, solution.times, designs)
    return _errors(from_curves, solution.times.std(axis=0) / np.sqrt(solution.effective_draws))


def _errors(from_curves: np.ndarray, from_draws: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"mc_error": np.hypot(from_curves, from_draws), "curve_error": from_curves})


def _table(model: Model, curves: Curves) -> pd.DataFrame:
    alone = diagnostics.over_rates(curves.likelihood)
    return pd.DataFrame(
        {
            "pair": np.repeat(model.layout.pairs, alone.shape[1]),
            "time": np.tile((curves.edges[:-1] + curves.edges[1:]) / 2, len(alone)),
            "likelihood": (alone / alone.max(axis=1, keepdims=True)).ravel(),
        }
    )
