"""The factorized posterior of the observed data, with its errors and its sensitivity to priors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dpplib.curves import shared_rates
from dpplib.curves.axis import WIDEST_PRIOR
from dpplib.curves.learned.design import EXACT
from dpplib.curves.learned.sequential import Followed
from dpplib.curves.learned.training import LearnedCurve
from dpplib.curves.likelihood.marginal import LikelihoodCurve, widening_notes
from dpplib.data.text.reading import abridge
from dpplib.model.distributions import Distribution, fixed
from dpplib.model.model import Model
from dpplib.model.partitions import PartitionPrior
from dpplib.posterior.factorized import diagnostics
from dpplib.posterior.factorized.grid import all_curves
from dpplib.posterior.factorized.reader import CurveReader, Curves, shards_of_pairs
from dpplib.posterior.factorized.solution import Solution
from dpplib.posterior.factorized.solve import solve
from dpplib.posterior.parameters import GivenTime, parameters_table
from dpplib.posterior.posterior import Posterior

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
    followed: Sequence[Followed] = (),
) -> Posterior:
    """`learned` holds the shards of each design, and `designs` each pair's place in it.

    Pairs with the place EXACT have the `exact` curves, and the others are `followed`, in order.
    """
    reader = CurveReader(model, shards_of_pairs(learned, designs), followed)
    curves, rng = all_curves(reader, observed, exact), np.random.default_rng(seed)
    by_pair = dict(zip(reader.pairs, followed, strict=False))
    sources: dict[int, GivenTime] = {pair: own.neighbours for pair, own in by_pair.items()}
    sources |= zip(np.flatnonzero(np.array(designs) == EXACT).tolist(), exact, strict=True)
    untrusted = [pair for pair, own in by_pair.items() if not own.is_trusted]
    networks = _networks(designs, by_pair)
    informed = diagnostics.is_informed(curves, model.time)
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
        n_events_columns=_n_events_errors(curves, solution, networks),
        times_columns=_times_errors(curves, solution, networks).assign(informed=informed),
        curves=_table(model, curves),
        sensitivity=pd.concat(sensitivity),
        pair_parameters=parameters_table(model, sources, untrusted, solution.times, rng),
        notes=[*widening_notes(exact), *_following_notes(model, by_pair)],
        settings={"r_hat": solution.r_hat, "rates_shared": curves.rate_correlation is not None},
        warnings=[
            *diagnostics.curve_warnings({model.layout.pairs[i]: own for i, own in by_pair.items()}),
            *diagnostics.chain_warnings(solution),
        ],
    )


def _networks(designs: Sequence[int], followed: Mapping[int, Followed]) -> np.ndarray:
    """A number for each pair, the same for those that share networks, and so their errors."""
    networks, renewed = np.array(designs), [pair for pair, own in followed.items() if own.shards]
    networks[renewed] = len(designs) + np.arange(len(renewed))
    return networks


def _following_notes(model: Model, followed: Mapping[int, Followed]) -> Iterator[str]:
    if pairs := [model.layout.pairs[pair] for pair, own in followed.items() if own.shards]:
        yield (
            f"The first simulations were sparse near the data of {', '.join(abridge(pairs, 6))}, "
            "so more were made there, and weighted back to the priors."
        )


def _other_priors(model: Model) -> Iterator[tuple[str, PartitionPrior, Distribution]]:
    partition, time = model.partition, model.time
    if model.n_pairs < 2:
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


def _n_events_errors(curves: Curves, solution: Solution, networks: np.ndarray) -> pd.DataFrame:
    has_count = solution.events.max(axis=1)[:, None] == np.arange(len(networks))
    from_curves = diagnostics.curve_error(curves, solution, has_count, networks)
    return _errors(from_curves, solution.n_events_error)


def _times_errors(curves: Curves, solution: Solution, networks: np.ndarray) -> pd.DataFrame:
    from_curves = diagnostics.curve_error(curves, solution, solution.times, networks)
    return _errors(from_curves, solution.times.std(axis=0) / np.sqrt(solution.effective_draws))


def _errors(from_curves: np.ndarray, from_draws: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"mc_error": np.hypot(from_curves, from_draws), "curve_error": from_curves})


def _table(model: Model, curves: Curves) -> pd.DataFrame:
    alone = shared_rates.over_rates(curves.likelihood)
    return pd.DataFrame(
        {
            "pair": np.repeat(model.layout.pairs, alone.shape[1]),
            "time": np.tile((curves.edges[:-1] + curves.edges[1:]) / 2, len(alone)),
            "likelihood": (alone / alone.max(axis=1, keepdims=True)).ravel(),
        }
    )
