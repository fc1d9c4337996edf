"""Simulate one pair's layout along the time axis, and learn how its statistics depend on time."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from dpplib.infer.factorized.axis import TimeAxis
from dpplib.infer.factorized.features import PairFeatures, locus_weights
from dpplib.infer.factorized.network import Network
from dpplib.model.layout import Alignment
from dpplib.model.model import Model
from dpplib.runtime.bundles import Bundle
from dpplib.simulate.simulator import Simulator

HALVES = ("a", "b")  # fitted to separate draws, so that their difference shows the error

_MOST_PASSES = 25  # more would learn the noise of a small sample
_ROWS_PER_STEP = 1024


def pair_features(
    model: Model, rows: Sequence[Alignment], axis: TimeAxis, rates_shared: bool
) -> PairFeatures:
    return PairFeatures(rows, axis.offset * model.substitutions_per_time, rates_shared)


def learn_curves(
    source: Bundle, axis: list[float], rates_shared: bool, steps: int, start: int, stop: int
) -> Bundle:
    """Step: for each half of the draws, a network for time given the statistics.

    With `rates_shared`, that network is also given the pair's mean locus rate (as a normal
    score), and a second one learns that rate's quantile from the statistics.
    """
    model = Model.from_dict(source["model"])
    simulator = Simulator(model, **source["stream"])
    # The study may have locus rates although this pair has a single locus.
    simulator.priors = simulator.priors._replace(locus_rates=model.demography.locus_rates)
    middle = (start + stop) // 2
    networks: dict[str, np.ndarray] = {}
    for half, draws in zip(HALVES, (range(start, middle), range(middle, stop)), strict=True):
        rng = np.random.default_rng([int(simulator.key), draws.start])
        features, places, rates = _training_set(
            simulator, TimeAxis(*axis), rates_shared, draws, rng
        )
        steps = min(steps, max(_MOST_PASSES * len(draws) // _ROWS_PER_STEP, 100))
        if rates_shared:
            networks |= Network.fit(features, rates, steps // 2, rng).to_bundle(f"rate {half}")
            features = np.column_stack([features, ndtri(rates).astype(np.float32)])
        networks |= Network.fit(features, places, steps, rng).to_bundle(f"time {half}")
    return networks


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
