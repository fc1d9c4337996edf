"""Rejection for one data set, shard by shard. A shard keeps only its nearest draws' numbers."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from dpplib.infer.rejection.sampling import Sampler, distance_weights
from dpplib.infer.rejection.screening import fill_squared_distances, make_target
from dpplib.runtime.bundles import Bundle


class Nearest:
    """The `accept` nearest of the draws offered so far; on a tie, the earlier draw."""

    def __init__(self, accept: int, to_beat: float = np.inf) -> None:
        self.accept = accept
        self.to_beat = to_beat
        self._draws = [np.empty(0, np.int64)]
        self._distances = [np.empty(0)]
        self._waiting = 0

    def offer(self, draws: np.ndarray, distances: np.ndarray) -> None:
        hopeful = distances <= self.to_beat
        self._draws.append(draws[hopeful])
        self._distances.append(distances[hopeful])
        self._waiting += len(self._draws[-1])
        if self._waiting > self.accept // 8:
            self.settle()

    def settle(self) -> Bundle:
        draws, distances = np.concatenate(self._draws), np.concatenate(self._distances)
        order = np.lexsort((draws, distances))[: self.accept]
        self._draws, self._distances, self._waiting = [draws[order]], [distances[order]], 0
        if len(order) == self.accept:
            self.to_beat = distances[order[-1]]
        return {"draws": self._draws[0], "squared_distances": self._distances[0]}


def merge(shards: Iterable[Bundle], accept: int) -> Nearest:
    nearest = Nearest(accept)
    for shard in shards:
        nearest.offer(shard["draws"], shard["squared_distances"])
    nearest.settle()
    return nearest


def squared_distances(vectors: np.ndarray, observed: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (((vectors - observed) * weights) ** 2).sum(axis=1)


def screen_shard(
    source: Bundle,
    observed: Bundle,
    scales: list[Bundle],
    summary: dict[str, Any],
    accept: int,
    start: int,
    stop: int,
    earlier: Sequence[Bundle] = (),
) -> Bundle:
    """Step: the shard's draws that could be accepted, given the `earlier` shards' too."""
    sampler = Sampler(source, summary)
    simulator, features = sampler.simulator, sampler.features
    vector, weights = sampler.vector(observed["statistics"]), distance_weights(scales)
    target = make_target(features, vector, weights)
    nearest = merge(earlier, accept)
    for draws in simulator.chunks(range(start, stop)):
        if simulator.engine == "kernel":
            distances = np.empty(len(draws))
            model = simulator.priors, simulator.design, features
            fill_squared_distances(*model, target, simulator.key, draws, nearest.to_beat, distances)
        else:
            distances = squared_distances(next(sampler.simulate(draws))[1], vector, weights)
        nearest.offer(draws, distances)
    kept = nearest.settle()
    return {name: values[kept["draws"] >= start] for name, values in kept.items()}
