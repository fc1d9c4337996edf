"""The learned curve of observed data, with a second round of simulation where one is needed.

If few of the first simulations fell near the data, more are made there. That is sequential neural
posterior estimation, with importance weights back to the user's priors.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dpplib.curves import shared_rates
from dpplib.curves.axis import TimeAxis
from dpplib.curves.curve import Curve, Draws, Remark
from dpplib.curves.learned.design import round_draws
from dpplib.curves.learned.features import distances
from dpplib.curves.learned.importance import ImportanceProposal
from dpplib.curves.learned.prediction import Predictor
from dpplib.curves.learned.regression_abc import SimulatedPair
from dpplib.curves.learned.simulating import pair_simulator, simulate_with
from dpplib.curves.learned.training import Focus, Networks, pair_features, train_networks
from dpplib.model.parameters import ParameterSpace

# These are limits on the total variation distance between the posteriors from a curve's two fits.
# The first starts a second round. After that round, the second brings a warning and the third
# discards the curve. Lower limits trade more simulation and more discarded pairs for less noise.
_WORTH_MENDING, _WORTH_A_WARNING, _UNTRUSTWORTHY = 0.08, 0.15, 0.25
# The data count as isolated if they are further from their neighbours than all but this fraction of
# the simulations are.
_ISOLATED = 0.04
# That test makes at most _MOST_COMPARED simulations. For the data, and for about _SAMPLED of the
# simulations, it measures the distance to the neighbour of rank _NEIGHBOUR.
_MOST_COMPARED, _SAMPLED, _NEIGHBOUR = 8000, 500, 15
_FLAT = 0.9  # A curve counts as flat if its least value is over this fraction of its greatest.
_END = 0.05  # This fraction of the time axis, at either extreme, counts as an end.
_ROOM = 4  # The second round's axis reaches past the posterior's times by this factor.
_LOG_TIMES = np.linspace(0, 1, 1025)
_SIMULATED_AGAIN = (
    "The first simulations were sparse near the data of {pairs}, so more were made there, and "
    "weighted back to the priors."
)
_UNUSED = (
    "Under these priors no simulation was like the data of {pairs}, so they were not used. "
    "Check the alignments, and widen the priors on time and theta."
)
_ROUGH = (
    "Few simulations were like the data of {pairs}: two fits of a curve differ by up to "
    "{most:.0%}. Raise --draws, or widen the priors."
)


class _Verdict(NamedTuple):
    disagreement: float  # The total variation distance between the two fits' posteriors.
    is_unlike: bool  # no simulation was like the data
    is_flat: bool


def learned_curve(
    pair: SimulatedPair, draws: Draws, shards: Sequence[Networks], more_draws: Sequence[range]
) -> Curve:
    """The pair's curve from the networks in `shards`, or from a second round if they fall short.

    `more_draws` numbers the simulations of that round. The `draws` are from the pair's own
    posterior, and show where to simulate again.
    """
    predictor = Predictor(pair.design, shards)
    verdict = _judge(pair, predictor)
    if not _needs_more(pair, draws, verdict):
        return predictor.curve(pair.statistics)._replace(alone=draws, given_time=draws)

    predictor = _second_round(pair, draws, more_draws)
    verdict, remarks = _judge(pair, predictor), [Remark(_SIMULATED_AGAIN)]
    curve = _reaching(predictor.curve(pair.statistics), pair.design.axis)
    curve = curve._replace(alone=draws, error_source="")
    if verdict.is_unlike or verdict.disagreement >= _UNTRUSTWORTHY:
        flat = np.zeros_like(curve.log_likelihood)
        remarks.append(Remark(_UNUSED, is_warning=True))
        return curve._replace(log_likelihood=flat, error=flat, tail=0.0, remarks=remarks)
    if verdict.disagreement > _WORTH_A_WARNING:
        remarks.append(Remark(_ROUGH, verdict.disagreement, is_warning=True))
    return curve._replace(given_time=draws, remarks=remarks)


def _second_round(pair: SimulatedPair, draws: Draws, more_draws: Sequence[range]) -> Predictor:
    source = replace(pair.design.pair, purpose=f"{pair.design.pair.purpose}, again")
    design = replace(pair.design, pair=source, axis=_axis_around(draws, pair.design.axis))
    space = ParameterSpace(design.pair.model.demography)
    focus = Focus(ImportanceProposal.around(space, draws.points), pair.statistics)
    # Every shard is trained, since the two fits of the first few often agree by chance.
    return Predictor(design, [train_networks(design, shard, focus) for shard in more_draws])


def _reaching(curve: Curve, axis: TimeAxis) -> Curve:
    """Extend a curve to the end of the prior's axis, so that the posterior sees it fall."""
    times = axis.time(_LOG_TIMES[::16])
    times = np.append(curve.times, times[times > 1.1 * curve.times[-1]])
    return curve._replace(times=times, log_likelihood=curve.at(times), error=curve.error_at(times))


def _needs_more(pair: SimulatedPair, draws: Draws, verdict: _Verdict) -> bool:
    if verdict.is_unlike or verdict.is_flat or verdict.disagreement > _WORTH_MENDING:
        return True
    return _is_at_an_end(draws, pair.design.axis) or _is_isolated(pair)


def _judge(pair: SimulatedPair, predictor: Predictor) -> _Verdict:
    masses = np.diff(pair.time.cdf(predictor.design.axis.time(_LOG_TIMES))) + 1e-300
    fits = shared_rates.over_rates(predictor.two_fits(pair.statistics, _LOG_TIMES))
    first, second = fits * masses / (fits @ masses)[:, None]
    return _Verdict(
        disagreement=float(np.abs(first - second).sum() / 2),
        is_unlike=predictor.is_unlike_simulations(pair.statistics),
        is_flat=bool(fits.min() > _FLAT * fits.max()),
    )


def _is_isolated(pair: SimulatedPair) -> bool:
    """Whether the data are further from their neighbours than nearly all simulations are."""
    design, count = pair.design, min(round_draws(pair.design), _MOST_COMPARED)
    to_features = pair_features(design)
    times = {"time": design.axis.time((np.arange(count) + 0.5) / count)}
    chunks = simulate_with(pair_simulator(design), np.arange(count), times)
    features = np.concatenate([to_features(statistics) for _, statistics in chunks])
    points = np.vstack([to_features(pair.statistics[None]), features[:: count // _SAMPLED]])
    ours, *theirs = np.partition(distances(features, points), _NEIGHBOUR, axis=1)[:, _NEIGHBOUR]
    return bool(ours > np.quantile(theirs, 1 - _ISOLATED))


def _is_at_an_end(draws: Draws, axis: TimeAxis) -> bool:
    young, old = axis.log_time(np.quantile(draws.times, [0.025, 0.975]))
    return bool(old < _END or young > 1 - _END)


def _axis_around(draws: Draws, axis: TimeAxis) -> TimeAxis:
    young, median, old = map(float, np.quantile(draws.times, [0.005, 0.5, 0.995]))
    return TimeAxis(min(young / _ROOM, axis.youngest), old * _ROOM, max(median, old - young) / 3)
