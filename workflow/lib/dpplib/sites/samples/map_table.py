"""The table of a population map, and which of its columns has the populations."""

from collections.abc import Collection, Iterator
from itertools import dropwhile
from pathlib import Path

from dpplib.errors import InputError
from dpplib.sites.samples.map_dialects import other_programs_map
from dpplib.text.reading import Reading, fold, place, plain_name, quote
from dpplib.text.sheets import (
    SEPARATORS,
    NoHeaderError,
    NumberedRow,
    first_lines,
    is_comment,
    key_name,
    records,
    sheet_text,
    unguard,
)


def _spellings(*words: str) -> tuple[str, ...]:
    return tuple(word + end for word in words for end in ("", "s", "id", "name", "code"))


# The titles that a column may have. In each tuple, an earlier title is preferred.
_SAMPLES = _spellings("sample", "individual", "ind", "indiv", "indv", "specimen", "sequence", "seq")
_SAMPLES += "name", "id", "taxon"
_POPULATIONS = _spellings("population", "pop")
_LOCALITIES = _spellings(
    "locality", "location", "site", "island", "group", "region", "deme", "side"
)
_SEXES = ("sex", "gender")
_VALUES_OF_SEX = {"m", "f", "male", "female", "u", "unknown", "j", "juvenile", "?", "na", "-"}


class MapTable:
    def __init__(self, reading: Reading, path: Path) -> None:
        self.path, self._reading = path, reading
        try:
            text = sheet_text(reading, path, check=lambda text: _with_header(path, text, least=2))
        except NoHeaderError:  # The file is a workbook in which no sheet has a header.
            text = sheet_text(reading, path)
        (self._line, self._titles), self._rows = _header_and_rows(path, text)
        self._keys = [key_name(title) for title in self._titles]
        for line, cells in self._rows:
            if any(cells[len(self._titles) :]):
                raise InputError(
                    f"{place(path, line)}: found {len(cells)} cells, but the header has "
                    f"{len(self._titles)}. Put quotes around a cell that holds the separator."
                )
            cells += [""] * (len(self._titles) - len(cells))

    def cells(self, column: int) -> list[str]:
        return [cells[column] for _, cells in self._rows if cells[column]]

    @property
    def sample_columns(self) -> list[int]:
        """The columns that may name the samples, the likeliest first."""
        others = ("pair", *_POPULATIONS, *_LOCALITIES, *_SEXES)
        columns = self._titled(_SAMPLES) + [
            i for i, key in enumerate(self._keys) if key not in others
        ]
        return list(dict.fromkeys(columns)) or [0]

    def rows(self, samples: int, named: Collection[str]) -> Iterator[tuple[int, str, str, str]]:
        """Yield each row's line, pair, sample and population, given the column of the samples."""
        populations, pairs = self._population_column(samples, named), self._titled(("pair",))
        for line, cells in self._rows:
            if cells[samples] and not cells[populations]:
                raise InputError(
                    f"{place(self.path, line)}: give both a sample and its population."
                )
            if cells[samples]:
                yield line, cells[pairs[0]] if pairs else "", cells[samples], cells[populations]

    def _titled(self, titles: tuple[str, ...]) -> list[int]:
        return [i for title in titles for i, key in enumerate(self._keys) if key == title]

    def _population_column(self, samples: int, named: Collection[str]) -> int:
        """Choose the column of populations: the one with the most of those that the study `named`.

        On a tie, prefer a title such as `population`, then one such as `locality`, then any other
        column. A column titled as the animals' sex is never chosen.
        """
        titled = self._titled(_POPULATIONS)
        if len({tuple(map(fold, self.cells(i))) for i in titled}) > 1 and not named:
            raise InputError(
                f"{place(self.path, self._line)}: {' and '.join(map(self._name, titled))} may each "
                "have the populations. Rename all but one."
            )
        ruled_out = {samples, *self._titled(("pair", *_SAMPLES, *_SEXES))}
        rest = [i for i in (*range(samples, len(self._keys)), *range(samples)) if self.cells(i)]
        rest.sort(key=lambda i: (self._looks_like_sex(i), self._is_unique(i)))
        columns = [
            i
            for i in dict.fromkeys([*titled, *self._titled(_LOCALITIES), *rest])
            if i not in ruled_out
        ]
        if not columns:
            raise InputError(
                f"{place(self.path, self._line)}: the header lacks population; found "
                f"{quote(', '.join(self._titles))}. Add a column with that title."
            )
        wanted = set(map(plain_name, named))
        column = max(columns, key=lambda i: len(wanted & set(map(plain_name, self.cells(i)))))
        text = f"{self.path.name}: the populations are taken from {self._name(column)}"
        advice = "Give the right column the title `population`."
        if column not in titled and self._looks_like_sex(column) and not wanted:
            self._reading.warnings.append(f"{text}, which looks like the animals' sex. {advice}")
        elif column not in titled[:1] and len(self._keys) > 2:
            self._reading.notes.append(f"{text}. {advice}")
        return column

    def _looks_like_sex(self, column: int) -> bool:
        return set(map(fold, self.cells(column))) <= _VALUES_OF_SEX

    def _is_unique(self, column: int) -> bool:
        return len(set(self.cells(column))) == len(self._rows) > 2

    def _name(self, column: int) -> str:
        title = self._titles[column]
        return (
            f"the column {quote(title)}"
            if title
            else f"column {column + 1}, as in {quote(self.cells(column)[-1])}"
        )


