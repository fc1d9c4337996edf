"""The posterior by Markov chains, for any number of pairs, for shared rates and for trees."""

from typing import NamedTuple

import numpy as np

from dpplib.curves import shared_rates
from dpplib.model.forest import NO_PARENT
from dpplib.model.partitions import PartitionPrior
from dpplib.posterior.factorized import diagnostics, moves, ordered_moves
from dpplib.posterior.factorized.grid import Solution
from dpplib.posterior.factorized.moves import Chain, Grouping, PriorTerms, Problem
from dpplib.posterior.factorized.ordered_moves import Trees
from dpplib.posterior.factorized.ordered_rate_moves import TaxonRates, move_rates, new_taxon_rates
from dpplib.posterior.factorized.rate_moves import Rates, move_all_rates, move_each_rate, new_rates
from dpplib.runtime.compiling import inlined, lean_entry_point
from dpplib.simulate.prior import number_by_first_appearance

CHAINS = 4

_RESEATINGS = 3  # Each sweep reseats the pairs this often, as that costs less than the other moves.
# Each chain first runs for this share of its length, and those draws are discarded.
_BURN_IN = 0.15


class _Trace(NamedTuple):
    counts: np.ndarray  # the number of events after every reseating
    events: np.ndarray  # (draws, pairs)
    bins: np.ndarray
    levels: np.ndarray


