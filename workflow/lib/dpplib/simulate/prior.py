"""Kernels that draw parameters from the prior."""

from typing import Any, NamedTuple

import numpy as np

from dpplib.model import demography
from dpplib.model.demography import PairParameters
from dpplib.model.named_histories import BOTTLENECK_TIME
from dpplib.runtime.compiling import inlined, kernel, lean_entry_point, pasted
from dpplib.simulate import encoding, random
from dpplib.simulate.encoding import Priors, encode_distribution

_SPLIT = encode_distribution(demography.MSBAYES_THETA_SPLIT)
_WHEN = encode_distribution(BOTTLENECK_TIME)
_RATE_SHAPE = encode_distribution(demography.LOCUS_RATE_SHAPE)
_FLOOR = demography.MIN_THETA
N_PARAMETERS = len(PairParameters._fields)


class Parameters(NamedTuple):
    """The parameters of many draws."""

    events: np.ndarray  # (draws, pairs), numbered by first appearance
    times: np.ndarray  # (draws, pairs)
    pairs: np.ndarray  # (draws, pairs, PairParameters)
    locus_rates: np.ndarray  # (draws, loci)
    recombination: np.ndarray  # (draws,)


@inlined
def _group_by_filling(stream: np.ndarray, n_events: int, events: np.ndarray) -> None:
    """Give each event one pair, and then each remaining pair a random event."""
    for pair in range(len(events)):
        events[pair] = pair if pair < n_events else random.integer(stream, n_events)


@inlined
def _group_as_restaurant(
    stream: np.ndarray, opens_event: np.ndarray, n_events: int, events: np.ndarray
) -> None:
    """Group the pairs by the Chinese restaurant process, given the number of events.

    From the last pair to the first, decide which pairs open an event. Each of the others then joins
    the event of a random earlier pair.
    """
    for pair in range(len(events) - 1, -1, -1):
        opens = random.uniform(stream) < opens_event[pair + 1, n_events]
        n_events -= opens
        events[pair] = n_events if opens else -1
    for pair in range(len(events)):
        if events[pair] < 0:
            events[pair] = events[random.integer(stream, pair)]


@inlined
def _group_as_integer_partition(
    stream: np.ndarray, opens_event: np.ndarray, n_events: int, events: np.ndarray
) -> None:
    """Group the pairs so that all integer partitions with `n_events` parts are equally likely.

    At each step, either the smallest open event takes its last pair and closes, or every open event
    takes one pair.
    """
    left = len(events)
    while left > 0:
        closes = random.uniform(stream) < opens_event[left, n_events]
        for event in range(n_events - 1 if closes else 0, n_events):
            left -= 1
            events[left] = event
        n_events -= closes


@inlined
def _group_as_set_partition(
    stream: np.ndarray, opens_event: np.ndarray, n_events: int, events: np.ndarray
) -> None:
    """Group the pairs so that all set partitions with `n_events` parts are equally likely.

    From the last pair to the first, each opens an event or joins a random one of those that earlier
    pairs open.
    """
    for pair in range(len(events) - 1, -1, -1):
        opens = random.uniform(stream) < opens_event[pair + 1, n_events]
        n_events -= opens
        events[pair] = n_events if opens else random.integer(stream, n_events)


@kernel
def _group_as_pitman_yor(
    stream: np.ndarray, priors: Priors, events: np.ndarray, sizes: np.ndarray
) -> int:
    """Group the pairs by the Pitman-Yor process, and return the number of events.

    `sizes` is scratch space for the number of pairs in each event.
    """
    concentration = random.sample(stream, priors.concentration)
    discount, n_events = random.sample(stream, priors.discount), 0
    for pair in range(len(events)):
        point, event = random.uniform(stream) * (concentration + pair), 0
        while event < n_events and point >= sizes[event] - discount:
            point -= sizes[event] - discount
            event += 1
        if event == n_events:
            sizes[event], n_events = 0, n_events + 1
        sizes[event] += 1
        events[pair] = event
    return n_events


@inlined
def _shuffle(stream: np.ndarray, values: np.ndarray) -> None:
    for last in range(len(values) - 1, 0, -1):
        other = random.integer(stream, last + 1)
        values[last], values[other] = values[other], values[last]


@kernel
def draw_events(
    stream: np.ndarray, priors: Priors, events: np.ndarray, event_times: np.ndarray
) -> int:
    """Draw each pair's event and each event's time, and return the number of events.

    The events are numbered in no particular order.
    """
    u, n_events = random.uniform(stream), 1
    for threshold in priors.n_events_cdf:
        n_events += u >= threshold
    if priors.rule == encoding.FILL:
        _group_by_filling(stream, n_events, events)
    elif priors.rule == encoding.RESTAURANT:
        _group_as_restaurant(stream, priors.opens_event, n_events, events)
    elif priors.rule == encoding.SET_PARTITIONS:
        _group_as_set_partition(stream, priors.opens_event, n_events, events)
    elif priors.rule == encoding.PITMAN_YOR:
        n_events = _group_as_pitman_yor(stream, priors, events, event_times)
    else:
        _group_as_integer_partition(stream, priors.opens_event, n_events, events)
    _shuffle(stream, events)
    for event in range(n_events):
        event_times[event] = random.sample(stream, priors.time)
    return n_events


