"""The whole generative model, and its form as plain data."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from dpplib.model.demography import Demography
from dpplib.model.distributions import Distribution
from dpplib.model.layout import Alignment, Constraint, Layout
from dpplib.model.partitions import Grouping, PartitionPrior


@dataclass(frozen=True)
class Model:
    """Every time, here and in all results, is in the study's time unit."""

    layout: Layout
    partition: PartitionPrior
    time: Distribution
    demography: Demography
    substitutions_per_time: float  # per site and unit of time; the mean theta if coalescent

    @property
    def n_pairs(self) -> int:
        return len(self.layout.pairs)

    @property
    def has_locus_rates(self) -> bool:
        return self.demography.locus_rates and len(self.layout.loci) > 1

    @property
    def recombines(self) -> bool:
        return self.demography.recombines or any(
            row.constraint and row.constraint.recombination for row in self.layout.alignments
        )

    def with_grouping(self, grouping: Grouping) -> Self:
        return replace(self, partition=replace(self.partition, grouping=grouping))

    def to_dict(self) -> dict[str, Any]:
        """JSON data, equal for models that differ only in a grouping that has no effect."""
        partition = self.partition
        if partition.kind in ("ushaped", "fixed"):
            partition = replace(partition, grouping="stated")
        return {
            "layout": [_with_floats(row) for row in self.layout.alignments],
            "partition": asdict(partition),
            "time": asdict(self.time),
            "demography": asdict(self.demography),
            "substitutions_per_time": float(self.substitutions_per_time),
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls(
            layout=Layout(tuple(map(_alignment, data["layout"]))),
            partition=PartitionPrior(**_with_distributions(data["partition"])),
            time=Distribution(**data["time"]),
            demography=Demography(**_with_distributions(data["demography"])),
            substitutions_per_time=data["substitutions_per_time"],
        )


def _with_floats(row: Alignment) -> Alignment:
    return row._replace(kappa=float(row.kappa), ploidy=float(row.ploidy), rate=float(row.rate))


def _alignment(values: list[Any]) -> Alignment:
    row = Alignment(*values)
    a, c, g, t = row.frequencies
    constraint = None if row.constraint is None else Constraint(*row.constraint)
    return row._replace(frequencies=(a, c, g, t), constraint=constraint)


def _with_distributions(fields: dict[str, Any]) -> dict[str, Any]:
    return {
        name: Distribution(**value) if isinstance(value, dict) else value
        for name, value in fields.items()
    }
