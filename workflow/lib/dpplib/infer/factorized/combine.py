"""The factorized posterior of the observed data, with its errors and its sensitivity to priors."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from dpplib.infer.factorized import trust
from dpplib.infer.factorized.axis import WIDEST_PRIOR, TimeAxis
from dpplib.infer.factorized.curves import CurveReader, Curves
from dpplib.infer.factorized.solution import Solution
from dpplib.infer.factorized.solve import solve
from dpplib.infer.posterior import Posterior
from dpplib.model.distributions import Distribution, fixed
from dpplib.model.model import Model
from dpplib.model.partitions import PartitionPrior
from dpplib.runtime.bundles import Bundle

_DRAWS = 20_000
_MOST_DRAWN_TIMES = 2_000_000
_PAIR_SWEEPS_PER_DRAW = 250
_CONCENTRATION_FACTOR = 4.0


def combine_curves(
    source: Bundle,
    observed: Bundle,
    networks: list[Bundle],
    shards_of_pairs: list[list[int]],
    axis: list[float],
) -> Bundle:
    """Step: the Posterior."""
    model, statistics = Model.from_dict(source["model"]), observed["statistics"]
    reader = CurveReader(model, TimeAxis(*axis), networks, shards_of_pairs)
    curves, rng = reader.read(statistics), np.random.default_rng(source["stream"]["seed"])
    draws = min(_DRAWS, _MOST_DRAWN_TIMES // model.n_pairs)
    sweeps = int(np.clip(_PAIR_SWEEPS_PER_DRAW // model.n_pairs, 2, 8))
    solution = solve(curves, model.partition, model.time, rng, draws=draws, sweeps_per_draw=sweeps)
    sensitivity = [_scenario("as set", model.partition, solution)]
    for name, partition, time in _other_priors(model):
        other = solve(curves, partition, time, rng, draws=draws // 5, sweeps_per_draw=3)
        sensitivity.append(_scenario(name, partition, other))
    tables = _errors(curves, solution, [shards[0] for shards in shards_of_pairs])
    return Posterior(
        method="factorized",
        ordered=True,
        events=solution.events,
        times=solution.times,
        n_events=solution.n_events,
        effective_draws=solution.effective_draws,
        sharing=solution.sharing,
        tables=tables | {"sensitivity": pd.concat(sensitivity), "curves": _table(model, curves)},
        settings={"r_hat": solution.r_hat, "rates_shared": curves.rate_correlation is not None},
        warnings=[
            *trust.curve_warnings(model, curves, reader.is_unlike_simulations(statistics)),
            *trust.chain_warnings(solution),
        ],
    ).to_bundle()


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


def _errors(curves: Curves, solution: Solution, groups: list[int]) -> dict[str, pd.DataFrame]:
    has_count = solution.events.max(axis=1)[:, None] == np.arange(len(groups))
    from_curves = trust.curve_error(curves, solution, has_count, groups)
    n_events = {
        "mc_error": np.hypot(from_curves, solution.n_events_error),
        "curve_error": from_curves,
    }
    from_curves = trust.curve_error(curves, solution, solution.times, groups)
    from_draws = solution.times.std(axis=0) / np.sqrt(solution.effective_draws)
    times = {"mc_error": np.hypot(from_curves, from_draws), "curve_error": from_curves}
    return {"n_events": pd.DataFrame(n_events), "times": pd.DataFrame(times)}


def _table(model: Model, curves: Curves) -> pd.DataFrame:
    alone = trust.over_rates(curves.likelihood)
    return pd.DataFrame(
        {
            "pair": np.repeat(model.layout.pairs, alone.shape[1]),
            "time": np.tile((curves.edges[:-1] + curves.edges[1:]) / 2, len(alone)),
            "likelihood": (alone / alone.max(axis=1, keepdims=True)).ravel(),
        }
    )
