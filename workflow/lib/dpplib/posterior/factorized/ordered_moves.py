"""Markov chain moves for splits in trees, where no split may be older than its parent.

The prior is that for independent pairs, divided by the product of the splits' hooks. A split's hook
is the number of splits at or below it that are in its event (model/forest.py).

Two events in one bin of time still have an order. So an event has a position, which is the index of
its bin plus the share of that bin's prior mass below its time. The bounds `young` and `old` are
such positions.
"""

import math
from typing import NamedTuple

import numpy as np

from dpplib.model.forest import NO_PARENT
from dpplib.posterior.factorized import moves
from dpplib.posterior.factorized.moves import Chain, Grouping, Problem
from dpplib.runtime.compiling import inlined, kernel, pasted
from dpplib.simulate import random


class Trees(NamedTuple):
    """The trees, and the part of a chain's state that only they need. Arrays are by split."""

    parents: np.ndarray
    first_child: np.ndarray  # NO_PARENT if no child of the split is itself a split
    next_sibling: np.ndarray
    hooks: np.ndarray
    positions: np.ndarray  # the position of each split's event
    # This is Problem.cumulative summed from the oldest bin instead, so that the small masses in a
    # curve's old tail are not lost to rounding.
    cumulative_from_old: np.ndarray
    masses: np.ndarray  # (bins,): the prior probability of each bin
    event_positions: np.ndarray  # scratch, by event


def new_trees(parents: np.ndarray, likelihood: np.ndarray, masses: np.ndarray) -> Trees:
    first_child, next_sibling = np.full((2, len(parents)), NO_PARENT)
    for split, parent in enumerate(parents):
        if parent != NO_PARENT:
            next_sibling[split], first_child[parent] = first_child[parent], split
    from_old = np.cumsum((likelihood * masses)[..., ::-1], axis=2)[..., ::-1].copy()
    hooks, positions = np.ones_like(parents), np.zeros(len(parents))
    scratch = np.zeros(len(parents) + 1)
    return Trees(parents, first_child, next_sibling, hooks, positions, from_old, masses, scratch)


def start_in_order(problem: Problem, chain: Chain, trees: Trees, rng: np.random.Generator) -> None:
    """Group the splits into the chain's number of events, roughly by the ages of their curves."""
    now, splits = chain.now, np.arange(len(trees.parents))
    cumulative = problem.cumulative[splits, chain.levels]
    ages = (cumulative < cumulative[:, -1:] / 2).sum(axis=1) + rng.random(len(splits)) / 2
    for split, parent in enumerate(trees.parents):
        if parent != NO_PARENT:
            ages[parent] = max(ages[parent], ages[split] + 0.5 / len(splits))
    for event, members in enumerate(np.array_split(ages.argsort(), now.n_events[0])):
        now.events[members], trees.positions[members] = event, ages[members].mean()
        now.bins[event] = int(trees.positions[members[0]])


@kernel
def count_hooks(trees: Trees, events: np.ndarray) -> float:
    """Recount the splits' hooks under `events`, and return the logarithm of their product."""
    for split in range(len(events)):
        trees.hooks[split] = 1
    total = 0.0
    for split, parent in enumerate(trees.parents):
        total += math.log(trees.hooks[split])
        if parent != NO_PARENT and events[parent] == events[split]:
            trees.hooks[parent] += trees.hooks[split]
    return total


@inlined
def is_in_order(trees: Trees, events: np.ndarray, event_positions: np.ndarray) -> bool:
    for split, parent in enumerate(trees.parents):
        if parent != NO_PARENT and event_positions[events[split]] > event_positions[events[parent]]:
            return False
    return True


@inlined
def settle(trees: Trees, now: Grouping) -> None:
    """Copy the events' positions from the scratch array to their splits, and update their bins."""
    for split, event in enumerate(now.events):
        trees.positions[split] = trees.event_positions[event]
        now.bins[event] = int(trees.positions[split])


@inlined
def gather_positions(trees: Trees, now: Grouping) -> None:
    for split, event in enumerate(now.events):
        trees.event_positions[event] = trees.positions[split]


# One split at a time


@kernel
def reseat_splits(problem: Problem, chain: Chain, trees: Trees) -> None:
    """Gibbs: each split joins an event between its children and its parent, or opens one there."""
    now = chain.now
    for split, parent in enumerate(trees.parents):
        young = _oldest_child(trees, split)
        old = len(trees.masses) + 0.0 if parent == NO_PARENT else trees.positions[parent]
        # Its parent shares an event with one of its children, so the split must stay in that event.
        if young == old:
            continue
        _add_to_hooks_above(trees, now.events, split, now.events[split], -1)
        moves.leave(now, split)
        count = now.n_events[0]
        for other, event in enumerate(now.events):
            if other != split:
                trees.event_positions[event] = trees.positions[other]
        event = _choose_event(problem, chain, trees, split, young, old)
        if event == count:
            position = _draw_between(problem, chain, trees, split, young, old)
            now.n_events[0], now.sizes[event], now.bins[event] = count + 1, 0, int(position)
            trees.event_positions[event] = position
        now.events[split], trees.positions[split] = event, trees.event_positions[event]
        moves.resize(now, event, 1)
        trees.hooks[split] = _hook_in(trees, now.events, split, event)
        _add_to_hooks_above(trees, now.events, split, event, 1)


