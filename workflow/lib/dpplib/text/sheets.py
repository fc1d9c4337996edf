"""Users' tables: CSV and TSV as spreadsheets save them, and workbooks."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from dpplib.errors import InputError
from dpplib.text import limits
from dpplib.text.numbers import shows_decimal_commas
from dpplib.text.reading import Reading, place, quote, suggestion
from dpplib.text.workbooks import is_workbook, workbook_sheets

NumberedRow = tuple[int, list[str]]  # A row's line number and its cells.

SEPARATORS = "\t,;| "
_HEADER_WITHIN = 50  # lines
_EMPTY = {"", "na", "n/a", "nan", "#n/a", "null", "none", "-"}

# A spreadsheet may take a cell that starts with one of these characters for a formula. Leading
# apostrophes match too, so that `unguard` exactly reverses `guard`.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


class NoHeaderError(InputError):
    pass


@dataclass
class Sheet:
    # Each row is its line number and its cells by column name. Empty cells are left out.
    rows: list[tuple[int, dict[str, str]]]
    decimal_comma: bool


def read_sheet(
    reading: Reading,
    path: Path,
    *,
    required: Collection[str],
    optional: Collection[str] = (),
    aliases: Mapping[str, str] | None = None,
    names: Collection[str] = (),
) -> Sheet:
    """Read a table, finding its header and its separator.

    `aliases` maps other titles, in the form that `key_name` gives, to the names of columns. A cell
    such as "NA" counts as empty, except in the columns listed in `names`, where it may be a name.
    """
    known = {key_name(name): name for name in (*required, *optional)} | dict(aliases or {})
    text = sheet_text(
        reading, path, check=lambda candidate: _find_header(path, candidate, known, required)
    )
    separator, header_line, header = _find_header(path, text, known, required)
    columns = [known.get(key_name(title)) for title in header]
    _check_header(reading, place(path, header_line), header, columns, known)
    rows = []
    for line, cells in records(path, text, separator):
        if line <= header_line or not any(cells) or is_comment(cells) or cells == header:
            continue
        if any(cells[len(header) :]):
            raise InputError(
                f"{place(path, line)}: found {len(cells)} cells, but the header has {len(header)}. "
                f"Put quotes around a cell that holds a {separator!r}."
            )
        filled = {
            column: unguard(cell)
            for column, cell in zip(columns, cells, strict=False)
            if column and cell and (column in names or cell.lower() not in _EMPTY)
        }
        rows.append((line, filled))
    if not rows:
        raise InputError(f"{place(path, header_line)}: no rows follow the header. Add them.")
    values = (cell for _, row in rows for cell in row.values())
    return Sheet(rows, separator == ";" or shows_decimal_commas(values))


def sheet_text(reading: Reading, path: Path, check: Callable[[str], object] = bool) -> str:
    """Read a table as text.

    From a workbook, take the first sheet for which `check` raises no NoHeaderError.
    """
    if not is_workbook(path):
        return _without_padding(reading.text(path, limits.TABLE_BYTES))
    sheets, refusals = workbook_sheets(reading, path), []
    for title, padded in sheets.items():
        text = _without_padding(padded)
        try:
            check(text)
        except NoHeaderError as refusal:
            refusals.append(refusal)
            continue
        if len(sheets) > 1:
            reading.notes.append(f"{path.name}: of its sheets, only {quote(title)} is read.")
        return text
    raise refusals[0]


def _without_padding(text: str) -> str:
    if "\t\t" not in text:
        return text
    # Repeated tabs may only line the columns up. They are taken as such padding, and not as empty
    # cells, if all rows have the same number of cells once each run of tabs is made one tab.
    tidy = re.sub(r"\t[\t ]*\t", "\t", text)
    widths = {line.strip().count("\t") for line in tidy.split("\n") if "\t" in line.strip()}
    return tidy if len(widths) == 1 else text


def key_name(text: str) -> str:
    """A key or column title without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", text).casefold()


def is_comment(cells: list[str]) -> bool:
    return (
        cells[0] == "#" or cells[0].startswith("# ") or (cells[0][:1] == "#" and not any(cells[1:]))
    )


def records(path: Path, text: str, separator: str) -> Iterator[NumberedRow]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(
            f"{place(path, reader.line_num)}: {error}. Look for a quotation mark left open."
        ) from None


def first_lines(text: str) -> str:
    """The start of a table, within which its header must stand."""
    return "\n".join(line[:10_000] for line in text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN])


def _find_header(
    path: Path, text: str, known: Mapping[str, str], required: Collection[str]
) -> tuple[str, int, list[str]]:
    """Give the separator, line number and cells of the row that best matches `known` titles."""
    start = first_lines(text)

    def titles(cells: list[str]) -> set[str]:
        return {known[name] for name in map(key_name, cells) if name in known}

    candidates = [
        (separator, line, cells)
        for separator in SEPARATORS
        for line, cells in records(path, start, separator)
        if any(cells)
    ]
    # In a tie, any other separator wins over the space. Otherwise a caption that mentions the
    # columns by name could be taken for the header.
    best = max(
        candidates,
        key=lambda c: (len(titles(c[2]) & set(required)), c[0] != " ", len(titles(c[2]))),
        default=("\t", 1, [""]),
    )
    if missing := [name for name in required if name not in titles(best[2])]:
        raise NoHeaderError(
            f"{place(path, best[1])}: the header lacks {' and '.join(missing)}; found "
            f"{quote(', '.join(best[2]))}. Start the table with a row of column names, from: "
            f"{', '.join(dict.fromkeys(known.values()))}."
        )
    return best


def _check_header(
    reading: Reading,
    where: str,
    header: list[str],
    columns: list[str | None],
    known: Mapping[str, str],
) -> None:
    for title, column in zip(header, columns, strict=True):
        if column and columns.count(column) > 1:
            raise InputError(f"{where}: the column {column} stands twice. Remove one.")
        if title and not column:
            hint = suggestion(title, known.values())
            hint = hint if hint.startswith("Did") else ""
            message = f"{where}: the column {quote(title)} is not used. {hint}".strip()
            (reading.warnings if hint else reading.notes).append(message)


def guard(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unguard(cell: str) -> str:
    """Remove the apostrophe that `guard` added, if any."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
