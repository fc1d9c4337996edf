"""What a file shows as a whole, summed over its matrices: of its columns, SNPs and animals."""

from collections import Counter
from typing import NamedTuple, Self

import numpy as np

from dpplib.formats.calls import bases_seen, has_several
from dpplib.formats.matrix import Matrix
from dpplib.runtime.arrays import concatenate
from dpplib.sites.counting import as_gene_copies, copies_of_bases
from dpplib.sites.samples.animals import Animals, animal_names
from dpplib.sites.samples.populations import Split
from dpplib.sites.survey.rare_alleles import Rarity
from dpplib.sites.survey.thinning import Spacing


class Columns(NamedTuple):
    """Counts of sites, in all the file's rows."""

    called: float
    constant: float
    listed_as_snps: float  # though they may vary only in samples that the file has lost
    beside_another: float  # the listed SNPs that lie right after another


class Overview(NamedTuple):
    columns: Columns
    with_calls: list[list[str]]  # by population: the names of the rows that have any call
    rarity: Rarity  # with a sample as diploid, unless it is known not to be
    spacing: Spacing
    animals: Animals | None  # None where rows stand for counts

    @classmethod
    def of(
        cls, matrix: Matrix, split: Split, file_name: str, *, diploid: bool, two_rows: bool
    ) -> Self:
        seen = bases_seen(matrix.calls)
        snps = np.flatnonzero(has_several(seen))
        spacing, rows = Spacing.of(matrix, snps), np.concatenate([split.first, split.second])
        sites = np.ones(len(snps)) if matrix.weights is None else matrix.weights[snps]
        called = np.count_nonzero(seen) if matrix.weights is None else matrix.weights @ (seen != 0)
        listed = (len(spacing.positions), (spacing.gaps == 1).sum()) if matrix.places else (0, 0)
        calls = matrix.calls[:, snps]
        is_polymorphic = has_several(bases_seen(calls[split.first]))
        is_polymorphic |= has_several(bases_seen(calls[split.second]))
        copies = copies_of_bases(*as_gene_copies(calls, diploid=diploid, two_rows=two_rows))
        names = animal_names((matrix.names[row] for row in rows), matrix.loci[0], file_name)
        sides, of_pair = (np.arange(len(rows)) >= len(split.first)) * 1, matrix.calls[rows]
        has_calls = of_pair.any(axis=1)
        return cls(
            Columns(float(called), float(called - sites.sum()), *map(float, listed)),
            [[names[i] for i in np.flatnonzero(has_calls & (sides == side))] for side in (0, 1)],
            Rarity.of(
                copies, matrix.starts.searchsorted(snps, side="right"), sites, is_polymorphic
            ),
            spacing,
            Animals.of(names, sides, of_pair, snps) if matrix.weights is None else None,
        )

    def plus(self, other: Self) -> Self:
        return type(self)(
            Columns(*map(sum, zip(self.columns, other.columns, strict=True))),
            [
                ours if ours == theirs else list((Counter(ours) | Counter(theirs)).elements())
                for ours, theirs in zip(self.with_calls, other.with_calls, strict=True)
            ],
            self.rarity.merged(other.rarity),
            concatenate([self.spacing, other.spacing]),
            self.animals and other.animals and self.animals.plus(other.animals),
        )

    @property
    def lists_only_snps(self) -> bool:
        """Whether most records name a second base, and lie scattered."""
        called, _, listed, beside_another = self.columns
        return listed > called / 2 and beside_another < listed / 2

    @property
    def lacks_constant_sites(self) -> bool:
        return self.columns.constant < self.columns.called / 2 or self.lists_only_snps