@kernel
def draw_locus_rates(stream: np.ndarray, priors: Priors, rates: np.ndarray) -> None:
    shape = random.sample(stream, _RATE_SHAPE)
    for locus in range(len(rates)):
        rates[locus] = max(random.gamma(stream, shape) / shape, _FLOOR) if priors.locus_rates else 1


@pasted
def _sample(stream: np.ndarray, record: Any) -> float:
    return random.sample(stream, (record.family, record.a, record.b, record.offset))


@pasted
def _draw_thetas(stream: np.ndarray, priors: Any) -> tuple[float, float, float]:
    tying = priors.tying
    first = second = _sample(stream, priors.theta)
    if tying == encoding.MSBAYES:
        split = random.sample(stream, _SPLIT)
        first, second = first * split, first * (2 - split)
    elif tying != encoding.ALL and tying != encoding.DESCENDANTS:
        second = _sample(stream, priors.theta)
    if tying == encoding.ALL or tying == encoding.ANCESTOR_1:
        ancestor = first
    elif tying == encoding.ANCESTOR_2:
        ancestor = second
    else:
        ancestor = _sample(stream, priors.ancestor)
        ancestor *= (first + second) / 2 if priors.ancestor_is_ratio else 1.0
    return max(first, _FLOOR), max(second, _FLOOR), max(ancestor, _FLOOR)


@pasted
def draw_pair(stream: np.ndarray, priors: Priors, pair: int, out: np.ndarray) -> None:
    """Fill `out` with the PairParameters, and then the parameters of a named history or family."""
    theta_1, theta_2, ancestor = _draw_thetas(stream, priors.pairs[pair])
    first = second = random.sample(stream, priors.bottleneck)
    if not priors.bottleneck_shared:
        second = random.sample(stream, priors.bottleneck)
    when, migration = random.sample(stream, _WHEN), random.sample(stream, priors.migration)
    rate = max(_sample(stream, priors.pairs[pair].rate), _FLOOR)
    drawn = PairParameters(theta_1, theta_2, ancestor, first, second, when, migration, rate)
    for i, value in enumerate(drawn):
        out[i] = value
    for i, prior in enumerate(priors.named):
        out[N_PARAMETERS + i] = _sample(stream, prior)


@inlined
def pair_parameters(values: np.ndarray) -> PairParameters:
    theta_1, theta_2, ancestor, first, second, when, migration, rate = values[:N_PARAMETERS]
    return PairParameters(theta_1, theta_2, ancestor, first, second, when, migration, rate)


@inlined
def start_shared_stream(stream: np.ndarray, key: np.uint64, draw: int) -> None:
    random.start_stream(stream, key, draw, 0)


@inlined
def start_parameter_stream(stream: np.ndarray, key: np.uint64, draw: int, pair: int) -> None:
    random.start_stream(stream, key, draw, 2 * pair + 1)


@inlined
def start_sequence_stream(stream: np.ndarray, key: np.uint64, draw: int, pair: int) -> None:
    random.start_stream(stream, key, draw, 2 * pair + 2)


@inlined
def number_by_first_appearance(events: np.ndarray, numbers: np.ndarray, out: np.ndarray) -> None:
    """Renumber `events` into `out` in the order of first appearance. `numbers` is scratch space."""
    for event in range(len(numbers)):
        numbers[event] = -1
    seen = 0
    for pair in range(len(events)):
        if numbers[events[pair]] < 0:
            numbers[events[pair]] = seen
            seen += 1
        out[pair] = numbers[events[pair]]


class _Scratch(NamedTuple):
    stream: np.ndarray
    events: np.ndarray  # by pair
    numbers: np.ndarray  # by event
    event_times: np.ndarray


def fill_parameters(priors: Priors, key: np.uint64, draws: np.ndarray, out: Parameters) -> None:
    n_pairs = out.times.shape[1]
    events, numbers = np.empty((2, n_pairs), np.int64)
    scratch = _Scratch(np.empty(1, np.uint64), events, numbers, np.empty(n_pairs))
    _fill(scratch, priors, key, draws, out)


@lean_entry_point
def _fill(
    scratch: _Scratch, priors: Priors, key: np.uint64, draws: np.ndarray, out: Parameters
) -> None:
    stream, events, event_times = scratch.stream, scratch.events, scratch.event_times
    for i, draw in enumerate(draws):
        start_shared_stream(stream, key, draw)
        draw_events(stream, priors, events, event_times)
        draw_locus_rates(stream, priors, out.locus_rates[i])
        out.recombination[i] = random.sample(stream, priors.recombination)
        number_by_first_appearance(events, scratch.numbers, out.events[i])
        for pair in range(len(events)):
            out.times[i, pair] = event_times[events[pair]]
            start_parameter_stream(stream, key, draw, pair)
            draw_pair(stream, priors, pair, out.pairs[i, pair])
