"""Everything that the curves from one chain depend on, except the sequences."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from dpplib.model.demography import NONE, Demography
from dpplib.model.distributions import Distribution
from dpplib.model.history_family import HistoryFamily
from dpplib.model.layout import Layout
from dpplib.model.model import Model
from dpplib.model.partitions import PartitionPrior

# The most gene copies at one locus. A sweep's cost grows with the square of their number.
MOST_COPIES = 1000

# Structured chains stop once their forecast CPU time reaches a budget. Each pair adds a fixed part
# to it and a part for each locus, up to a limit. A larger budget would let more slow chains mix, at
# the cost of longer runs.
_SECONDS_A_PAIR, _SECONDS_A_LOCUS, _MOST_SECONDS_A_PAIR = 30.0, 3.0, 90.0
# A structured chain subsamples each population to at most _MOST_KEPT gene copies at a locus and
# _MOST_KEPT_IN_ALL over all loci, but never to fewer than _FEWEST_KEPT at a locus. Past a few dozen
# copies, more cost much and say little about the time.
_MOST_KEPT, _MOST_KEPT_IN_ALL, _FEWEST_KEPT = 30, 200, 10


def most_copies_kept(loci: int) -> int:
    """The most gene copies of a population that a structured chain keeps at each of those loci."""
    return min(max(_MOST_KEPT_IN_ALL // loci, _FEWEST_KEPT), _MOST_KEPT)


@dataclass(frozen=True)
class GeneTreeDesign:
    """One pair, or several that share the random rates of their loci."""

    model: Model  # The model of those pairs alone, with the alignments ordered by pair.
    # This follows the whole study, which may have more loci than these pairs.
    has_locus_rates: bool
    seed: int
    # The histories to average over, or None for the stated history.
    family: HistoryFamily | None = None

    @classmethod
    def of(
        cls, model: Model, pairs: list[int], seed: int, family: HistoryFamily | None = None
    ) -> Self:
        demographies = tuple(model.demography_of(pair) for pair in pairs)
        alone = replace(
            model,
            layout=Layout(tuple(row for pair in pairs for row in model.layout.alignments_of(pair))),
            partition=PartitionPrior("fixed", n_events=1),
            demography=demographies[0],
            pair_demographies=demographies if len(set(demographies)) > 1 else (),
        )
        return cls(alone, model.has_locus_rates, seed, family)

    @property
    def shares_rates(self) -> bool:
        return self.model.n_pairs > 1

    @property
    def is_structured(self) -> bool:
        """Whether gene flow or a wrong label can put a lineage in the other population."""
        return self.family is not None or self.model.demography.migration != NONE

    @property
    def most_seconds(self) -> float:
        return sum(
            min(_SECONDS_A_PAIR + _SECONDS_A_LOCUS * len(rows), _MOST_SECONDS_A_PAIR)
            for rows in self.model.layout.rows_of_pairs
        )

    @property
    def source_of_histories(self) -> HistoryFamily | Demography:
        return self.family or self.model.demography

    @property
    def has_site_rates(self) -> bool:
        return self.model.demography.has_site_rates(is_averaged=self.family is not None)

    @property
    def mislabels(self) -> Distribution:
        return dict(self.family.priors)["mislabels"] if self.family else NONE


def sharing_groups(model: Model, pairs: Iterable[int]) -> list[list[int]]:
    """Group the pairs that are tied, directly or through others, by a locus's random rate."""
    groups: list[tuple[set[int], set[str]]] = []
    for pair in pairs:
        members = {pair}
        loci = {row.locus for row in model.layout.alignments_of(pair) if model.has_locus_rates}
        for group in [(others, theirs) for others, theirs in groups if theirs & loci]:
            groups.remove(group)
            members, loci = members | group[0], loci | group[1]
        groups.append((members, loci))
    return sorted(sorted(members) for members, _ in groups)