@inlined
def _oldest_child(trees: Trees, split: int) -> float:
    position, child = 0.0, trees.first_child[split]
    while child != NO_PARENT:
        position, child = max(position, trees.positions[child]), trees.next_sibling[child]
    return position


@inlined
def _hook_in(trees: Trees, events: np.ndarray, split: int, event: int) -> int:
    hook, child = 1, trees.first_child[split]
    while child != NO_PARENT:
        hook += trees.hooks[child] * (events[child] == event)
        child = trees.next_sibling[child]
    return hook


@inlined
def _add_to_hooks_above(
    trees: Trees, events: np.ndarray, split: int, event: int, change: int
) -> None:
    ancestor = trees.parents[split]
    while ancestor != NO_PARENT and events[ancestor] == event:
        trees.hooks[ancestor] += change
        ancestor = trees.parents[ancestor]


@inlined
def _tie_factor(trees: Trees, events: np.ndarray, split: int, event: int) -> float:
    """Give the factor by which the hooks change the prior if the split joins `event`."""
    factor, ancestor = 1 / _hook_in(trees, events, split, event), trees.parents[split]
    while ancestor != NO_PARENT and events[ancestor] == event:
        factor *= trees.hooks[ancestor] / (trees.hooks[ancestor] + 1)
        ancestor = trees.parents[ancestor]
    return factor


@inlined
def _choose_event(
    problem: Problem, chain: Chain, trees: Trees, split: int, young: float, old: float
) -> int:
    """Draw an event for the split. A result equal to the number of events means a new event."""
    now, total = chain.now, 0.0
    count = now.n_events[0]
    for event in range(count):
        if young <= trees.event_positions[event] <= old:
            factor = _tie_factor(trees, now.events, split, event)
            total += factor * moves.weight_of_joining(problem, chain, split, event)
        chain.weights[event] = total
    opening = problem.opening[count] * (now.repeats[1] + 1 if problem.counts_repeats else 1)
    if opening == math.inf:
        return count
    _, below, above = _masses_at_bounds(problem, chain, trees, split, young, old)
    chain.weights[count] = total + opening * max(above - below, 1e-300)
    return moves.choose(chain.stream, chain.weights, count + 1)


@inlined
def _mass_below(
    problem: Problem, trees: Trees, split: int, level: int, position: float, from_old: bool
) -> float:
    """Integrate a split's curve under the prior, from time 0 up to `position`.

    With `from_old`, the result is less the curve's whole integral. That is minus the mass above
    `position`, which stays precise in the old tail.
    """
    b = min(int(position), len(trees.masses) - 1)
    of_bin = trees.masses[b] * problem.likelihood[split, level, b]
    if from_old:
        return (position - b) * of_bin - trees.cumulative_from_old[split, level, b]
    return problem.cumulative[split, level, b] - (b + 1 - position) * of_bin


@inlined
def _masses_at_bounds(
    problem: Problem, chain: Chain, trees: Trees, split: int, young: float, old: float
) -> tuple[bool, float, float]:
    """Return `from_old`, and the values of `_mass_below` at `young` and at `old`.

    `from_old` is true if `young` lies past the curve's median, where the old end is the nearer.
    """
    level = chain.levels[split]
    whole = problem.cumulative[split, level, len(trees.masses) - 1]
    from_old = _mass_below(problem, trees, split, level, young, False) > whole / 2
    below = _mass_below(problem, trees, split, level, young, from_old)
    return from_old, below, _mass_below(problem, trees, split, level, old, from_old)


@inlined
def _draw_between(
    problem: Problem, chain: Chain, trees: Trees, split: int, young: float, old: float
) -> float:
    """Draw a position between `young` and `old`, from the split's own curve times the prior."""
    from_old, below, above = _masses_at_bounds(problem, chain, trees, split, young, old)
    wanted = below + random.uniform(chain.stream) * (above - below)
    low, high = int(young), min(int(old), len(trees.masses) - 1)
    while low < high:
        middle = (low + high + 1) >> 1
        mass = _mass_below(problem, trees, split, chain.levels[split], middle + 0.0, from_old)
        low, high = (middle, high) if mass < wanted else (low, middle - 1)
    return _within_bin(chain.stream, low, young, old)


@inlined
def _within_bin(stream: np.ndarray, b: int, young: float, old: float) -> float:
    start, end = max(b, young), min(b + 1, old)
    return start + (end - start) * (1e-6 + (1 - 2e-6) * random.uniform(stream))


# Whole events


