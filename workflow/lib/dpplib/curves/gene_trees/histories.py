"""Summaries of a pair's history of sizes and gene flow, from the draws of structured chains."""

from dataclasses import replace

import numpy as np

from dpplib.curves.averaged.findings import HistoryShare, PairHistories
from dpplib.curves.curve import DRAWS_ALONE
from dpplib.curves.gene_trees.estimate import StructuredChains
from dpplib.curves.gene_trees.history_pools import Values, values_at
from dpplib.model.courses import BETWEEN_THE_TWO
from dpplib.model.demography import THETAS
from dpplib.model.history import Histories
from dpplib.model.history_family import HistoryFamily, Member
from dpplib.model.parameters import ParameterSpace


def history_values(chains: StructuredChains, pair: int, draws: np.ndarray) -> Values:
    """Give the parameters of the history in each draw, under the names that the simulator uses."""
    indices, courses = chains.indices.pairs[pair], []
    values: Values = {}
    for name, of_pool in chains.drawn._asdict().items():
        values |= values_at(of_pool, draws[:, indices[name]])
        courses.append(values.pop("course", None))
    family = chains.design.family
    if family and len(family.members) > 1:
        sizes, gene_flow, _ = courses
        values["member"] = np.zeros(len(draws))
        for member, middle in zip(family.members, family.middles, strict=True):
            values["member"][(sizes == member.sizes) & (gene_flow == member.gene_flow)] = middle
    return values


def pair_histories(
    chains: StructuredChains, pair: int, weights: np.ndarray, points: np.ndarray
) -> PairHistories:
    """Summarise the chains' draws, whose `weights` make them draws under the user's prior.

    `points` (draws, parameters) has the same draws in the pair's ParameterSpace.
    """
    family, demography = chains.design.family, chains.design.model.demography_of(pair)
    assert family is not None
    values = history_values(chains, pair, chains.draws) | ParameterSpace(demography).values(points)
    values["time"] = np.exp(chains.draws[:, chains.indices.pairs[pair]["time"]])
    values["split"] = values["time"] * chains.design.model.substitutions_per_time
    picked = family.picked(values.get("member", np.zeros(len(weights))))
    shares = [
        _share(member, values, weights * (picked == number) / weights.sum())
        for number, member in enumerate(family.members)
    ]
    best = int(np.argmax([share.posterior for share in shares]))
    typical = _typical(family.members[best], values, weights * (picked == best))
    history = _history_of(chains, pair, family, best, typical)
    return PairHistories(shares, history, _migration(family, picked, values, weights))


def _share(member: Member, values: Values, weights: np.ndarray) -> HistoryShare:
    times, quantiles, p_size_change = values["time"], np.full(3, np.nan), np.nan
    if weights.any():
        order = times.argsort()
        so_far = weights[order].cumsum() / weights.sum()
        quantiles = times[order][np.searchsorted(so_far, [0.5, 0.025, 0.975])]
        p_size_change = float(np.average(member.has_size_change(values), weights=weights))
    median, lower, upper = quantiles.tolist()
    return HistoryShare(*member, float(weights.sum()), median, lower, upper, p_size_change)


def _migration(
    family: HistoryFamily, picked: np.ndarray, values: Values, weights: np.ndarray
) -> np.ndarray:
    """Resample 4 N m into each population from the draws that have gene flow."""
    migration = np.full((len(picked), 2), np.nan)
    for number, member in enumerate(family.members):
        if member.gene_flow in BETWEEN_THE_TWO:
            migration[picked == number] = member.migration(values)[picked == number]
    so_far = np.cumsum(weights * np.isfinite(migration[:, 0]))
    marks = (np.arange(DRAWS_ALONE) + 0.5) / DRAWS_ALONE * so_far[-1]
    return migration[np.searchsorted(so_far, marks)] if so_far[-1] else migration[:0]


def _typical(member: Member, values: Values, weights: np.ndarray) -> Values:
    """Pick the draw whose parameters lie nearest to their weighted medians.

    Distance is measured in quantiles, and the time counts as much as all other parameters together.
    """
    distances = np.where(weights > 0, 0.0, np.inf)
    names = (*THETAS, *member.parameters)
    for name, importance in (dict.fromkeys(names, 1) | {"time": len(names)}).items():
        order = values[name].argsort()
        below = weights[order].cumsum() / weights.sum()
        distances[order] += importance * (below - 0.5) ** 2 * (np.ptp(values[name]) > 0)
    return {name: of_draws[[distances.argmin()]] for name, of_draws in values.items()}


def _history_of(
    chains: StructuredChains, pair: int, family: HistoryFamily, member: int, values: Values
) -> Histories:
    """Build one draw's history, at the study's mutation rate."""
    model = chains.design.model
    demography = replace(model.demography_of(pair), family=family.only(family.members[member]))
    return demography.histories(values | {"rate": np.ones(1)}, model.substitutions_per_time)
