"""Prior draws with the vectors of statistics that rejection compares."""

from collections.abc import Iterator

import numpy as np

from dpplib.simulate.engines import SeededModel
from dpplib.simulate.prior import Parameters
from dpplib.simulate.simulator import Simulator
from dpplib.summaries.choice import StatisticsChoice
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
