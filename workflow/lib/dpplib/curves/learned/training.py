"""Simulate one pair's layout along the time axis, and learn how its statistics depend on time."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from dpplib.curves.learned.design import CurveDesign
from dpplib.curves.learned.features import PairFeatures, distances
from dpplib.curves.learned.importance import ImportanceProposal
from dpplib.curves.learned.network import Network
from dpplib.curves.learned.simulating import pair_simulator, simulate_with
from dpplib.curves.shared_rates import locus_weights
from dpplib.model.parameters import ParameterSpace
from dpplib.runtime.arrays import take
from dpplib.simulate.simulator import Simulator

_MOST_STEPS = 1200  # More steps of training give a closer fit, but take longer.
_MOST_STEPS_FOR_ONE_LOCUS = 600  # Twice as many steps sharpen such a curve by only 0.1%.
_MOST_PASSES = 25  # More passes over a small training set would learn its noise.
_ROWS_PER_STEP = 1024
# A second round trains on this fraction of its simulations, those nearest to the data, but on no
# fewer than _FEWEST_KEPT. Keeping fewer spends the network on the data's neighbourhood, but makes
# the fit noisier.
_SHARE_KEPT, _FEWEST_KEPT = 0.35, 15_000


class Fit(NamedTuple):
    """The networks from one half of a shard. With shared rates, `time` also gets the mean rate."""

    time: Network  # It predicts the log time on the TimeAxis from the features.
    rate: Network | None  # With shared rates, it predicts the quantile of the mean locus rate.


class Networks(NamedTuple):
    """Two fits to separate halves of the draws, so that their difference shows the error."""

    first_half: Fit
    second_half: Fit


def pair_features(design: CurveDesign) -> PairFeatures:
    pair = design.pair.model
    offset = design.axis.offset * pair.substitutions_per_time
    return PairFeatures(pair.layout.alignments, offset, design.rates_shared)


class Focus(NamedTuple):
    """A proposal to simulate from instead of the prior, and the observed data that it aims at."""

    proposal: ImportanceProposal
    statistics: np.ndarray  # (loci, STATISTICS)


class _TrainingSet(NamedTuple):
    features: np.ndarray
    log_times: np.ndarray  # (draws,): log times on the TimeAxis, from 0 to 1.
    rates: np.ndarray  # quantiles of the weighted mean locus rate
    weights: np.ndarray


def train_networks(design: CurveDesign, draws: range, focus: Focus | None = None) -> Networks:
    simulator, half = pair_simulator(design), len(draws) // 2
    return Networks(
        _fit(design, simulator, draws[:half], focus), _fit(design, simulator, draws[half:], focus)
    )


def _fit(design: CurveDesign, simulator: Simulator, draws: range, focus: Focus | None) -> Fit:
    rng = np.random.default_rng([int(simulator.key), draws.start])
    features, log_times, rates, weights = _training_set(design, simulator, draws, focus, rng)
    is_simple = len(simulator.model.layout.alignments) == 1 and not design.rates_shared
    most_steps = _MOST_STEPS_FOR_ONE_LOCUS if is_simple else _MOST_STEPS
    steps = min(most_steps, max(_MOST_PASSES * len(log_times) // _ROWS_PER_STEP, 100))
    rate_network = None
    if design.rates_shared:
        rate_network = Network.fit(features, rates, weights, steps // 2, rng)
        features = np.column_stack([features, ndtri(rates).astype(np.float32)])
    return Fit(Network.fit(features, log_times, weights, steps, rng), rate_network)


def _training_set(
    design: CurveDesign,
    simulator: Simulator,
    draws: range,
    focus: Focus | None,
    rng: np.random.Generator,
) -> _TrainingSet:
    model, log_times = simulator.model, rng.random(len(draws))
    to_features = pair_features(design)
    shares = locus_weights(model.layout.alignments)
    values, space = {"time": design.axis.time(log_times)}, ParameterSpace(model.demography)
    if focus:
        points = focus.proposal.draw(len(draws), rng)
        values |= space.values(points)
    parts = [
        (to_features(statistics), parameters.locus_rates @ shares)
        for parameters, statistics in simulate_with(simulator, np.array(draws), values)
    ]
    features, rates = map(np.concatenate, zip(*parts, strict=True))
    if design.rates_shared:
        rates = (rates.argsort().argsort() + 0.5) / len(rates)
    everything = _TrainingSet(features, log_times, rates, np.ones(len(draws)))
    if not focus:
        return everything
    observed = to_features(focus.statistics[None])
    (far,) = distances(features, observed)
    kept = np.flatnonzero(
        far <= np.quantile(far, min(max(_SHARE_KEPT, _FEWEST_KEPT / len(far)), 1))
    )
    return take(everything, kept)._replace(
        weights=focus.proposal.weights(points[kept], features[kept])
    )
