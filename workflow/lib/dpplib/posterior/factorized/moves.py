"""Markov chain moves on the partition and the event times.

To reseat a pair is to draw its event anew, as in the Chinese restaurant process. An event's size is
its number of pairs, and its time is a bin of the grid.
"""

import math
from typing import NamedTuple

import numpy as np

from dpplib.runtime.compiling import inlined, kernel
from dpplib.simulate import random

# A bin is skipped if its log weight is this far below the greatest, which saves an exponential.
_NEGLIGIBLE = -30.0


class PriorTerms(NamedTuple):
    """The prior's factors as in `Problem`, with a row for each value of a random discount."""

    by_count: np.ndarray
    by_size: np.ndarray
    opening: np.ndarray
    growing: np.ndarray


class Problem(NamedTuple):
    """The curves and the priors, in the form that the moves read."""

    likelihood: np.ndarray  # (pairs, rate levels, bins)
    log_likelihood: np.ndarray
    cumulative: np.ndarray  # The running sum of prior mass times likelihood, along the bins.
    log_masses: np.ndarray  # (bins,): the log prior probability of each bin
    cumulative_masses: np.ndarray
    # The log prior's term for each number of events (PartitionPrior.log_factors).
    by_count: np.ndarray
    by_size: np.ndarray  # The log prior's term for each size of an event.
    opening: np.ndarray  # By number of events: the prior's ratio for adding one event.
    growing: np.ndarray  # By size of an event: the prior's ratio for adding one pair to it.
    # True under the "integer" rule, whose prior has a factor m! for every m events of one size.
    counts_repeats: bool
    terms: PriorTerms


class Grouping(NamedTuple):
    """Which pairs share an event. Events are numbered 0..n_events - 1, in no order."""

    n_events: np.ndarray  # (1,)
    events: np.ndarray  # by pair: its event
    sizes: np.ndarray  # by event: its number of pairs
    bins: np.ndarray  # by event: the bin of its time
    repeats: np.ndarray  # by size: how many events have that size


class Chain(NamedTuple):
    stream: np.ndarray
    now: Grouping
    proposed: Grouping
    levels: np.ndarray  # by pair: the level of its mean locus rate
    weights: np.ndarray  # scratch, (max(pairs + 1, bins, terms),)
    joint: np.ndarray  # scratch, (pairs, bins)


@inlined
def choose(stream: np.ndarray, cumulative: np.ndarray, n: int) -> int:
    """Draw an index below `n`, given the running sum of the indices' weights."""
    point, low, high = random.uniform(stream) * cumulative[n - 1], 0, n - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if cumulative[middle] <= point else (low, middle)
    return low


@inlined
def resize(grouping: Grouping, event: int, change: int) -> None:
    grouping.repeats[grouping.sizes[event]] -= 1
    grouping.sizes[event] += change
    grouping.repeats[grouping.sizes[event]] += 1


@inlined
def leave(grouping: Grouping, pair: int) -> None:
    """Take a pair out of its event. If that empties the event, the last event takes its number."""
    event = grouping.events[pair]
    resize(grouping, event, -1)
    if grouping.sizes[event] == 0:
        last = grouping.n_events[0] = grouping.n_events[0] - 1
        grouping.sizes[event], grouping.bins[event] = grouping.sizes[last], grouping.bins[last]
        for other in range(len(grouping.events)):
            if grouping.events[other] == last:
                grouping.events[other] = event


@inlined
def weight_of_joining(problem: Problem, chain: Chain, pair: int, event: int) -> float:
    now = chain.now
    size, fit = now.sizes[event], problem.likelihood[pair, chain.levels[pair], now.bins[event]]
    weight = problem.growing[size] * fit
    if problem.counts_repeats:
        weight *= (now.repeats[size + 1] + 1) / now.repeats[size]
    return weight


@kernel
def reseat_pairs(problem: Problem, chain: Chain) -> None:
    """Gibbs: each pair joins an event at that event's time, or opens one at a time of its own."""
    now, n_bins = chain.now, len(problem.log_masses)
    for pair in range(len(now.events)):
        leave(now, pair)
        count, level, total = now.n_events[0], chain.levels[pair], 0.0
        for event in range(count):
            total += weight_of_joining(problem, chain, pair, event)
            chain.weights[event] = total
        alone = problem.opening[count] * problem.cumulative[pair, level, n_bins - 1]
        alone *= now.repeats[1] + 1 if problem.counts_repeats else 1
        chain.weights[count] = total + alone
        event = count if alone == math.inf else choose(chain.stream, chain.weights, count + 1)
        if event == count:
            now.n_events[0], now.sizes[event] = count + 1, 0
            now.bins[event] = choose(chain.stream, problem.cumulative[pair, level], n_bins)
        now.events[pair] = event
        resize(now, event, 1)


