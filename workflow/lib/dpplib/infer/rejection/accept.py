"""From the shards' nearest draws to the accepted ones, with all their parameters."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dpplib.errors import RunError
from dpplib.infer.rejection.sampling import Sampler
from dpplib.infer.rejection.scales import squared_distances
from dpplib.infer.rejection.shards import NearestDraws, merge


class AcceptedDraws(NamedTuple):
    """Every array has a row for each draw, nearest first."""

    draws: np.ndarray  # their numbers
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
    """Shards keep only numbers, so the nearest draws are simulated again."""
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
