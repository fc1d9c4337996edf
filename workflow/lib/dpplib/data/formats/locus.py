"""What every format is read into."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dpplib.data import limits
from dpplib.data.reading import place, quote
from dpplib.errors import InputError

BASES = b"ACGT"
TWO_BASE_CODES = b"RYKMSW"
MISSING = b"-?N"
UNUSABLE = MISSING + TWO_BASE_CODES + b"BDHV"

_CLEAN = bytes.maketrans(b"U~", b"T-")
_MOST_FOREIGN = 0.05


@dataclass
class Record:
    name: str
    line: int
    parts: list[str]


@dataclass
class Locus:
    names: list[str]
    letters: np.ndarray  # uint8 (sequences, columns), upper case
    name: str | None = None  # if the file names its loci
    n1: int | None = None  # if the file says so
    ploidy: float | None = None
    padded: int = 0  # sequences that were shorter than the rest


def make_locus(path: Path, records: list[Record], *, match: str = ".") -> Locus:
    """Short sequences are padded with "?"; `match` stands for the first sequence's letter."""
    if len(records) > limits.SEQUENCES:
        raise InputError(
            f"{place(path, records[limits.SEQUENCES].line)}: more than {limits.SEQUENCES:,} "
            "sequences, the limit for an alignment. Use a subsample."
        )
    rows = ["".join("".join(r.parts).split()).upper().encode("ascii", "replace") for r in records]
    width = max(map(len, rows), default=0)
    if width == 0:
        raise InputError(f"{path}: found no sequences. Check that this is the right file.")
    if width * len(rows) > limits.ALIGNMENT_BYTES or width > limits.SITES:
        raise InputError(
            f"{path}: {len(rows):,} sequences of up to {width:,} sites are past the limit for an "
            "alignment. Check that they are aligned, or split them into loci."
        )
    joined = bytearray().join(row.translate(_CLEAN).ljust(width, b"?") for row in rows)
    letters = np.frombuffer(joined, np.uint8).reshape(len(rows), width)
    if match.encode() in joined:
        letters = np.where(letters == match.encode()[0], letters[0], letters)
    _check_letters(path, records, letters)
    return Locus([r.name for r in records], letters, padded=sum(len(row) < width for row in rows))


def _check_letters(path: Path, records: list[Record], letters: np.ndarray) -> None:
    """A rare foreign letter counts as a further state, as in the original; all else is refused."""
    content = letters.tobytes()
    foreign = content.translate(None, BASES + UNUSABLE)
    for record in records:
        if not all(part.isascii() for part in record.parts):
            symbol = next(c for c in "".join(record.parts) if not c.isascii())
            raise _not_dna(path, record, symbol)
    if foreign and not (foreign.isalpha() and len(foreign) < _MOST_FOREIGN * len(content)):
        code = next((c for c in foreign if not chr(c).isalpha()), foreign[0])
        raise _not_dna(path, records[content.index(code) // letters.shape[1]], chr(code))


def _not_dna(path: Path, record: Record, symbol: str) -> InputError:
    return InputError(
        f"{place(path, record.line, record.name[:60])}: the sequence holds {quote(symbol)}, so it "
        "is not DNA. Use aligned nucleotides (A, C, G, T, IUPAC codes, - and ?) in FASTA, NEXUS, "
        "PHYLIP or IM format."
    )


def usable_columns(letters: np.ndarray) -> np.ndarray:
    """Those in which no sequence has a gap or an ambiguity."""
    return np.count_nonzero(is_one_of(letters, UNUSABLE), axis=0) == 0


def is_one_of(letters: np.ndarray, symbols: bytes) -> np.ndarray:
    table = np.zeros(256, bool)
    table[list(symbols)] = True
    return table[letters]
