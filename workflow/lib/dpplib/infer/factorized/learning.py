"""Simulate one pair's layout along the time axis, and learn how its statistics depend on time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from dpplib.infer.factorized.axis import TimeAxis
from dpplib.infer.factorized.design import CurveDesign
from dpplib.infer.factorized.features import PairFeatures, locus_weights
from dpplib.infer.factorized.network import Network
from dpplib.model.layout import Alignment
from dpplib.model.model import Model
from dpplib.simulate.simulator import Simulator

_MOST_STEPS = 1200
_MOST_PASSES = 25  # more would learn the noise of a small sample
_ROWS_PER_STEP = 1024


class Fit(NamedTuple):
    """With shared rates, `time` is also given the pair's mean locus rate, as a normal score."""

    time: Network  # the place on the time axis, given the statistics
    rate: Network | None  # the quantile of that rate, given the statistics


class LearnedCurve(NamedTuple):
    """Two fits to separate halves of the draws, so that their difference shows the error."""

    first_half: Fit
    second_half: Fit


def pair_features(
    model: Model, rows: Sequence[Alignment], axis: TimeAxis, rates_shared: bool
) -> PairFeatures:
    return PairFeatures(rows, axis.offset * model.substitutions_per_time, rates_shared)


def learn_curve(design: CurveDesign, draws: range) -> LearnedCurve:
    simulator = Simulator.of(design.pair)
    # The study may have locus rates although this pair has a single locus.
    locus_rates = design.pair.model.demography.locus_rates
    simulator.priors = simulator.priors._replace(locus_rates=locus_rates)
    half = len(draws) // 2
    return LearnedCurve(
        _fit(design, simulator, draws[:half]), _fit(design, simulator, draws[half:])
    )


def _fit(design: CurveDesign, simulator: Simulator, draws: range) -> Fit:
    rng = np.random.default_rng([int(simulator.key), draws.start])
    features, places, rates = _training_set(simulator, design.axis, design.rates_shared, draws, rng)
    steps = min(_MOST_STEPS, max(_MOST_PASSES * len(draws) // _ROWS_PER_STEP, 100))
    rate_network = None
    if design.rates_shared:
        rate_network = Network.fit(features, rates, steps // 2, rng)
        features = np.column_stack([features, ndtri(rates).astype(np.float32)])
    return Fit(Network.fit(features, places, steps, rng), rate_network)


def _training_set(
    simulator: Simulator, axis: TimeAxis, rates_shared: bool, draws: range, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Features, places on the time axis, and quantiles of the weighted mean locus rate."""
    model = simulator.model
    rows = model.layout.alignments
    to_features, weights = pair_features(model, rows, axis, rates_shared), locus_weights(rows)
    parts = []
    for chunk in simulator.chunks(draws):
        parameters, places = simulator.parameters(chunk), rng.random(len(chunk))
        parameters.times[:, 0] = axis.time(places)
        features = to_features(simulator.statistics(chunk, parameters))
        parts.append((features, places, parameters.locus_rates @ weights))
    features, places, rates = map(np.concatenate, zip(*parts, strict=True))
    if rates_shared:
        rates = (rates.argsort().argsort() + 0.5) / len(rates)
    return features, places, rates