@kernel
def redraw_discount(problem: Problem, chain: Chain) -> None:
    """Gibbs: draw the prior's discount, and copy the factors for that value into `problem`."""
    terms, now = problem.terms, chain.now
    log_weights = chain.weights[: len(terms.by_count)]
    for term in range(len(log_weights)):
        log_weights[term] = terms.by_count[term, now.n_events[0]]
        for event in range(now.n_events[0]):
            log_weights[term] += terms.by_size[term, now.sizes[event]]
    accumulate(log_weights, chain.weights)
    term = choose(chain.stream, chain.weights, len(log_weights))
    for i in range(len(problem.by_count)):
        problem.by_count[i], problem.by_size[i] = terms.by_count[term, i], terms.by_size[term, i]
    for i in range(len(problem.opening)):
        problem.opening[i], problem.growing[i] = terms.opening[term, i], terms.growing[term, i]


@kernel
def integrate_times(problem: Problem, chain: Chain, levels: np.ndarray, redraw: bool) -> float:
    """Give the partition's log likelihood, with the event times summed out.

    With `redraw`, each event also gets a new time from its conditional posterior.
    """
    now, n_bins, total = chain.now, len(problem.log_masses), 0.0
    for event in range(now.n_events[0]):
        for b in range(n_bins if now.sizes[event] > 1 else 0):
            chain.joint[event, b] = problem.log_masses[b]
    for pair, event in enumerate(now.events):
        if now.sizes[event] == 1:
            total += math.log(problem.cumulative[pair, levels[pair], n_bins - 1])
            if redraw:
                now.bins[event] = choose(
                    chain.stream, problem.cumulative[pair, levels[pair]], n_bins
                )
        else:
            joint, curve = chain.joint[event], problem.log_likelihood[pair, levels[pair]]
            for b in range(n_bins):
                joint[b] += curve[b]
    for event in range(now.n_events[0]):
        if now.sizes[event] > 1:
            total += accumulate(chain.joint[event], chain.weights)
            if redraw:
                now.bins[event] = choose(chain.stream, chain.weights, n_bins)
    return total


@inlined
def accumulate(log_weights: np.ndarray, cumulative: np.ndarray) -> float:
    """Fill `cumulative` with the running sum of the weights, and return the log of their total.

    The running sum is relative to the greatest weight, and the total is not.
    """
    peak, total = -math.inf, 0.0
    for value in log_weights:
        peak = max(peak, value)
    for b, value in enumerate(log_weights):
        if value - peak > _NEGLIGIBLE:
            total += math.exp(value - peak)
        cumulative[b] = total
    return peak + math.log(total)


@kernel
def _log_weight(problem: Problem, chain: Chain, grouping: Grouping, reseat: bool) -> float:
    """Give the log ratio of a grouping's posterior to its proposal density in `regroup`.

    The proposal assigns each pair to an event in proportion to its likelihood at that event's time.
    With `reseat`, such an assignment is first drawn into `grouping`.
    """
    count = grouping.n_events[0]
    total = problem.by_count[count] - math.lgamma(count + 1.0)
    for pair in range(len(grouping.events)):
        fit = 0.0
        for event in range(count):
            fit += problem.likelihood[pair, chain.levels[pair], grouping.bins[event]]
            chain.weights[event] = fit
        total += math.log(fit)
        if reseat:
            grouping.events[pair] = choose(chain.stream, chain.weights, count)
    recount(grouping)
    return total + log_size_factors(problem, grouping)


@inlined
def log_size_factors(problem: Problem, grouping: Grouping) -> float:
    """The part of the log prior that depends on the sizes of the events."""
    total = 0.0
    for event in range(grouping.n_events[0]):
        total += problem.by_size[grouping.sizes[event]] if grouping.sizes[event] else -math.inf
    for size in range(1, len(grouping.repeats) if problem.counts_repeats else 0):
        total += math.lgamma(grouping.repeats[size] + 1.0)
    return total


@inlined
def recount(grouping: Grouping) -> None:
    for i in range(len(grouping.repeats)):
        grouping.sizes[i] = grouping.repeats[i] = 0
    for event in grouping.events:
        grouping.sizes[event] += 1
    for event in range(grouping.n_events[0]):
        grouping.repeats[grouping.sizes[event]] += 1


@kernel
def regroup(problem: Problem, chain: Chain) -> None:
    """Metropolis-Hastings: add, drop or replace an event time, and seat all pairs afresh.

    This jumps between groupings with large events, which moving one pair at a time can't do.
    """
    now, new, count = chain.now, chain.proposed, chain.now.n_events[0]
    change, event = random.integer(chain.stream, 3) - 1, random.integer(chain.stream, count)
    if count + change > len(now.events) or problem.by_count[count + change] == -math.inf:
        return
    for i in range(count):
        new.bins[i] = now.bins[i]
    new.n_events[0] = count + change
    drawn = choose(chain.stream, problem.cumulative_masses, len(problem.log_masses))
    new.bins[count if change > 0 else event] = now.bins[count - 1] if change < 0 else drawn
    gain = _log_weight(problem, chain, new, True)
    if gain == -math.inf:
        return
    if random.exponential(chain.stream) > _log_weight(problem, chain, now, False) - gain:
        now.n_events[0] = new.n_events[0]
        for i in range(len(now.events)):
            now.events[i], now.bins[i] = new.events[i], new.bins[i]
        recount(now)
