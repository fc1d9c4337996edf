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

# A model's JSON data identify its stored results and seed its curves. These fields are left out of
# the data when unset, so that an option that a study does not use changes neither.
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
    # Substitutions per site in one unit of time. In coalescent units, this is the mean theta.
    substitutions_per_time: float
    pair_demographies: tuple[Demography, ...] = ()  # one for each pair, if they differ
    splits: tuple[Split, ...] = ()  # Every split of the study if any taxon has a tree; else empty.

    @cached_property
    def forest(self) -> Forest:
        """The splits and changes of size that the prior groups into events."""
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
        """Give the row's prior mean of 4 N c between adjacent sites, or the value that it fixes."""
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
        """Drop those pairs. A fixed number of events is cut to the number of splits that remain."""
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
        """The parameters that tables of draws show, each with its column in a pair's draw."""
        has_rates = any(pair.rate for pair in self.pair_demographies or [self.demography])
        return self.demography.parameter_columns(with_rate=has_rates)

    def to_dict(self) -> dict[str, Any]:
        return {"layout": list(map(_as_data, self.layout.alignments))} | self.priors_to_dict()

    def priors_to_dict(self) -> dict[str, Any]:
        """Give the priors as JSON data. A `grouping` that has no effect is written as "stated"."""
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
