"""What one row of a study takes from its file, gathered matrix by matrix."""

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dpplib.data.formats.calls import bases_seen, has_several
from dpplib.data.formats.matrix import DataFile, Genotypes, Matrix
from dpplib.data.sites import genotypes
from dpplib.data.sites.counting import Counted, Missing, count_sites
from dpplib.data.sites.genotypes import Decision, Evidence
from dpplib.data.sites.population_maps import ALLELE_SUFFIX
from dpplib.data.sites.populations import Split
from dpplib.data.sites.sequences import PairCalls
from dpplib.data.study.source import Entry


class Part(NamedTuple):
    """The counts of one matrix. Until the genotypes are decided, it is counted both ways."""

    loci: list[str]
    counted: dict[Genotypes, Counted]
    decision: Decision | None
    evidence: Evidence
    populations: tuple[str, str]
    ploidy: float
    mutation_rate: float | None
    rows: int  # of the matrix, in the pair or not
    rows_of_pair: int


@dataclass
class Tally:
    entry: Entry
    path: Path
    data: DataFile
    parts: list[Part] = field(default_factory=list)
    # By population: the gene copies that each sample has with some call, as the file's rows count.
    samples: tuple[Counter[str], Counter[str]] = field(
        default_factory=lambda: (Counter(), Counter())
    )
    called_columns: int = 0  # of all the file's rows
    constant_columns: int = 0
    calls: list[PairCalls] = field(default_factory=list)  # of each part, if the pair has few loci

    @property
    def holds_sequences(self) -> bool:
        """Whether the file has the four bases, at constant sites too."""
        row = self.entry.row
        return not (row.callable_sites or row.constant_sites == "removed" or self.data.is_binary)

    def add(self, matrix: Matrix, split: Split, missing: Missing, *, keeps_calls: bool) -> None:
        ploidy = self.entry.row.ploidy or matrix.ploidy or 1.0
        decision = genotypes.decide_beforehand(self.entry.row, self.data, ploidy)
        first, second = matrix.calls[split.first], matrix.calls[split.second]
        if keeps_calls:
            names = [matrix.names[row] for row in (*split.first, *split.second)]
            self.calls.append(PairCalls(first, second, names, matrix.starts))
        else:
            self.calls.clear()
        for samples, rows, calls in zip(self.samples, split[:2], (first, second), strict=True):
            with_calls = [matrix.names[row] for row in rows[calls.any(axis=1)]]
            samples |= Counter(with_calls)
        seen = bases_seen(matrix.calls)
        self.called_columns += int(np.count_nonzero(seen))
        self.constant_columns += int(np.count_nonzero((seen != 0) & ~has_several(seen)))
        options: list[Genotypes] = [decision.genotypes] if decision else ["haploid", "diploid"]
        counted = {kind: self._count(first, second, matrix, kind, missing) for kind in options}
        self.parts.append(
            Part(
                loci=matrix.loci,
                counted=counted,
                decision=decision,
                evidence=Evidence(0, 0) if decision else genotypes.weigh(first, second),
                populations=split.names,
                ploidy=ploidy,
                mutation_rate=matrix.mutation_rate,
                rows=len(matrix.names),
                rows_of_pair=len(first) + len(second),
            )
        )

    def _count(
        self,
        first: np.ndarray,
        second: np.ndarray,
        matrix: Matrix,
        kind: Genotypes,
        missing: Missing,
    ) -> Counted:
        is_diploid_row = kind == "diploid" and not self.data.two_rows_a_sample
        if kind == "haploid" and self.data.two_rows_a_sample:  # but called as a diploid
            first, second = first[::2] | first[1::2], second[::2] | second[1::2]
        return count_sites(
            first,
            second,
            matrix.starts,
            diploid=is_diploid_row,
            missing=missing,
            one_population=self.entry.row.is_size_change,
            two_rows_an_animal=kind == "diploid" and self.data.two_rows_a_sample,
        )


def animals(names: set[str]) -> int:
    """Count the animals. Names count in twos if all of them come as two alleles."""
    names = {name.rpartition("^")[2] for name in names}  # BPP's tag
    stems = Counter(ALLELE_SUFFIX.sub("", name) for name in names)
    return len(stems) if set(stems.values()) == {2} and len(stems) > 1 else len(names)


def one_above_another(halves: list[Matrix]) -> Matrix:
    """Stack matrices that have the same loci."""
    names = [name for matrix in halves for name in matrix.names]
    return replace(halves[0], names=names, calls=np.vstack([matrix.calls for matrix in halves]))
