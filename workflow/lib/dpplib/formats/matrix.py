"""What every format is read into."""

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

_MOST_FOREIGN = 0.05


@dataclass
class Record:
    name: str
    line: int
    parts: list[str]


class Places(NamedTuple):
    """Where each column lies, in a file that lists its sites one by one."""

    contig: np.ndarray  # numbered in any way
    position: np.ndarray
    is_snp: np.ndarray  # whether the file names a second base, in these samples or not
    reference: np.ndarray  # as a call


@dataclass
class Matrix:
    """Rows of calls over one locus, or over several side by side."""

    names: list[str]  # one for each row
    calls: np.ndarray  # uint8 (rows, columns)
    loci: list[str]  # "" where the file gives no name
    starts: np.ndarray  # (loci,): each locus's first column
    # The rows of each population that the file itself names.
    populations: dict[str, np.ndarray] = field(default_factory=dict)
    populations_bind: bool = False  # whether the file's populations go before the study's rule
    ploidy: float | None = None
    mutation_rate: float | None = None  # per site and year
    padded: int = 0  # rows that were shorter than the rest
    foreign_letter: str = ""
    weights: np.ndarray | None = None  # how many sites each column stands for, if not one
    places: Places | None = None

    @property
    def widths(self) -> np.ndarray:
        return np.diff(self.starts, append=self.calls.shape[1])

    @property
    def n_sites(self) -> float:
        return float(self.calls.shape[1] if self.weights is None else self.weights.sum())

    def in_blocks(self, size: int) -> Self:
        """Cut a single locus into blocks of neighbouring sites, each a locus."""
        starts = np.arange(0, self.calls.shape[1], size)
        return replace(self, loci=[f"block {i + 1}" for i in range(len(starts))], starts=starts)

    def of_rows(self, rows: np.ndarray) -> Self:
        groups = {
            name: np.flatnonzero(np.isin(rows, own)) for name, own in self.populations.items()
        }
        names = [self.names[row] for row in rows]
        populations = {name: members for name, members in groups.items() if len(members)}
        return replace(self, names=names, calls=self.calls[rows], populations=populations)

    def only(self, *loci: int) -> Self:
        ends = np.append(self.starts, self.calls.shape[1])
        ranges = [np.arange(ends[locus], ends[locus + 1]) for locus in loci]
        columns = np.concatenate(ranges)
        return replace(
            self,
            calls=self.calls[:, columns],
            loci=[self.loci[locus] for locus in loci],
            starts=np.cumsum([0, *map(len, ranges[:-1])]),
            weights=None if self.weights is None else self.weights[columns],
            places=self.places and take(self.places, columns),
        )


@dataclass
class Account:
    """What a reader found in a file, and left out. It is whole once all matrices are read."""

    records: int = 0  # of a VCF
    records_lost: Counter[Loss] = field(default_factory=Counter)
    sites: float = 0  # in the matrices
    sites_lost: Counter[Loss] = field(default_factory=Counter)
    failed_snps: int = 0  # the records of SNPs among those that failed a filter
    clashing_snps: int = 0  # those that were merged, although their records differ in REF


@dataclass
class DataFile:
    format: str
    matrices: Iterable[Matrix]  # may be read only once
    is_genomic: bool = False  # diploids at many short loci, each in only some of the samples
    numbered_loci: bool = False  # so a locus's name means nothing in another file
    is_in_blocks: bool = False  # whether its loci are blocks that we cut
    two_rows_a_sample: bool = False  # a sample's gene copies are neighbouring rows of one name
    is_binary: bool = False  # two alleles, held as A and C, whose bases are unknown
    genotypes: Genotypes | None = None  # if the format leaves no doubt
    spans: Mapping[str, int] = field(default_factory=dict)  # sites of all loci, read or not
    account: Account = field(default_factory=Account)
    cells: np.ndarray | None = None  # of a spectrum, in the shape that the file states


def window_name(contig: str, number: int, window: int) -> str:
    """Name a contig's window. The first has the contig's own name."""
    return f"{contig}:{number * window + 1}-{(number + 1) * window}" if number else contig


def contig_of(locus: str) -> str:
    return re.sub(r":\d+-\d+$", "", locus)


def make_matrix(path: Path, records: list[Record], *, match: str = ".") -> Matrix:
    """Make one locus's matrix. Short sequences are padded; `match` is the first one's letter."""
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
    """Refuse letters that are no calls, unless there are only a few: then return one of them."""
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
        "(A, C, G, T, IUPAC codes, - and ?), in a format that docs/study-files.md lists."
    )


def check_locus_count(path: Path, count: int) -> None:
    if count > limits.LOCI_PER_PAIR:
        raise InputError(
            f"{path}: more than {limits.LOCI_PER_PAIR:,} loci, the limit for a pair. Use a sample "
            "of them, or for a VCF a larger `window`."
        )
