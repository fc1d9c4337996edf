"""Prior draws as the vectors of statistics that rejection compares, and their scaled distances."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dpplib.simulate.engines import SeededModel
from dpplib.simulate.prior import Parameters
from dpplib.simulate.simulator import Simulator
from dpplib.summaries.definitions import StatisticsChoice
from dpplib.summaries.features import define_features, feature_vectors


class Sampler:
    def __init__(self, prior: SeededModel, choice: StatisticsChoice) -> None:
        self.simulator = Simulator.of(prior)
        self.can_give_up_early = prior.can_give_up_early
        self.features = define_features(prior.model.layout, choice)

    def vector(self, statistics: np.ndarray) -> np.ndarray:
        return feature_vectors(self.features, statistics[None])[0]

    def simulate(self, draws: range | np.ndarray) -> Iterator[tuple[Parameters, np.ndarray]]:
        for _, parameters, statistics in self.simulator.simulate(draws):
            yield parameters, feature_vectors(self.features, statistics)


class Scales(NamedTuple):
    n_draws: int
    mean: np.ndarray
    squares: np.ndarray  # the sum of squared deviations


def scales_of(vectors: np.ndarray) -> Scales:
    mean = vectors.sum(axis=0) / max(len(vectors), 1)
    return Scales(len(vectors), mean, ((vectors - mean) ** 2).sum(axis=0))


def measure_scales(sampler: Sampler, draws: range) -> Scales:
    return pooled([scales_of(vectors) for _, vectors in sampler.simulate(draws)])


def distance_weights(scales: Sequence[Scales]) -> np.ndarray:
    """Weight each statistic by 1 / SD, or by 0 if it never varies and so tells no draws apart."""
    total = pooled(scales)
    sd = np.sqrt(total.squares / max(total.n_draws - 1, 1))
    return np.divide(1, sd, out=np.zeros_like(sd), where=sd > 1e-12 * np.abs(total.mean))


def squared_distances(vectors: np.ndarray, observed: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (((vectors - observed) * weights) ** 2).sum(axis=1)


def pooled(parts: Sequence[Scales]) -> Scales:
    counts = np.array([part.n_draws for part in parts])[:, None]
    means = np.array([part.mean for part in parts])
    mean = (counts * means).sum(axis=0) / max(counts.sum(), 1)
    squares = sum(part.squares for part in parts) + (counts * (means - mean) ** 2).sum(axis=0)
    return Scales(int(counts.sum()), mean, squares)
