"""The whole generative model, and its form as plain data."""

from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

from dpplib.model.demography import NONE, Demography
from dpplib.model.distributions import Distribution
from dpplib.model.forest import Forest, Split
from dpplib.model.history_family import HistoryFamily
from dpplib.model.layout import Alignment, Comparison, Layout
from dpplib.model.partitions import PartitionPrior

# A model's data identify its stored results and seed its curves. Unused, these must not alter them.
_ONLY_IF_USED = (
    *("offset", "ancestral_ratio", "rate", "discount", "split_weight"),
    *("named_history", "named_priors", "family", "site_rates"),
)


@dataclass(frozen=True)
class Model:
    """The layout and all priors. Every time, here and in results, is in the study's time unit."""

    layout: Layout
    partition: PartitionPrior
    time: Distribution
    demography: Demography
    substitutions_per_time: float  # per site and unit of time; the mean theta if coalescent
    pair_demographies: tuple[Demography, ...] = ()  # one for each pair, if they differ
    splits: tuple[Split, ...] = ()  # all of them, if any taxon has a tree

    @cached_property
    def forest(self) -> Forest:
        """The splits and changes of size that the prior on events is about."""
        return Forest(self.splits or tuple(map(Split.of_pair, self.layout.pairs)))

    @property
    def comparisons_of_splits(self) -> list[Comparison]:
        of_pairs = dict(zip(self.layout.pairs, self.layout.comparisons, strict=True))
        return [of_pairs[split.pairs[0]] for split in self.forest.splits]

    @property
    def n_pairs(self) -> int:
        return len(self.layout.pairs)

    @property
    def has_locus_rates(self) -> bool:
        return self.demography.locus_rates and len(self.layout.loci) > 1

    @cached_property
    def recombines(self) -> bool:
        return any(map(self.mean_recombination, self.layout.alignments))

    def mean_recombination(self, row: Alignment) -> float:
        """4 N c between adjacent sites."""
        fixed = row.constraint.recombination if row.constraint else None
        return row.recombines * (self.demography.recombination.mean if fixed is None else fixed)

    def demography_of(self, pair: int) -> Demography:
        demography = self.pair_demographies[pair] if self.pair_demographies else self.demography
        if not self.layout.is_size_change[pair]:
            return demography
        # A population that changed size has a single descendant.
        tying = "descendants" if demography.tying in ("free", "msbayes") else demography.tying
        return replace(demography, tying=tying, migration=NONE)

    def without(self, pairs: Collection[str]) -> Self:
        """The model of the other pairs. A fixed number of events becomes at most their number."""
        if not pairs:
            return self
        layout = Layout(tuple(row for row in self.layout.alignments if row.pair not in pairs))
        of_pairs = zip(self.layout.pairs, self.pair_demographies, strict=False)
        splits = tuple(split for split in self.splits if split.name not in pairs)
        n_events = self.partition.n_events and min(
            self.partition.n_events, len(splits or layout.pairs)
        )
        return replace(
            self,
            layout=layout,
            partition=replace(self.partition, n_events=n_events),
            pair_demographies=tuple(one for pair, one in of_pairs if pair not in pairs),
            splits=splits,
        )

    @property
    def parameter_columns(self) -> dict[str, int]:
        """The parameters that tables of draws show, and where each stands in a pair's draw."""
        has_rates = any(pair.rate for pair in self.pair_demographies or [self.demography])
        return self.demography.parameter_columns(with_rate=has_rates)

    def to_dict(self) -> dict[str, Any]:
        return {"layout": list(map(_as_data, self.layout.alignments))} | self.priors_to_dict()

    def priors_to_dict(self) -> dict[str, Any]:
        """JSON data, equal for models that differ only in a grouping that has no effect."""
        partition = self.partition
        if partition.kind not in ("dirichlet", "uniform"):
            partition = replace(partition, grouping="stated")
        data: dict[str, Any] = {
            "partition": _as_dict(partition),
            "time": _as_dict(self.time),
            "demography": _as_dict(self.demography),
            "substitutions_per_time": float(self.substitutions_per_time),
        }
        if self.pair_demographies:
            data["pair_demographies"] = list(map(_as_dict, self.pair_demographies))
        if self.splits:
            data["splits"] = list(map(_as_dict, self.splits))
        return data

    @classmethod
    def from_dict(cls, data: dict[str, Any], layout: Layout) -> Self:
        return cls(
            layout=layout,
            partition=PartitionPrior(**_with_distributions(data["partition"])),
            time=Distribution(**data["time"]),
            demography=_demography_from(data["demography"]),
            substitutions_per_time=data["substitutions_per_time"],
            pair_demographies=tuple(map(_demography_from, data.get("pair_demographies", ()))),
            splits=tuple(map(Split.from_dict, data.get("splits", ()))),
        )


def _as_dict(prior: Any) -> dict[str, Any]:
    def without_unused(fields: list[tuple[str, Any]]) -> dict[str, Any]:
        return {name: value for name, value in fields if value or name not in _ONLY_IF_USED}

    return asdict(prior, dict_factory=without_unused)


def _demography_from(data: dict[str, Any]) -> Demography:
    named = tuple((name, Distribution(**prior)) for name, prior in data.get("named_priors", ()))
    family = data.get("family") and HistoryFamily.from_dict(data["family"])
    return Demography(**_with_distributions(data | {"named_priors": named, "family": family}))


def _as_data(row: Alignment) -> tuple:
    row = row._replace(kappa=float(row.kappa), ploidy=float(row.ploidy), rate=float(row.rate))
    data = (row.pair, row.locus, *row.sampling)
    return data if row.recombines else (*data, False)


def _with_distributions(fields: dict[str, Any]) -> dict[str, Any]:
    return {
        name: Distribution(**value) if isinstance(value, dict) else value
        for name, value in fields.items()
    }
