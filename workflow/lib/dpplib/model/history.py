"""The history of a pair as one value, which both simulators and the likelihood of sites read.

Time runs back from the present, in substitutions per site. A theta is 4 N mu per site, so two
lineages in one population coalesce at rate 2 / theta.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.lib.recfunctions import unstructured_to_structured


class Epoch(NamedTuple):
    """A stretch of time since the split. It starts where the one before it ends, or today."""

    end: Any
    theta_1: Any  # at its start
    theta_2: Any
    migration_1: Any = 0.0  # the rate at which a lineage in population 1 moves back to 2
    migration_2: Any = 0.0
    size_ratio_1: Any = 1.0  # theta at its end over that at its start; exponential in between
    size_ratio_2: Any = 1.0


class AncestralEpoch(NamedTuple):
    """A stretch of time before the split. The last has no end."""

    theta: Any
    end: Any = math.inf


class History(NamedTuple):
    """Epochs from the present back. The last of the descendants' ends at the split."""

    descendants: tuple[Epoch, ...]
    ancestor: tuple[AncestralEpoch, ...]

    def to_demes(self, mutation_rate: float) -> Any:
        """The `demes` graph, in generations, for that rate per site and generation."""
        import demes  # late: few jobs need it

        graph, per_theta = demes.Builder(time_units="generations"), 1 / (4 * mutation_rate)
        split = self.descendants[-1].end
        epochs = [
            {"end_time": start / mutation_rate, "start_size": epoch.theta * per_theta}
            for start, epoch in _oldest_first(self.ancestor, split)
        ]
        graph.add_deme("ancestor", epochs=epochs)
        for side, other in ("12", "21"):
            epochs = []
            for start, epoch in _oldest_first(self.descendants, 0):
                size = getattr(epoch, f"theta_{side}") * per_theta
                young = start / mutation_rate
                then = size * getattr(epoch, f"size_ratio_{side}")
                epochs.append({"end_time": young, "start_size": then, "end_size": size})
                if rate := getattr(epoch, f"migration_{side}"):
                    graph.add_migration(
                        source=f"population_{other}",
                        dest=f"population_{side}",
                        rate=rate * mutation_rate,
                        start_time=epoch.end / mutation_rate,
                        end_time=young,
                    )
            graph.add_deme(f"population_{side}", ancestors=["ancestor"], epochs=epochs)
        return graph.resolve()


def _oldest_first(epochs: tuple, first_start: float) -> list[tuple[float, Any]]:
    """List each epoch that lasts some time, with its start."""
    starts = [first_start, *(epoch.end for epoch in epochs)]
    return [(t, epoch) for t, epoch in zip(starts, epochs, strict=False) if t < epoch.end][::-1]


EPOCH = np.dtype([(name, "f8") for name in Epoch._fields])
ANCESTRAL_EPOCH = np.dtype([(name, "f8") for name in AncestralEpoch._fields])


class Histories(NamedTuple):
    """Many histories at once, as arrays (..., epochs) of EPOCH and ANCESTRAL_EPOCH records."""

    descendants: np.ndarray
    ancestor: np.ndarray

    @classmethod
    def of(cls, history: History) -> Self:
        """Pack a history whose fields are numbers or arrays, without epochs that last no time."""
        values = [value for epochs in history for epoch in epochs for value in epoch]
        flat = np.stack(np.broadcast_arrays(*np.atleast_1d(*values)), axis=-1, dtype=float)
        parts = np.split(flat, [len(history.descendants) * len(Epoch._fields)], axis=-1)
        descendants, ancestor = (
            unstructured_to_structured(part.reshape(*flat.shape[:-1], -1, kind.itemsize // 8), kind)
            for part, kind in zip(parts, (EPOCH, ANCESTRAL_EPOCH), strict=True)
        )
        packed = cls(descendants, ancestor.copy())
        if (packed.durations < 0).any() or (packed.ancestral_durations < 0).any():
            raise ValueError("the epochs of a history must be listed from the present back")
        lasts = np.append(packed.flattened().durations[:, :-1].any(axis=0), True)
        return cls(np.ascontiguousarray(descendants[..., lasts]), packed.ancestor)

    def flattened(self) -> Self:
        """Lay the histories out along one axis."""
        return type(self)(*(epochs.reshape(-1, epochs.shape[-1]) for epochs in self))

    def one(self, *index: int) -> History:
        """Unpack the history at that index."""
        return History(
            tuple(map(Epoch._make, self.descendants[index].tolist())),
            tuple(map(AncestralEpoch._make, self.ancestor[index].tolist())),
        )

    @property
    def split(self) -> np.ndarray:
        return self.descendants["end"][..., -1]

    @property
    def durations(self) -> np.ndarray:
        return np.diff(self.descendants["end"], prepend=0)

    @property
    def ancestral_durations(self) -> np.ndarray:
        return np.diff(self.ancestor["end"], prepend=self.split[..., None])

    @property
    def has_migration(self) -> bool:
        return bool(self.descendants["migration_1"].any() or self.descendants["migration_2"].any())

    def at_locus(self, ploidy: Any, rate: Any) -> Self:
        """Rescale to a locus with that multiple of the gene copies, and of the mutation rate."""
        descendants, ancestor = self.descendants.copy(), self.ancestor.copy()
        scale, rate = np.asarray(ploidy * rate)[..., None], np.asarray(rate)[..., None]
        for population in "12":
            descendants[f"theta_{population}"] *= scale
            descendants[f"migration_{population}"] /= scale  # keeps 4 N m, as msBayes does
        ancestor["theta"] *= scale
        descendants["end"] *= rate
        ancestor["end"] *= rate
        return type(self)(descendants, ancestor)

    def in_steps(self, steps: int) -> Self:
        """Replace each exponential change of size by so many constant sizes with the same drift."""
        if all((self.descendants[f"size_ratio_{side}"] == 1).all() for side in "12"):
            return self
        stepped, done = np.repeat(self.descendants[..., None], steps, axis=-1), np.arange(steps)
        stepped["end"] -= self.durations[..., None] * (done[::-1] / steps)
        for side in "12":
            change = np.log(stepped[f"size_ratio_{side}"]) / steps + 1e-300
            stepped[f"theta_{side}"] *= np.exp(change * done) * change / -np.expm1(-change)
            stepped[f"size_ratio_{side}"] = 1
        return type(self)(stepped.reshape(*stepped.shape[:-2], -1), self.ancestor)
