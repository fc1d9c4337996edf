"""What every reader gives: a `DataFile`, which holds one or more matrices of calls.

A call is one byte that says which bases a row has at a site; see `calls.py`.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, NamedTuple, Self

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.calls import FOREIGN, NOT_DNA, to_calls
from dpplib.formats.losses import Loss
from dpplib.runtime.arrays import take
from dpplib.text import limits
from dpplib.text.reading import place, quote

Genotypes = Literal["haploid", "diploid"]

# Letters that are no IUPAC code are tolerated below this share of an alignment. A higher share
# would forgive more typing errors, but let more text that is not DNA through.
_MOST_FOREIGN = 0.05


@dataclass
class Record:
    """One named sequence as it stands in a file, before its letters become calls."""

    name: str
    line: int  # The line of the file on which the sequence starts.
    parts: list[str]  # The stretches of the sequence, usually one for each line.


class ListedSites(NamedTuple):
    """What a file that lists its sites one by one (VCF, DArT) says about each column of a matrix.

    Each array has the shape (columns,).
    """

    contig: np.ndarray  # A number for each contig or tag. The numbering is arbitrary.
    position: np.ndarray  # The position on the contig, from 1.
    is_snp: np.ndarray  # Whether the file names a second base, even if no sample has it.
    reference: np.ndarray  # The reference base, coded as a call.


@dataclass
class Matrix:
    """Rows of calls over one locus, or over several side by side."""

    names: list[str]  # The name of each row.
    calls: np.ndarray  # uint8 (rows, columns)
    loci: list[str]  # The name of each locus, or "" if the file gives none.
    starts: np.ndarray  # (loci,): each locus's first column
    # The rows of each population that the file itself names.
    populations: dict[str, np.ndarray] = field(default_factory=dict)
    # Whether the file assigns the rows to populations as part of its data, as an IM file does. Such
    # populations normally take precedence over the study's pattern or population map.
    populations_bind: bool = False
    ploidy: float | None = None  # The locus's inheritance scalar, if the file gives one.
    mutation_rate: float | None = None  # Per site and year, if the file gives one.
    padded: int = 0  # The number of short rows that were filled up with missing calls.
    foreign_letter: str = ""  # One of the letters that are no IUPAC code, for a warning.
    weights: np.ndarray | None = None  # (columns,): the sites per column; None means one each.
    listed_sites: ListedSites | None = None

    @property
    def widths(self) -> np.ndarray:
        """The number of columns in each locus, (loci,)."""
        return np.diff(self.starts, append=self.calls.shape[1])

    @property
    def n_sites(self) -> float:
        return float(self.calls.shape[1] if self.weights is None else self.weights.sum())

    def in_blocks(self, size: int) -> Self:
        """Cut a single locus into blocks of neighbouring sites, each a locus."""
        starts = np.arange(0, self.calls.shape[1], size)
        return replace(self, loci=[f"block {i + 1}" for i in range(len(starts))], starts=starts)

    def of_rows(self, rows: np.ndarray) -> Self:
        """Keep the given rows, and the populations that have any of them."""
        groups = {
            name: np.flatnonzero(np.isin(rows, own)) for name, own in self.populations.items()
        }
        names = [self.names[row] for row in rows]
        populations = {name: members for name, members in groups.items() if len(members)}
        return replace(self, names=names, calls=self.calls[rows], populations=populations)

    def only(self, *loci: int) -> Self:
        """Keep the loci with the given indices, in that order."""
        ends = np.append(self.starts, self.calls.shape[1])
        ranges = [np.arange(ends[locus], ends[locus + 1]) for locus in loci]
        columns = np.concatenate(ranges)
        return replace(
            self,
            calls=self.calls[:, columns],
            loci=[self.loci[locus] for locus in loci],
            starts=np.cumsum([0, *map(len, ranges[:-1])]),
            weights=None if self.weights is None else self.weights[columns],
            listed_sites=self.listed_sites and take(self.listed_sites, columns),
        )


@dataclass
class Account:
    """Counts of what a reader found in a file, and of what it left out.

    The counts are complete only after all the file's matrices have been read.
    """

    records: int = 0  # The records of a VCF; 0 for other formats.
    records_lost: Counter[Loss] = field(default_factory=Counter)
    sites: float = 0  # The sites in the matrices, which exclude `sites_lost`.
    sites_lost: Counter[Loss] = field(default_factory=Counter)
    failed_snps: int = 0  # The SNP records that failed a filter.
    clashing_snps: int = 0  # The SNPs merged with another at their position whose REF differs.


@dataclass
class DataFile:
    """A file's matrices, and what its format says about how to interpret them."""

    format: str
    matrices: Iterable[Matrix]  # This may be an iterator, so go through it only once.
    # Whether these are genotypes from RADseq or a VCF. Such a file has many loci, and each matrix
    # has rows for all its samples, even those that lack a locus.
    is_genomic: bool = False
    numbered_loci: bool = False  # If so, the same name in another file is a different locus.
    is_in_blocks: bool = False  # Whether the loci are blocks that dpplib cut from one alignment.
    two_rows_a_sample: bool = False  # If so, a sample's gene copies are adjacent rows of one name.
    is_binary: bool = False  # Whether sites have two alleles of unknown bases, held as A and C.
    genotypes: Genotypes | None = None  # What a row stands for, if the file leaves no doubt.
    # The length in sites of each locus, by name, according to a VCF's header or mask or to DArT's
    # tags. It includes sites, and whole loci, that are in no matrix.
    spans: Mapping[str, int] = field(default_factory=dict)
    account: Account = field(default_factory=Account)
    cells: np.ndarray | None = None  # A spectrum's counts of sites, with an axis per population.


