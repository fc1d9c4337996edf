"""Rejection for one data set: each shard keeps its nearest draws, and then the nearest of all."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dpplib.errors import RunError
from dpplib.posterior.rejection.sampling import Sampler, squared_distances
from dpplib.posterior.rejection.screening import fill_squared_distances, make_target
from dpplib.runtime.arrays import take


class NearestDraws(NamedTuple):
    """The numbers of a shard's nearest draws and their distances, nearest first."""

    draws: np.ndarray
    squared_distances: np.ndarray


class Nearest:
    """The `accept` nearest of the draws offered so far. A tie goes to the earlier draw."""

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

    def settle(self) -> NearestDraws:
        draws, distances = np.concatenate(self._draws), np.concatenate(self._distances)
        order = np.lexsort((draws, distances))[: self.accept]
        self._draws, self._distances, self._waiting = [draws[order]], [distances[order]], 0
        if len(order) == self.accept:
            self.to_beat = distances[order[-1]]
        return NearestDraws(draws[order], distances[order])


def merge(shards: Iterable[NearestDraws], accept: int) -> Nearest:
    nearest = Nearest(accept)
    for shard in shards:
        nearest.offer(shard.draws, shard.squared_distances)
    nearest.settle()
    return nearest


def screen_draws(
    sampler: Sampler,
    draws: range,
    *,
    observed: np.ndarray,
    weights: np.ndarray,
    accept: int,
    earlier: Iterable[NearestDraws] = (),
) -> NearestDraws:
    """Find the `draws` that could still be accepted, given the nearest of the `earlier` shards."""
    simulator, features = sampler.simulator, sampler.features
    vector = sampler.vector(observed)
    target = make_target(features, vector, weights)
    nearest = merge(earlier, accept)
    for chunk in simulator.chunks(draws):
        if sampler.can_give_up_early:
            distances = np.empty(len(chunk))
            model = simulator.priors, simulator.design, features
            fill_squared_distances(*model, target, simulator.key, chunk, nearest.to_beat, distances)
        else:
            _, vectors = next(sampler.simulate(chunk))
            distances = squared_distances(vectors, vector, weights)
        nearest.offer(chunk, distances)
    kept = nearest.settle()
    return take(kept, np.flatnonzero(kept.draws >= draws.start))


class AcceptedDraws(NamedTuple):
    """The accepted draws, nearest first. Every array has a row for each."""

    draws: np.ndarray  # each draw's number among the prior draws
    events: np.ndarray  # (draws, pairs)
    times: np.ndarray  # (draws, pairs)
    pair_parameters: np.ndarray  # (draws, pairs, PairParameters)
    vectors: np.ndarray  # the statistics that rejection compares


def accept_draws(
    sampler: Sampler,
    shards: Iterable[NearestDraws],
    *,
    observed: np.ndarray,
    weights: np.ndarray,
    accept: int,
) -> AcceptedDraws:
    """Accept the nearest draws. Shards keep only their numbers, so they are simulated again."""
    nearest = merge(shards, accept).settle()
    drawn = sampler.simulator.parameters(nearest.draws)
    vectors = np.concatenate([vectors for _, vectors in sampler.simulate(nearest.draws)])
    again = squared_distances(vectors, sampler.vector(observed), weights)
    if not np.allclose(again, nearest.squared_distances, rtol=1e-6):
        raise RunError(
            "Draws came out differently when simulated again, so the shards were made by other "
            "library versions. Delete the folder `work` and run again in one environment."
        )
    return AcceptedDraws(nearest.draws, drawn.events, drawn.times, drawn.pairs, vectors)
