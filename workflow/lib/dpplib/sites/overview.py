"""Totals over all the matrices of a file, for the checks of its columns, SNPs and animals."""

from collections import Counter
from typing import NamedTuple, Self

import numpy as np

from dpplib.formats.calls import bases_seen, has_several
from dpplib.formats.matrix import Matrix
from dpplib.runtime.arrays import concatenate
from dpplib.sites.counting import as_gene_copies, copies_of_bases
from dpplib.sites.samples.animals import Animals, animal_names
from dpplib.sites.samples.populations import RowsOfPair
from dpplib.sites.survey.rare_alleles import Rarity
from dpplib.sites.survey.thinning import Spacing

# With fewer stretches of neighbouring sites, a file does not count as scattered.
_FEWEST_SCATTERED = 30
# Scattered sites of which a greater share is constant are not SNPs. They were chosen in another
# way, as fourfold degenerate sites are.
_MOST_CONSTANT = 0.9


class Columns(NamedTuple):
    """Numbers of sites, counted over all the file's samples and not only the pair's."""

    called: float
    constant: float
    # The records with an ALT allele, which may be only in samples that were removed from the file.
    listed_as_snps: float
    beside_another: float  # The listed SNPs that directly follow another SNP.
    stretches: float  # The runs of neighbouring sites, in a file that lists its sites one by one.


class SnpCalls(NamedTuple):
    """The pair's genotypes at the sites that a file lists as SNPs."""

    reference: int
    heterozygous: int
    alternative: int
    missing: int

    @classmethod
    def of(cls, matrix: Matrix, rows: np.ndarray, *, two_rows: bool) -> Self:
        if matrix.listed_sites is None:
            return cls(0, 0, 0, 0)
        calls = matrix.calls[:, matrix.listed_sites.is_snp][rows]
        calls = calls[::2] | calls[1::2] if two_rows else calls
        references = matrix.listed_sites.reference[matrix.listed_sites.is_snp]
        called = int(np.count_nonzero(calls))
        reference = int(np.count_nonzero((calls == references) & (calls != 0)))
        heterozygous = int(np.count_nonzero(has_several(calls)))
        return cls(reference, heterozygous, called - reference - heterozygous, calls.size - called)


class Overview(NamedTuple):
    columns: Columns
    with_calls: list[list[str]]  # by population: the names of the rows that have any call
    rarity: Rarity  # Samples are counted as diploid, unless they are known to be haploid.
    spacing: Spacing
    snp_calls: SnpCalls
    animals: Animals | None  # None if the rows stand for counts of alleles, as in a spectrum.

    @classmethod
    def of(
        cls,
        matrix: Matrix,
        split: RowsOfPair,
        file_name: str,
        *,
        diploid: bool,
        two_rows: bool,
        is_excluded: np.ndarray,
    ) -> Self:
        """Summarise one matrix. Excluded loci count among its columns, but not for its animals."""
        seen = bases_seen(matrix.calls)
        snps = np.flatnonzero(has_several(seen))
        spacing, rows = Spacing.of(matrix, snps), np.concatenate([split.first, split.second])
        columns = _columns(matrix, seen, snps, spacing)
        names = animal_names((matrix.names[row] for row in rows), matrix.loci[0], file_name)
        sides, of_pair = (np.arange(len(rows)) >= len(split.first)) * 1, matrix.calls[rows]
        has_calls, is_used = of_pair.any(axis=1), np.repeat(~is_excluded, matrix.widths)
        snps = snps[is_used[snps]]
        rarity = _rarity(matrix, split, snps, diploid=diploid, two_rows=two_rows)
        if is_excluded.any():
            of_pair, snps = of_pair[:, is_used], is_used.cumsum()[snps] - 1
        return cls(
            columns,
            [[names[i] for i in np.flatnonzero(has_calls & (sides == side))] for side in (0, 1)],
            rarity,
            spacing,
            SnpCalls.of(matrix, rows, two_rows=two_rows),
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
            SnpCalls(*map(sum, zip(self.snp_calls, other.snp_calls, strict=True))),
            self.animals and other.animals and self.animals.plus(other.animals),
        )

    @property
    def lists_only_snps(self) -> bool:
        """Whether most records have an ALT allele, and most of those don't adjoin another."""
        listed = self.columns.listed_as_snps
        return listed > self.columns.called / 2 and self.columns.beside_another < listed / 2

    @property
    def lacks_constant_sites(self) -> bool:
        return self.columns.constant < self.columns.called / 2 or self.lists_only_snps

    @property
    def may_lack_constant_sites(self) -> bool:
        """Whether the file lacks its constant sites, or has scattered records of which many vary.

        Scattered records may be SNPs that look constant because the samples with the ALT allele
        were removed, and the allele was trimmed with them.
        """
        called, constant = self.columns.called, self.columns.constant
        is_scattered = self.columns.stretches > max(called / 2, _FEWEST_SCATTERED)
        return self.lacks_constant_sites or (is_scattered and constant < _MOST_CONSTANT * called)


def _columns(matrix: Matrix, seen: np.ndarray, snps: np.ndarray, spacing: Spacing) -> Columns:
    if matrix.weights is not None:
        called = float(matrix.weights @ (seen != 0))
        return Columns(called, called - float(matrix.weights[snps].sum()), 0, 0, 0)
    called = float(np.count_nonzero(seen))
    if matrix.listed_sites is None:
        return Columns(called, called - len(snps), 0, 0, 0)
    stretches = 1.0 + np.count_nonzero(np.diff(matrix.listed_sites.position) != 1)
    beside_another = float(np.count_nonzero(spacing.gaps == 1))
    return Columns(called, called - len(snps), len(spacing.positions), beside_another, stretches)


def _rarity(
    matrix: Matrix, split: RowsOfPair, snps: np.ndarray, *, diploid: bool, two_rows: bool
) -> Rarity:
    calls, loci = matrix.calls[:, snps], matrix.starts.searchsorted(snps, side="right")
    is_polymorphic = has_several(bases_seen(calls[split.first]))
    is_polymorphic |= has_several(bases_seen(calls[split.second]))
    copies = copies_of_bases(*as_gene_copies(calls, diploid=diploid, two_rows=two_rows))
    if matrix.weights is not None:
        return Rarity.of(copies, loci, matrix.weights[snps], is_polymorphic)
    return Rarity.of(copies, loci, np.ones(len(snps)), is_polymorphic, calls)
