"""The history of a pair as one value, which the simulators and the likelihood of sites all read.

Time runs back from the present, in substitutions per site. A theta is 4 N mu per site, so two
lineages in one population coalesce at rate 2 / theta.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np


class Epoch(NamedTuple):
    """A stretch of time since the split.

    Time runs back, so an epoch starts at its younger edge: today, or where the previous epoch ends.
    """

    end: Any
    theta_1: Any  # The thetas are those at the epoch's start.
    theta_2: Any
    migration_1: Any = 0.0  # the rate at which a lineage in population 1 moves back to 2
    migration_2: Any = 0.0
    # Theta at the epoch's end over theta at its start. The change in between is exponential.
    size_ratio_1: Any = 1.0
    size_ratio_2: Any = 1.0


class AncestralEpoch(NamedTuple):
    """A stretch of time before the split. The oldest such epoch ends at infinity."""

    theta: Any
    end: Any = math.inf


class Unsampled(NamedTuple):
    """A third population, of the ancestor's size, that gave one of the two a share of its genes.

    The genes arrived just after the split. The likelihood of sites can hardly tell that from a
    later arrival.
    """

    share_1: Any  # The share of population 1's genes. At most one of the two shares is above 0.
    share_2: Any
    parted: Any  # The time at which the third population split from the ancestor.


class History(NamedTuple):
    """A pair's epochs, from the present back. The descendants' last epoch ends at the split."""

    descendants: tuple[Epoch, ...]
    ancestor: tuple[AncestralEpoch, ...]
    unsampled: Unsampled | None = None

    def to_demes(self, mutation_rate: float) -> Any:
        """Build the `demes` graph in generations, given a mutation rate per site and generation."""
        import demes  # Imported late, as few jobs need it.

        graph, per_theta = demes.Builder(time_units="generations"), 1 / (4 * mutation_rate)
        split = self.descendants[-1].end

        def like_ancestor(until: float) -> list[dict[str, float]]:
            return [
                {"end_time": start / mutation_rate, "start_size": epoch.theta * per_theta}
                for start, epoch in _oldest_first(self.ancestor, split)
                if start < until
            ]

        graph.add_deme("ancestor", epochs=like_ancestor(math.inf))
        if third := self.unsampled:
            start, epochs = third.parted / mutation_rate, like_ancestor(third.parted)
            graph.add_deme("unsampled", ancestors=["ancestor"], start_time=start, epochs=epochs)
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
            share = getattr(self.unsampled, f"share_{side}", 0)
            sources = {"ancestor": 1 - share} | ({"unsampled": share} if share else {})
            graph.add_deme(
                f"population_{side}",
                ancestors=list(sources),
                proportions=list(sources.values()),
                start_time=split / mutation_rate,
                epochs=epochs,
            )
        return graph.resolve()


def _oldest_first(epochs: tuple, first_start: float) -> list[tuple[float, Any]]:
    """List (start, epoch) for each epoch of positive duration, from the oldest to the youngest."""
    starts = [first_start, *(epoch.end for epoch in epochs)]
    return [(t, epoch) for t, epoch in zip(starts, epochs, strict=False) if t < epoch.end][::-1]


EPOCH = np.dtype([(name, "f8") for name in Epoch._fields])
ANCESTRAL_EPOCH = np.dtype([(name, "f8") for name in AncestralEpoch._fields])
UNSAMPLED = np.dtype([(name, "f8") for name in Unsampled._fields])

# A pulse of migration stands in for admixture from an unsampled population. It lasts this share of
# the time between the pair's split and that population's.
_PULSE = 1e-3


class Histories(NamedTuple):
    """Many histories at once, as arrays (..., epochs) of EPOCH and ANCESTRAL_EPOCH records."""

    descendants: np.ndarray
    ancestor: np.ndarray
    unsampled: np.ndarray | None = None  # (..., 1) UNSAMPLED records

    @classmethod
    def of(cls, history: History) -> Self:
        """Pack a History whose fields are numbers or arrays that broadcast together.

        A descendants' epoch that has no duration in any of the histories is dropped, unless it is
        the last.
        """
        third = history.unsampled
        records = (*history.descendants, *history.ancestor, third or ())
        shape = np.broadcast_shapes((1,), *{np.shape(value) for one in records for value in one})
        descendants = _packed(history.descendants, EPOCH, shape)
        packed = cls(
            descendants,
            _packed(history.ancestor, ANCESTRAL_EPOCH, shape),
            _packed([third], UNSAMPLED, shape) if third else None,
        )
        if (packed.durations < 0).any() or (packed.ancestral_durations < 0).any():
            raise ValueError("the epochs of a history must be listed from the present back")
        lasts = np.append(packed.flattened().durations[:, :-1].any(axis=0), True)
        return packed._replace(descendants=np.ascontiguousarray(descendants[..., lasts]))

    def flattened(self) -> Self:
        """Lay the histories out along one axis."""
        return type(self)(*(part.reshape(-1, part.shape[-1]) for part in self if part is not None))

    def one(self, *index: int) -> History:
        """Unpack the history at that index."""
        third = Unsampled(*((0, 0, 0) if self.unsampled is None else self.unsampled[index].item()))
        return History(
            tuple(map(Epoch._make, self.descendants[index].tolist())),
            tuple(map(AncestralEpoch._make, self.ancestor[index].tolist())),
            third if third.share_1 or third.share_2 else None,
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
        between = self.descendants["migration_1"].any() or self.descendants["migration_2"].any()
        return bool(between) or self.unsampled is not None

    def at_locus(self, ploidy: Any, rate: Any) -> Self:
        """Rescale to a locus with `ploidy` times the gene copies and `rate` times the mutations.

        Any unsampled population is folded into the two, since the simulators and the likelihood
        handle only two populations.
        """
        descendants, ancestor = self.descendants.copy(), self.ancestor.copy()
        scale, rate = np.asarray(ploidy * rate)[..., None], np.asarray(rate)[..., None]
        for population in "12":
            descendants[f"theta_{population}"] *= scale
            descendants[f"migration_{population}"] /= scale  # This keeps 4 N m, as msBayes does.
        ancestor["theta"] *= scale
        descendants["end"] *= rate
        ancestor["end"] *= rate
        rescaled = type(self)(descendants, ancestor)
        if self.unsampled is None:
            return rescaled
        third = self.unsampled.copy()
        third["parted"] *= rate
        return rescaled._with_two_populations(third)

    def _with_two_populations(self, third: np.ndarray) -> Self:
        """Build two-population histories that give the same genealogies as with `third`.

        Going back from the split, a pulse of migration empties the admixed population of all
        lineages but those that came from the third. The admixed population then stands for the
        third, and the other for the ancestor, until the third joins the ancestor.
        """
        split, parted = self.split[..., None], third["parted"]
        length = _PULSE * (parted - split)
        thetas = self.ancestor["theta"]
        ends = np.clip(self.ancestor["end"], split + length, parted)
        added = np.zeros((*ends.shape[:-1], ends.shape[-1] + 1), EPOCH)
        added["end"] = np.concatenate([split + length, ends], axis=-1)
        for side in "12":
            added[f"theta_{side}"] = np.concatenate([thetas[..., :1], thetas], axis=-1)
            added[f"size_ratio_{side}"] = 1
            staying = np.where(third[f"share_{side}"] > 0, third[f"share_{side}"], 1)
            added[f"migration_{side}"][..., :1] = -np.log(staying) / np.maximum(length, 1e-300)
        ancestor = self.ancestor.copy()
        ancestor["end"] = np.maximum(ancestor["end"], parted)
        return type(self)(np.concatenate([self.descendants, added], axis=-1), ancestor)

    def in_steps(self, steps: int) -> Self:
        """Replace exponential changes of size by `steps` constant sizes with the same drift."""
        if all((self.descendants[f"size_ratio_{side}"] == 1).all() for side in "12"):
            return self
        stepped, done = np.repeat(self.descendants[..., None], steps, axis=-1), np.arange(steps)
        stepped["end"] -= self.durations[..., None] * (done[::-1] / steps)
        for side in "12":
            change = np.log(stepped[f"size_ratio_{side}"]) / steps + 1e-300
            stepped[f"theta_{side}"] *= np.exp(change * done) * change / -np.expm1(-change)
            stepped[f"size_ratio_{side}"] = 1
        return self._replace(descendants=stepped.reshape(*stepped.shape[:-2], -1))


def _packed(records: Sequence[tuple], kind: np.dtype, shape: tuple[int, ...]) -> np.ndarray:
    packed = np.empty((*shape, len(records)), kind)
    for index, record in enumerate(records):
        for name, value in zip(kind.names or (), record, strict=True):
            packed[name][..., index] = value
    return packed
