"""Find the byte offsets of the fields in many VCF records, so NumPy can read a column at once."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.vcf.header import SAMPLES, as_name, is_line_of_titles, samples_in
from dpplib.text.reading import place, quote

NO_NUMBER = -1

_TAB, _LINE_END, _COLON, _ZERO = b"\t\n:0"
_MOST_DIGITS = 10
_PADDING = b" " * _MOST_DIGITS  # This lets a read run a few bytes past the last field.


class Fields(NamedTuple):
    """The byte offsets and lengths of fields in `Records.text`. An omitted field has length 0."""

    starts: np.ndarray
    lengths: np.ndarray


class Records:
    """A batch of VCF records, from whole `lines` that start at line `first_line` of the file."""

    def __init__(self, path: Path, samples: Sequence[str], lines: bytes, first_line: int) -> None:
        self._path, self._samples, self._columns = path, samples, SAMPLES + len(samples)
        is_regular = lines.endswith(b"\n") and b"\r" not in lines and self._find_fields(lines)
        self.n_lines = len(self) if is_regular else lines.count(b"\n")
        self._numbers: Sequence[int] = range(first_line, first_line + self.n_lines)
        if not is_regular:
            kept = self._tidied(lines, first_line)
            self._numbers = list(kept)
            self._find_fields(b"".join(kept.values()))

    def __len__(self) -> int:
        return len(self._before)

    def _find_fields(self, lines: bytes) -> bool:
        """Find the separators, and return whether each line is a record with all its columns.

        `_cuts` holds the byte offset of each tab, line end and colon. `_before` and `_after`, both
        (records, columns), are the indices in `_cuts` of the separators around each column.
        """
        self.text = b"\n" + lines + _PADDING
        self.bytes = np.frombuffer(self.text, np.uint8)
        self._cuts = np.flatnonzero((self.bytes <= _LINE_END) | (self.bytes == _COLON))
        marks = self.bytes.take(self._cuts)
        between = np.flatnonzero(marks != _COLON)  # These cuts separate columns.
        if (len(between) - 1) % self._columns:
            return False
        self._before = between[:-1].reshape(-1, self._columns)
        self._after = between[1:].reshape(-1, self._columns)
        endings = marks.take(self._after)
        has_columns = (endings[:, :-1] == _TAB).all() and (endings[:, -1] == _LINE_END).all()
        is_comment = self.bytes.take(self.column(0).starts) == ord("#")
        has_empty = np.diff(self._cuts.take(between)).min(initial=2) == 1
        return bool(has_columns and not is_comment.any() and not has_empty)

    def _tidied(self, lines: bytes, first_line: int) -> dict[int, bytes]:
        """Return the records by line number, without header lines, blank lines or stray spaces.

        A sample's empty column becomes ".", which is a missing call.
        """
        kept: dict[int, bytes] = {}
        for number, line in enumerate(lines.split(b"\n"), first_line):
            where, line = place(self._path, number), line.lstrip().rstrip(b" \r")
            if is_line_of_titles(line) and samples_in(line) != self._samples:
                raise InputError(
                    f"{where}: a second header names other samples, or has them in another order. "
                    "Join VCFs with `bcftools concat` or `bcftools merge`."
                )
            if not line or line.startswith(b"#"):
                continue
            cells = self._cells(where, line)
            lacks_line_end = number == first_line + self.n_lines
            if lacks_line_end and _seems_cut(line, next(reversed(kept.values()), b"")):
                raise InputError(
                    f"{where}: the file seems cut short, as it stops in "
                    f"{quote(as_name(cells[-1]))} without a line end. Write or copy it again; if "
                    "it is whole, add the line end."
                )
            kept[number] = b"\t".join(cells) + b"\n"
        return kept

    def _cells(self, where: str, line: bytes) -> list[bytes]:
        cells = line.split(b"\t")
        while len(cells) > self._columns and not cells[-1].strip():
            cells.pop()
        if len(cells) == self._columns:
            cells[SAMPLES:] = (cell or b"." for cell in cells[SAMPLES:])
        found = sum(bool(cell) and min(cell) > _LINE_END for cell in cells)
        if found != self._columns or len(cells) != found:
            raise InputError(
                f"{where}: found {found} columns, but the header has {self._columns}. Check that "
                "the file is not cut short, and has one tab between its columns."
            )
        return cells

    def column(self, first: int, last: int | None = None) -> Fields:
        """Locate a column in each record, or the columns `first` to `last` as one field."""
        starts = self._cuts.take(self._before[:, first]) + 1
        return Fields(starts, self._cuts.take(self._after[:, last or first]) - starts)

    def texts(self, fields: Fields) -> list[bytes]:
        starts, stops = fields.starts.tolist(), (fields.starts + fields.lengths).tolist()
        return [self.text[start:stop] for start, stop in zip(starts, stops, strict=True)]

    def distinct(self, first: int, last: int | None = None) -> tuple[list[bytes], np.ndarray]:
        """The distinct values of a column, and each record's index among them."""
        texts = self.texts(self.column(first, last))
        indices = {text: index for index, text in enumerate(dict.fromkeys(texts))}
        return list(indices), np.fromiter(map(indices.__getitem__, texts), int, len(texts))

    @property
    def n_samples(self) -> int:
        return len(self._samples)

    def n_values(self, rows: np.ndarray) -> np.ndarray:
        """The most colon-separated values that any sample has, in each of the records `rows`."""
        return (self._after[:, SAMPLES:] - self._before[:, SAMPLES:]).max(axis=1)[rows]

    def of_samples(self, rows: np.ndarray, key: int) -> Fields:
        """Locate each sample's value, (rows, samples), for the FORMAT key with the index `key`."""
        cuts = self._before[rows, SAMPLES:] + key
        is_given = cuts < self._after[rows, SAMPLES:]
        starts = self._cuts.take(cuts, mode="clip") + 1
        return Fields(starts, (self._cuts.take(cuts + 1, mode="clip") - starts) * is_given)

    def integers(self, fields: Fields) -> np.ndarray:
        """Read whole numbers; anything else gives NO_NUMBER."""
        values = np.zeros(fields.starts.shape, np.int64)
        is_number = (fields.lengths > 0) & (fields.lengths <= _MOST_DIGITS)
        for offset in range(min(fields.lengths.max(initial=0), _MOST_DIGITS)):
            digits = self.bytes.take(fields.starts + offset) - _ZERO
            goes_on = offset < fields.lengths
            is_number &= (digits < 10) | ~goes_on
            values = np.where(goes_on, 10 * values + digits, values)
        return np.where(is_number, values, NO_NUMBER)

    def equal(self, fields: Fields, text: bytes) -> np.ndarray:
        is_equal = fields.lengths == len(text)
        for offset, byte in enumerate(text):
            is_equal &= self.bytes.take(fields.starts + offset) == byte
        return is_equal

    def error(self, row: int, fault: str) -> InputError:
        return InputError(f"{place(self._path, self._numbers[row])}: {fault}")


def _seems_cut(line: bytes, line_before: bytes) -> bool:
    """Whether a last line that has no line end seems to be cut short.

    It does if it stops at a separator, or if its last sample has fewer alleles and values than both
    the column before it and the same sample in the line before.
    """
    *_, beside, last = line.split(b"\t")
    if not last or last[-1:] in b"/|:":
        return True
    above = line_before.strip().rpartition(b"\t")[2]
    is_call = bool(last.strip(b"./|"))
    return is_call and _n_parts(last) < min(_n_parts(beside), _n_parts(above))


def _n_parts(cell: bytes) -> int:
    return len(re.findall(rb"[^/|:]+", cell))