def _rows(path: Path, text: str, separator: str) -> list[NumberedRow]:
    rows = ((line, list(map(unguard, cells))) for line, cells in records(path, text, separator))
    return [(line, cells) for line, cells in rows if any(cells) and not is_comment(cells)]


def _header_and_rows(path: Path, text: str) -> tuple[NumberedRow, list[NumberedRow]]:
    if table := other_programs_map(text):
        titles, rows = table
        return (rows[0][0], titles), rows
    try:
        return _with_header(path, text, least=1)
    except NoHeaderError:
        rows = _without_header(path, text)
        return (rows[0][0], [""] * max(len(cells) for _, cells in rows)), rows


def _with_header(path: Path, text: str, least: int) -> tuple[NumberedRow, list[NumberedRow]]:
    """Find the header, which is the row with the most kinds of known title, and the rows below.

    The kinds are sample, population and sex. A header needs `least` kinds if it is the table's
    first row and as wide as the next, and otherwise two.
    """

    def kinds(cells: list[str]) -> int:
        keys = set(map(key_name, cells))
        known = _SAMPLES, (*_POPULATIONS, *_LOCALITIES), _SEXES
        return sum(not keys.isdisjoint(titles) for titles in known) * (len(keys - {""}) > 1)

    start = first_lines(text)
    candidates = [
        (separator, row) for separator in SEPARATORS for row in _rows(path, start, separator)
    ]
    # Spaces are the last separator tried, or a caption that names the columns in words would pass
    # for the header.
    candidates.sort(key=lambda one: (-min(kinds(one[1][1]), 2), one[0] == " "))
    for separator, (header_line, titles) in candidates[:1]:
        rows = [
            row for row in _rows(path, text, separator) if row[0] > header_line and row[1] != titles
        ]
        # A single known title is weak evidence, as it may also be a sample's name or a word of a
        # caption.
        above = [cells for line, cells in _rows(path, start, separator) if line < header_line]
        is_first = (
            all(len(cells) < 2 for cells in above) and separator in text.strip().rpartition("\n")[2]
        )
        fits = bool(rows) and len(rows[0][1]) == len(titles) and is_first
        if kinds(titles) >= (least if fits else 2):
            if not rows:
                raise InputError(
                    f"{place(path, header_line)}: no rows follow the header. Add them."
                )
            return (header_line, titles), rows
    raise NoHeaderError(f"{path}: found no header.")


def _without_header(path: Path, text: str) -> list[NumberedRow]:
    """Read a table of two or more columns without a header. A caption may stand above it."""
    for separator in SEPARATORS:
        rows = [(line, list(filter(None, cells))) for line, cells in _rows(path, text, separator)]
        rows = list(dropwhile(lambda row: len(row[1]) == 1, rows))
        if sum(len(cells) > 1 for _, cells in rows) > len(rows) / 2:
            return rows
    raise InputError(f"{path}: found no table. On each line, write a sample and its population.")
