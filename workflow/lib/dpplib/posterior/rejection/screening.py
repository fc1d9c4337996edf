"""Distances of prior draws from the observed data, giving up on draws that can't be accepted.

Pairs are simulated oldest first, since old pairs tend to lie furthest from the data. After each
unit (a pair or an alignment, as in summaries/features.py), a lower bound on the draw's distance is
compared with the distance to beat. Every pair has its own random stream, so giving up changes no
other number.

With unsorted statistics, the bound is the sum of the squared differences so far. With sorted
statistics, it is not yet known which observed unit, or seat, a simulated unit will be compared
with. The bound is then the cheapest assignment of the units so far to seats that keeps their order
and leaves seats for the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from dpplib.runtime.compiling import inlined, lean_entry_point, pasted
from dpplib.simulate import prior
from dpplib.simulate.encoding import Design, Priors
from dpplib.simulate.kernel import Workspace, new_workspace, simulate_locus
from dpplib.simulate.locus_histories import paper_history
from dpplib.summaries.definitions import STATISTICS
from dpplib.summaries.features import Features, add_locus, clear_unit, insert_in_order

# With more units, the bound for sorted statistics costs more than it saves.
_MOST_UNITS_TO_SEAT = 256
_ROUNDING = 1 + 1e-9


class Target(NamedTuple):
    """The observed statistics and their weights, each as (statistics of a unit, units).

    If the statistics are sorted, the unit with the highest pi_between comes first.
    """

    observed: np.ndarray
    weights: np.ndarray  # 1 / scale


class _Draw(NamedTuple):
    events: np.ndarray
    event_times: np.ndarray
    waiting: np.ndarray  # by pair: its time, or -1 once simulated
    locus_rates: np.ndarray
    parameters: np.ndarray  # the parameters of the pair that is being simulated
    statistics: np.ndarray
    units: np.ndarray
    order: np.ndarray
    costs: np.ndarray  # (units, seats): the squared distance of each unit from each seat
    # The least total cost, indexed by the number of units seated and the most seats skipped.
    cheapest: np.ndarray


def make_target(features: Features, observed: np.ndarray, weights: np.ndarray) -> Target:
    step = -1 if features.sorted else 1
    shape = len(features.rows_in_unit), -1
    return Target(*(vector.reshape(shape)[::step].T.copy() for vector in (observed, weights)))


@inlined
def _cost(target: Target, unit: np.ndarray, seat: int) -> float:
    total = 0.0
    for i in range(len(target.observed)):
        total += ((unit[i] - target.observed[i, seat]) * target.weights[i, seat]) ** 2
    return total


@inlined
def _fill_costs(target: Target, unit: np.ndarray, costs: np.ndarray) -> None:
    clear_unit(costs)
    for i in range(len(target.observed)):
        value, observed, weights = unit[i], target.observed[i], target.weights[i]
        for seat in range(len(costs)):
            costs[seat] += ((value - observed[seat]) * weights[seat]) ** 2


@inlined
def _seat(target: Target, state: _Draw, unit: int, n_done: int) -> float:
    """Add a unit to the sorted ones, and return the new lower bound."""
    position = insert_in_order(state.units, state.order, n_done, unit)
    if len(state.order) > _MOST_UNITS_TO_SEAT:
        return 0.0
    _fill_costs(target, state.units[unit], state.costs[unit])
    best = 0.0
    for rank in range(position, n_done + 1):
        costs, best = state.costs[state.order[rank]], math.inf
        before, after = state.cheapest[rank], state.cheapest[rank + 1]
        for skipped in range(len(state.order) - n_done):
            best = min(best, before[skipped] + costs[np.uint64(rank + skipped)])
            after[skipped] = best
    return best


@inlined
def _take_oldest(waiting: np.ndarray) -> tuple[int, float]:
    time = -1.0
    for other in waiting:
        time = max(time, other)
    pair = 0
    while waiting[pair] != time:
        pair += 1
    waiting[pair] = -1.0
    return pair, time


@pasted
def _squared_distance(
    work: Workspace,
    state: _Draw,
    priors: Priors,
    design: Design,
    features: Features,
    target: Target,
    key: np.uint64,
    draw: int,
    to_beat: float,
) -> float:
    prior.start_shared_stream(work.stream, key, draw)
    prior.draw_events(work.stream, priors, state.events, state.event_times)
    prior.draw_locus_rates(work.stream, priors, state.locus_rates)
    for pair, event in enumerate(state.events):
        state.waiting[pair] = state.event_times[event]
    bound, n_done, loci_added = 0.0, 0, 0
    for _ in range(len(state.waiting)):
        pair, time = _take_oldest(state.waiting)
        prior.start_parameter_stream(work.stream, key, draw, pair)
        prior.draw_pair(work.stream, priors, pair, state.parameters)
        parameters = prior.pair_parameters(state.parameters)
        prior.start_sequence_stream(work.stream, key, draw, pair)
        for i in range(design.pair_starts[pair], design.pair_starts[pair + 1]):
            row = design.rows[i]
            rate, unit = state.locus_rates[row.locus], features.unit_of_row[row.position]
            history = paper_history(design, row, parameters, time, rate)
            simulate_locus(work, row, history, state.statistics)
            if loci_added == 0:
                clear_unit(state.units[unit])
            add_locus(features, state.statistics, features.rows_in_unit[unit], state.units[unit])
            loci_added = (loci_added + 1) % features.rows_in_unit[unit]
            if loci_added > 0:
                continue
            if features.sorted:
                bound = _seat(target, state, unit, n_done)
            else:
                bound += _cost(target, state.units[unit], unit)
            n_done += 1
            if bound > to_beat * _ROUNDING:
                return math.inf
    total = 0.0
    for seat in range(n_done):
        total += _cost(target, state.units[state.order[seat] if features.sorted else seat], seat)
    return total


def fill_squared_distances(
    priors: Priors,
    design: Design,
    features: Features,
    target: Target,
    key: np.uint64,
    draws: np.ndarray,
    to_beat: float,
    out: np.ndarray,
) -> None:
    """Fill in each draw's distance. One that is surely further than `to_beat` may get infinity."""
    pairs, (width, units) = len(design.pair_starts) - 1, target.observed.shape
    seats = min(units, _MOST_UNITS_TO_SEAT)
    state = _Draw(
        events=np.zeros(pairs, np.int64),
        event_times=np.zeros(pairs),
        waiting=np.zeros(pairs),
        locus_rates=np.zeros(design.n_loci),
        parameters=np.zeros(prior.N_PARAMETERS),
        statistics=np.zeros(len(STATISTICS)),
        units=np.zeros((units, width + 1)),
        order=np.zeros(units, np.int64),
        costs=np.zeros((seats, seats)),
        cheapest=np.zeros((seats + 1, seats)),
    )
    work = new_workspace(design)
    _measure(work, state, priors, design, features, target, key, draws, to_beat, out)


@lean_entry_point
def _measure(
    work: Workspace,
    state: _Draw,
    priors: Priors,
    design: Design,
    features: Features,
    target: Target,
    key: np.uint64,
    draws: np.ndarray,
    to_beat: float,
    out: np.ndarray,
) -> None:
    for i, draw in enumerate(draws):
        out[i] = _squared_distance(
            work, state, priors, design, features, target, key, draw, to_beat
        )