def sample(
    likelihood: np.ndarray,
    masses: np.ndarray,
    prior: PartitionPrior,
    rate_correlation: np.ndarray | None,
    draws: int,
    sweeps_per_draw: int,
    rng: np.random.Generator,
    parents: np.ndarray | None = None,
) -> Solution:
    """Sample partitions, from likelihoods (splits, levels, bins) and the bins' prior `masses`.

    If `parents` is given, as in `Forest.parents`, no split is ever older than its parent.
    """
    n_pairs, each = len(likelihood), max(draws // CHAINS, 20)
    problem = _problem(likelihood, masses, prior)
    traces = _Trace(
        np.empty((CHAINS, each * sweeps_per_draw * _RESEATINGS), np.int16),
        *np.empty((3, CHAINS, each, n_pairs), np.int16),
    )
    is_ordered = parents is not None and (parents != NO_PARENT).any()
    positions = np.empty((CHAINS, each, n_pairs)) if is_ordered else None
    possible = np.flatnonzero(np.isfinite(problem.by_count))
    for i, count in enumerate(possible[np.linspace(0, len(possible) - 1, CHAINS).astype(int)]):
        chain, trace = _chain(problem, count, rng), _Trace(*(values[i] for values in traces))
        if parents is None or positions is None:
            rates = None if rate_correlation is None else new_rates(rate_correlation)
            _run(problem, chain, rates, sweeps_per_draw, trace)
        else:
            of_taxa = None if rate_correlation is None else new_taxon_rates(rate_correlation)
            trees = ordered_moves.new_trees(parents, problem.likelihood, masses)
            ordered_moves.start_in_order(problem, chain, trees, rng)
            _run_in_order(problem, chain, trees, of_taxa, sweeps_per_draw, trace, positions[i])
    watched = [traces.events.max(axis=2), traces.bins.mean(axis=2), traces.bins.std(axis=2)]
    watched.append(
        problem.log_likelihood[np.arange(n_pairs), traces.levels, traces.bins].sum(axis=2)
    )
    events, bins, levels = (values.reshape(-1, n_pairs) for values in traces[1:])
    shares, errors = diagnostics.shares_with_errors(traces.counts, n_pairs)
    return Solution(
        events=events,
        bins=bins,
        levels=levels,
        n_events=shares,
        n_events_error=errors,
        sharing=None,
        effective_draws=min(map(diagnostics.effective_size, watched)),
        r_hat=max(map(diagnostics.r_hat, watched)),
        within_bins=None if positions is None else positions.reshape(-1, n_pairs) - bins,
    )


def _problem(likelihood: np.ndarray, masses: np.ndarray, prior: PartitionPrior) -> Problem:
    by_count, by_size = prior.log_factors(len(likelihood))
    with np.errstate(invalid="ignore", over="ignore"):
        opening = np.nan_to_num(np.exp(np.diff(by_count)), nan=0, posinf=np.inf)
    terms = PriorTerms(by_count, by_size, opening, np.exp(np.diff(by_size)))
    likelihood = np.ascontiguousarray(likelihood, dtype=np.float32)
    return Problem(
        likelihood,
        np.log(likelihood),
        np.cumsum(likelihood * masses, axis=2),
        np.log(masses).astype(np.float32),
        np.cumsum(masses),
        by_count=terms.by_count[0].copy(),
        by_size=terms.by_size[0].copy(),
        opening=terms.opening[0].copy(),
        growing=terms.growing[0].copy(),
        counts_repeats=prior.rule == "integer",
        terms=terms,
    )


def _chain(problem: Problem, count: int, rng: np.random.Generator) -> Chain:
    n_pairs, n_levels, n_bins = problem.likelihood.shape

    def grouping() -> Grouping:
        events = rng.permutation(n_pairs) % count
        return Grouping(np.array([count]), events, *np.zeros((3, n_pairs + 1), np.int64))

    return Chain(
        rng.integers(2**64, size=1, dtype=np.uint64),
        grouping(),
        grouping(),
        np.full(n_pairs, shared_rates.LEVELS // 2 if n_levels > 1 else 0),
        np.zeros(max(n_pairs + 1, n_bins, len(problem.terms.by_count))),
        np.zeros((n_pairs, n_bins), np.float32),
    )


@lean_entry_point
def _run(
    problem: Problem, chain: Chain, rates: Rates | None, sweeps_per_draw: int, out: _Trace
) -> None:
    """Fill `out` with one chain's draws. If `rates` is None, the rate moves are not compiled."""
    now = chain.now
    moves.recount(now)
    for step in range(-int(_BURN_IN * len(out.events)), len(out.events)):
        draw = max(step, 0)
        for sweep in range(draw * sweeps_per_draw, (draw + 1) * sweeps_per_draw):
            if len(problem.terms.by_count) > 1:
                moves.redraw_discount(problem, chain)
            if rates is not None:
                move_all_rates(problem, chain, rates)
            moves.integrate_times(problem, chain, chain.levels, True)
            moves.regroup(problem, chain)
            for reseating in range(sweep * _RESEATINGS, (sweep + 1) * _RESEATINGS):
                if rates is not None:
                    move_each_rate(problem, chain, rates)
                moves.reseat_pairs(problem, chain)
                out.counts[reseating] = now.n_events[0]
        _record(chain, out, draw)


@lean_entry_point
def _run_in_order(
    problem: Problem,
    chain: Chain,
    trees: Trees,
    rates: TaxonRates | None,
    sweeps_per_draw: int,
    out: _Trace,
    positions: np.ndarray,
) -> None:
    """Fill `out` and `positions` with draws in which no split is older than its parent."""
    moves.recount(chain.now)
    ordered_moves.count_hooks(trees, chain.now.events)
    for step in range(-int(_BURN_IN * len(out.events)), len(out.events)):
        draw = max(step, 0)
        for sweep in range(draw * sweeps_per_draw, (draw + 1) * sweeps_per_draw):
            if len(problem.terms.by_count) > 1:
                moves.redraw_discount(problem, chain)
            if rates is not None:
                move_rates(problem, chain, trees, rates)
            ordered_moves.redraw_times(problem, chain, trees)
            for reseating in range(sweep * _RESEATINGS, (sweep + 1) * _RESEATINGS):
                ordered_moves.divide_or_merge(problem, chain, trees)
                ordered_moves.reseat_splits(problem, chain, trees)
                out.counts[reseating] = chain.now.n_events[0]
        _record(chain, out, draw)
        for split, position in enumerate(trees.positions):
            positions[draw, split] = position


@inlined
def _record(chain: Chain, out: _Trace, draw: int) -> None:
    now = chain.now
    number_by_first_appearance(now.events, chain.proposed.sizes, out.events[draw])
    for pair, event in enumerate(now.events):
        out.bins[draw, pair], out.levels[draw, pair] = now.bins[event], chain.levels[pair]