def window_name(contig: str, number: int, window: int) -> str:
    """Name a contig's window `number`, counted from 0, as in chr1:10001-20000.

    `window` is the number of sites in a window. The first window has the contig's own name.
    """
    return f"{contig}:{number * window + 1}-{(number + 1) * window}" if number else contig


def contig_of(locus: str) -> str:
    return re.sub(r":\d+-\d+$", "", locus)


def make_matrix(path: Path, records: list[Record], *, match: str = ".") -> Matrix:
    """Make the matrix of one locus, padding short sequences with missing calls.

    `match` is the symbol that stands for the first sequence's base in the same column.
    """
    if len(records) > limits.SEQUENCES:
        raise InputError(
            f"{place(path, records[limits.SEQUENCES].line)}: more than {limits.SEQUENCES:,} "
            "sequences, the limit for an alignment. Use a subsample."
        )
    rows = ["".join("".join(record.parts).split()) for record in records]
    width = max(map(len, rows), default=0)
    if width == 0:
        raise InputError(f"{path}: found no sequences. Check that this is the right file.")
    if width * len(rows) > limits.ALIGNMENT_BYTES or width > limits.SITES:
        raise InputError(
            f"{path}: {len(rows):,} sequences of up to {width:,} sites are past the limit for an "
            "alignment. Check that they are aligned, or split them into loci."
        )
    letters = "".join(row.ljust(width, "?") for row in rows)
    calls = to_calls(letters).reshape(len(rows), width)
    if match in letters:
        matches = np.frombuffer(letters.encode("ascii", "replace"), np.uint8) == ord(match)
        calls = np.where(matches.reshape(calls.shape), calls[0], calls)
    return Matrix(
        names=[record.name for record in records],
        calls=calls,
        loci=[""],
        starts=np.zeros(1, int),
        padded=sum(len(row) < width for row in rows),
        foreign_letter=_check_letters(path, records, letters, calls),
    )


def _check_letters(path: Path, records: list[Record], letters: str, calls: np.ndarray) -> str:
    """Refuse sequences that are not DNA, but tolerate a few letters that are no IUPAC code.

    Returns the first tolerated letter, or "" if there is none.
    """
    if not letters.isascii():
        first = next(i for i, letter in enumerate(letters) if not letter.isascii())
    elif calls.max() < FOREIGN:
        return ""
    else:
        first = int(calls.argmax())
        if calls.flat[first] != NOT_DNA and (calls == FOREIGN).mean() < _MOST_FOREIGN:
            return letters[first].upper()
    record = records[first // calls.shape[1]]
    raise not_dna(place(path, record.line, record.name[:60]), letters[first])


def not_dna(where: str, symbol: str) -> InputError:
    return InputError(
        f"{where}: the sequence holds {quote(symbol)}, so it is not DNA. Use aligned nucleotides "
        "(A, C, G, T, IUPAC codes, - and ?), in a format that docs/data.md lists."
    )


def check_locus_count(path: Path, count: int) -> None:
    if count > limits.LOCI_PER_PAIR:
        raise InputError(
            f"{path}: more than {limits.LOCI_PER_PAIR:,} loci, the limit for a pair. Use a sample "
            "of them, or for a VCF a larger `window`."
        )
