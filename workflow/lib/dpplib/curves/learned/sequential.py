"""A curve that follows the data: where few simulations fell, simulate again and learn anew."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dpplib.curves import shared_rates
from dpplib.curves.axis import TimeAxis
from dpplib.curves.learned.design import CurveDesign, round_draws
from dpplib.curves.learned.features import distances
from dpplib.curves.learned.importance import TiltedPrior
from dpplib.curves.learned.prediction import PairReader
from dpplib.curves.learned.regression_abc import Neighbours, SimulatedPair, find_neighbours
from dpplib.curves.learned.simulating import pair_simulator, simulate_with
from dpplib.curves.learned.training import Focus, LearnedCurve, learn_curve, pair_features
from dpplib.model.parameters import Unknowns

# Total variation between the two fits of a curve.
_WORTH_MENDING, _UNTRUSTWORTHY = 0.08, 0.25
_ISOLATED = 0.04  # the share of the simulations that count as lying where few fell
_MOST_COMPARED, _SAMPLED, _NEIGHBOUR = 8000, 500, 15
_FLAT = 0.9  # a curve's least value over its greatest
_END = 0.05  # of the time axis
_ROOM = 4  # the new axis reaches this far past the times that the data allow
_PLACES = np.linspace(0, 1, 1025)


class Followed(NamedTuple):
    neighbours: Neighbours
    axis: TimeAxis
    shards: list[LearnedCurve]  # to read in place of the design's; none if those will do
    disagreement: float  # of the two fits in use
    is_trusted: bool


class FollowedPairs(NamedTuple):
    pairs: list[Followed]


class _Verdict(NamedTuple):
    disagreement: float  # between the two fits' posteriors
    is_unlike: bool  # no simulation was like the data
    is_flat: bool


def follow_data(
    pair: SimulatedPair, learned: Sequence[LearnedCurve], more_draws: Sequence[range]
) -> Followed:
    """`more_draws` are the shards to simulate, should those `learned` not do."""
    neighbours = find_neighbours(pair)
    verdict = _judge(pair, pair.design, learned)
    if not _needs_more(pair, neighbours, verdict):
        return Followed(neighbours, pair.design.axis, [], verdict.disagreement, is_trusted=True)
    source = replace(pair.design.pair, purpose=f"{pair.design.pair.purpose}, again")
    design = replace(pair.design, pair=source, axis=_axis_around(neighbours, pair.design.axis))
    unknowns = Unknowns(design.pair.model.demography)
    focus = Focus(TiltedPrior.around(unknowns, neighbours.points), pair.statistics)
    # All of them: two fits often agree by chance, which is no reason to stop.
    shards = [learn_curve(design, draws, focus) for draws in more_draws]
    verdict = _judge(pair, design, shards)
    is_trusted = not verdict.is_unlike and verdict.disagreement < _UNTRUSTWORTHY
    return Followed(neighbours, design.axis, shards, verdict.disagreement, is_trusted)


def _needs_more(pair: SimulatedPair, neighbours: Neighbours, verdict: _Verdict) -> bool:
    if verdict.is_unlike or verdict.is_flat or verdict.disagreement > _WORTH_MENDING:
        return True
    return _is_at_an_end(neighbours, pair.design.axis) or _is_isolated(pair)


def _judge(pair: SimulatedPair, design: CurveDesign, shards: Sequence[LearnedCurve]) -> _Verdict:
    reader = PairReader(design.pair.model, design.axis, design.rates_shared, shards)
    edges = design.axis.time(_PLACES)
    features, masses = reader.features(pair.statistics), np.diff(pair.time.cdf(edges)) + 1e-300
    fits = shared_rates.over_rates(reader.two_fits(features, edges))
    first, second = fits * masses / (fits @ masses)[:, None]
    return _Verdict(
        disagreement=float(np.abs(first - second).sum() / 2),
        is_unlike=reader.is_unlike_simulations(features),
        is_flat=bool(fits.min() > _FLAT * fits.max()),
    )


def _is_isolated(pair: SimulatedPair) -> bool:
    """Whether the data are further from their neighbours than nearly all simulations are."""
    design, count = pair.design, min(round_draws(pair.design), _MOST_COMPARED)
    to_features = pair_features(design.pair.model, design.axis, design.rates_shared)
    times = {"time": design.axis.time((np.arange(count) + 0.5) / count)}
    chunks = simulate_with(pair_simulator(design), np.arange(count), times)
    features = np.concatenate([to_features(statistics) for _, statistics in chunks])
    points = np.vstack([to_features(pair.statistics[None]), features[:: count // _SAMPLED]])
    ours, *theirs = np.partition(distances(features, points), _NEIGHBOUR, axis=1)[:, _NEIGHBOUR]
    return bool(ours > np.quantile(theirs, 1 - _ISOLATED))


def _is_at_an_end(neighbours: Neighbours, axis: TimeAxis) -> bool:
    young, old = axis.place(np.quantile(neighbours.times, [0.025, 0.975]))
    return bool(old < _END or young > 1 - _END)


def _axis_around(neighbours: Neighbours, axis: TimeAxis) -> TimeAxis:
    young, median, old = map(float, np.quantile(neighbours.times, [0.005, 0.5, 0.995]))
    return TimeAxis(min(young / _ROOM, axis.youngest), old * _ROOM, max(median, old - young) / 3)