@kernel
def redraw_times(problem: Problem, chain: Chain, trees: Trees) -> None:
    """Gibbs: each event takes a new time, between its splits' children and their parents."""
    now = chain.now
    gather_positions(trees, now)
    for event in range(now.n_events[0]):
        if now.sizes[event] == 1:  # Reseating draws the time of a lone split.
            continue
        young, old = _room_of_event(trees, now.events, event)
        first, last = int(young), min(int(old), len(trees.masses) - 1)
        logs = joint_curve(problem, chain, chain.levels, event, first, last + 1)
        for b in (first, last):  # The bounds may cut off a part of the first and last bins.
            logs[b - first] += math.log(max(min(b + 1, old) - max(b, young), 1e-30))
        moves.accumulate(logs, chain.weights)
        b = first + moves.choose(chain.stream, chain.weights, len(logs))
        trees.event_positions[event] = _within_bin(chain.stream, b, young, old)
    settle(trees, now)


@inlined
def _room_of_event(trees: Trees, events: np.ndarray, event: int) -> tuple[float, float]:
    """Give the youngest and oldest positions that the event can take with the trees in order."""
    young, old = 0.0, len(trees.masses) + 0.0
    for split, parent in enumerate(trees.parents):
        if parent != NO_PARENT and events[split] != events[parent]:
            if events[parent] == event:
                young = max(young, trees.event_positions[events[split]])
            if events[split] == event:
                old = min(old, trees.event_positions[events[parent]])
    return young, old


@pasted
def joint_curve(
    problem: Problem, chain: Chain, levels: np.ndarray, event: int, start: int, stop: int
) -> np.ndarray:
    """Give the log of prior mass times the likelihood of an event's splits, in bins start:stop."""
    logs = chain.joint[0, start:stop]
    for b in range(stop - start):
        logs[b] = problem.log_masses[start + b]
    for split, its_event in enumerate(chain.now.events):
        if its_event == event:
            curve = problem.log_likelihood[split, levels[split], start:stop]
            for b in range(stop - start):
                logs[b] += curve[b]
    return logs


@kernel
def divide_or_merge(problem: Problem, chain: Chain, trees: Trees) -> None:
    """Metropolis-Hastings: give a part of an event a new time, or merge one event into another.

    This jumps between groupings with large events, which moving one split at a time rarely does.
    Two splits are drawn. If they share an event, the second takes a new time from its own curve,
    and each other split of that event follows it or stays, in proportion to its likelihoods at the
    two times. If they do not share an event, the second's event is merged into the first's.
    """
    now, new = chain.now, chain.proposed
    stays, leaves = random.two_integers(chain.stream, len(now.events), len(now.events))
    kept, other = now.events[stays], now.events[leaves]
    is_dividing = kept == other
    count = now.n_events[0] + (1 if is_dividing else -1)
    if stays == leaves or problem.by_count[count] == -math.inf:
        return
    gather_positions(trees, now)
    if is_dividing:
        other, end = now.n_events[0], len(trees.masses) + 0.0
        trees.event_positions[other] = _draw_between(problem, chain, trees, leaves, 0.0, end)
    log_ratio = _regrouped(problem, chain, trees, stays, leaves, other)
    if not is_in_order(trees, new.events, trees.event_positions):
        return
    new.n_events[0] = count
    if not is_dividing:
        _renumber(trees, new, count, other)
    moves.recount(new)
    gain = _log_prior(problem, trees, new) - _log_prior(problem, trees, now)
    if random.exponential(chain.stream) > -gain - (log_ratio if is_dividing else -log_ratio):
        now.n_events[0] = count
        for split, event in enumerate(new.events):
            now.events[split] = event
        moves.recount(now)
        count_hooks(trees, now.events)
        settle(trees, now)


@inlined
def _regrouped(
    problem: Problem, chain: Chain, trees: Trees, stays: int, leaves: int, other: int
) -> float:
    """Fill in the proposed events, where `other` is the event that is opened or closed.

    Returns the log likelihood ratio of the divided events to the merged event, less the log
    probability of proposing that division.
    """
    now, new = chain.now, chain.proposed
    kept, n_bins = now.events[stays], len(trees.masses)
    is_dividing = now.events[leaves] == kept
    kept_bin, other_bin = int(trees.event_positions[kept]), int(trees.event_positions[other])
    log_ratio = 0.0
    for split, event in enumerate(now.events):
        new.events[split] = event
        if split != stays and event in (kept, other):
            curve = problem.likelihood[split, chain.levels[split]]
            here, there = curve[kept_bin] + 0.0, curve[other_bin] + 0.0
            if split == leaves:
                whole, follows = problem.cumulative[split, chain.levels[split], n_bins - 1], True
            else:
                whole = here + there
                follows = random.uniform(chain.stream) * whole < there
            log_ratio += math.log(whole / here)
            new.events[split] = other if is_dividing and follows else kept
    return log_ratio


@inlined
def _renumber(trees: Trees, grouping: Grouping, last: int, closed: int) -> None:
    trees.event_positions[closed] = trees.event_positions[last]
    for split, event in enumerate(grouping.events):
        if event == last:
            grouping.events[split] = closed


@inlined
def _log_prior(problem: Problem, trees: Trees, grouping: Grouping) -> float:
    """Give the log prior of a grouping whose times are in order, and set `trees.hooks` for it."""
    total = problem.by_count[grouping.n_events[0]] + moves.log_size_factors(problem, grouping)
    return total - count_hooks(trees, grouping.events)
