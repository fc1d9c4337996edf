"""What the steps of rejection share: a simulator with its features, and the features' scales."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dpplib.model.model import Model
from dpplib.runtime.bundles import Bundle
from dpplib.simulate.prior import Parameters
from dpplib.simulate.simulator import Simulator
from dpplib.summaries.features import define_features, feature_vectors


class Sampler:
    """`source` holds a model, seed, purpose and engine; `summary` the options of the features."""

    def __init__(self, source: Bundle, summary: dict[str, Any]) -> None:
        self.simulator = Simulator(Model.from_dict(source["model"]), **source["stream"])
        self.features = define_features(self.simulator.model.layout, **summary)

    def vector(self, statistics: np.ndarray) -> np.ndarray:
        return feature_vectors(self.features, statistics[None])[0]

    def simulate(self, draws: range | np.ndarray) -> Iterator[tuple[Parameters, np.ndarray]]:
        for _, parameters, statistics in self.simulator.simulate(draws):
            yield parameters, feature_vectors(self.features, statistics)


def measure_scales(source: Bundle, summary: dict[str, Any], start: int, stop: int) -> Bundle:
    """Step: count, mean and sum of squared deviations of each feature."""
    total = None
    for _, vectors in Sampler(source, summary).simulate(range(start, stop)):
        mean = vectors.mean(axis=0)
        part = {"count": len(vectors), "mean": mean, "squares": ((vectors - mean) ** 2).sum(axis=0)}
        total = part if total is None else _pool([total, part])
    assert total is not None
    return total


def distance_weights(scales: Sequence[Bundle]) -> np.ndarray:
    """1 / SD of each feature; 0 for one that never varies, and so tells no draws apart."""
    pooled = _pool(scales)
    sd = np.sqrt(pooled["squares"] / max(pooled["count"] - 1, 1))
    return np.divide(1, sd, out=np.zeros_like(sd), where=sd > 1e-12 * np.abs(pooled["mean"]))


def _pool(parts: Sequence[Bundle]) -> dict[str, Any]:
    counts = np.array([part["count"] for part in parts])[:, None]
    means = np.array([part["mean"] for part in parts])
    mean = (counts * means).sum(axis=0) / counts.sum()
    squares = sum(part["squares"] for part in parts) + (counts * (means - mean) ** 2).sum(axis=0)
    return {"count": int(counts.sum()), "mean": mean, "squares": squares}
