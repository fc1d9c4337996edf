"""What one row of a study takes from its file, gathered matrix by matrix."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from dpplib.formats.losses import Loss
from dpplib.formats.matrix import DataFile, Genotypes, Matrix, contig_of
from dpplib.formats.vcf.reader import FORMAT as VCF
from dpplib.options import Missing
from dpplib.runtime.arrays import take
from dpplib.sites import genotypes
from dpplib.sites.audit.misalignment import Misalignment
from dpplib.sites.counting import Counted, as_gene_copies, count_sites, joined
from dpplib.sites.genotypes import Decision, Evidence
from dpplib.sites.overview import Overview
from dpplib.sites.samples.populations import RowsOfPair
from dpplib.sites.sequences import PairCalls
from dpplib.study_files.entries import Entry
from dpplib.text.reading import file_stem, fold

ONLY_LOCUS = "locus"  # the name of a locus that neither its file nor its row names


class Part(NamedTuple):
    """The counts of one matrix, as haploid and as diploid while the ploidy is undecided."""

    loci: list[str]
    columns: float
    haploid: Counted | None
    diploid: Counted | None
    decision: Decision | None
    evidence: Evidence
    populations: list[str]
    ploidy: float
    mutation_rate: float | None
    rows: int  # all the matrix's rows, whether or not they are the pair's
    rows_of_pair: int


def as_one_part(parts: Sequence[Part]) -> Part:
    """Join parts with the same samples and decision, as those of a VCF are."""
    kind = "haploid" if parts[0].haploid else "diploid"
    counted = joined([getattr(part, kind) for part in parts], variable_first=True)
    return parts[0]._replace(
        loci=[name for part in parts for name in part.loci],
        columns=sum(part.columns for part in parts),
        haploid=counted if kind == "haploid" else None,
        diploid=counted if kind == "diploid" else None,
    )


@dataclass(eq=False)
class Tally:
    """One row's counts from its file, with a part for each matrix read so far."""

    entry: Entry
    path: Path
    data: DataFile
    locus: str = ""  # the one locus or contig to take, in folded case; "" for all
    # Tests a locus's name. None if the study excludes no locus.
    is_excluded: Callable[[str], bool] | None = None
    parts: list[Part] = field(default_factory=list)
    # The calls of each matrix, kept only if the pair has few loci.
    calls: list[PairCalls] = field(default_factory=list)
    prefix: str = ""  # Added to the names of its loci, where those are only numbers.
    overview: Overview = field(init=False)  # Set when the first part is added.
    # The remaining fields are for the ledger and the audit.
    # The sites lost at the loci that this row takes.
    sites_lost: dict[Loss, float] = field(default_factory=dict)
    misalignments: list[Misalignment] = field(default_factory=list)
    surveyed_sites: float = 0  # This file's share of the sites surveyed that the study gives.
    # The mask's contigs that should have many SNPs but have none. They don't count as surveyed.
    absent_contigs: list[str] = field(default_factory=list)

    @property
    def loci(self) -> list[str]:
        return [name for part in self.parts for name in part.loci]

    def wants(self, locus: str) -> bool:
        return self.locus in ("", fold(locus), fold(contig_of(locus)))

    @property
    def has_other_samples(self) -> bool:
        """Whether the file holds samples that are in neither of the pair's populations."""
        return any(part.rows > part.rows_of_pair for part in self.parts)

    @property
    def callable_sites(self) -> int | None:
        """The number of sites surveyed, as the row states it or else as the study does.

        The study's number applies only to files of SNPs, and is shared among a pair's files.
        """
        of_study = self.entry.callable_sites_of_pair
        return self.entry.row.callable_sites or (
            of_study if self.overview.may_lack_constant_sites else None
        )

    @property
    def takes_sites_from_mask(self) -> bool:
        """Whether a mask gives the sites surveyed. If a VCF has constant sites, it only filters."""
        is_masked = bool(self.entry.row.mask) and self.data.format == VCF
        return is_masked and self.overview.may_lack_constant_sites

    @property
    def has_surveyed_sites(self) -> bool:
        """Whether the study says how many sites there were, besides those of the file."""
        return bool(self.callable_sites) or self.takes_sites_from_mask

    @property
    def holds_sequences(self) -> bool:
        """Whether the file has whole sequences: real bases, and the constant sites too."""
        is_removed = self.entry.row.constant_sites == "removed"
        return not (self.has_surveyed_sites or is_removed or self.data.is_binary)

    def count(self, matrix: Matrix, split: RowsOfPair, missing: Missing) -> None:
        ploidy = self.entry.row.ploidy or matrix.ploidy or 1.0
        decision = genotypes.decide_beforehand(self.entry.row, self.data, ploidy)
        first, second = matrix.calls[split.first], matrix.calls[split.second]
        options: list[Genotypes] = [decision.genotypes] if decision else ["haploid", "diploid"]
        counted = {kind: self._count(first, second, matrix, kind, missing) for kind in options}
        part = Part(
            loci=matrix.loci,
            columns=float(counted[options[0]].loci.columns.sum()),
            haploid=counted.get("haploid"),
            diploid=counted.get("diploid"),
            decision=decision,
            evidence=Evidence(0, 0) if decision else genotypes.weigh(first, second),
            populations=list(split.names),
            ploidy=ploidy,
            mutation_rate=matrix.mutation_rate,
            rows=len(matrix.names),
            rows_of_pair=len(first) + len(second),
        )
        if not (self.entry.row.is_size_change or (len(first) and len(second))):
            # Until both populations have been met, it is not known which of them is the first.
            split = split._replace(first=split.first[:0], second=split.second[:0])
        overview = Overview.of(
            matrix,
            split,
            file_stem(self.path),
            diploid="diploid" in options,
            two_rows=self.data.two_rows_a_sample,
            is_excluded=self.which_are_excluded(matrix.loci),
        )
        self.add(part, overview)

    def which_are_excluded(self, loci: list[str]) -> np.ndarray:
        if self.is_excluded is None:
            return np.zeros(len(loci), bool)
        return np.array([self.is_excluded(name or ONLY_LOCUS) for name in loci])

    def add(self, part: Part, overview: Overview) -> None:
        self.overview = self.overview.plus(overview) if self.parts else overview
        self.parts.append(part)

    def _count(
        self,
        first: np.ndarray,
        second: np.ndarray,
        matrix: Matrix,
        kind: Genotypes,
        missing: Missing,
    ) -> Counted:
        diploid, two_rows = kind == "diploid", self.data.two_rows_a_sample
        first, copies_a_row = as_gene_copies(first, diploid=diploid, two_rows=two_rows)
        second, _ = as_gene_copies(second, diploid=diploid, two_rows=two_rows)
        return count_sites(
            first,
            second,
            matrix.starts,
            diploid=copies_a_row == 2,
            missing=missing,
            one_population=self.entry.row.is_size_change,
            two_rows_an_animal=diploid and two_rows,
            weights=matrix.weights,
        )


class FileLoci(NamedTuple):
    """A tally's loci, once its genotypes are decided."""

    tally: Tally
    decisions: list[Decision]  # by part
    counted: Counted
    names: list[str]
    parts: np.ndarray  # the index of each locus's part

    def only(self, kept: np.ndarray) -> Self:
        indices = np.flatnonzero(kept)
        return self._replace(
            counted=Counted(take(self.counted.loci, indices), self.counted.sites.of_loci(kept)),
            names=[self.names[index] for index in indices],
            parts=self.parts[indices],
        )
