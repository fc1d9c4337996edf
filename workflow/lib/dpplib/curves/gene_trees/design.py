"""All that the curves of one chain depend on, but for the sequences."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from dpplib.model.layout import Layout
from dpplib.model.model import Model
from dpplib.model.partitions import PartitionPrior

MOST_COPIES = 1000  # at a locus: a sweep's cost grows with their square


@dataclass(frozen=True)
class GeneTreeDesign:
    """One pair, or several that share the random rates of their loci."""

    model: Model  # of those pairs alone, with the alignments pair by pair
    has_locus_rates: bool  # as the whole study has, which may have more loci
    seed: int

    @classmethod
    def of(cls, model: Model, pairs: list[int], seed: int) -> Self:
        demographies = tuple(model.demography_of(pair) for pair in pairs)
        alone = replace(
            model,
            layout=Layout(tuple(row for pair in pairs for row in model.layout.alignments_of(pair))),
            partition=PartitionPrior("fixed", n_events=1),
            demography=demographies[0],
            pair_demographies=demographies if len(set(demographies)) > 1 else (),
        )
        return cls(alone, model.has_locus_rates, seed)

    @property
    def shares_rates(self) -> bool:
        return self.model.n_pairs > 1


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
