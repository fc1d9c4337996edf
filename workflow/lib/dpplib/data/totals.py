"""A spreadsheet's last row of totals, which would pass for a pair without a file."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from dpplib.data.numbers import parse_integer
from dpplib.data.reading import Reading, place, quote
from dpplib.data.sheets import Sheet, key_name

_TITLES = ("total", "totals", "grandtotal", "sum")
_COUNTS = ("n1", "n2", "length", "n_loci")


def without_totals(reading: Reading, path: Path, sheet: Sheet) -> Sheet:
    """It takes both the title and the sums to leave a row out. One of them gets a warning."""
    *above, (line, last) = sheet.rows
    if "file" in last or not above:
        return sheet
    name, where = last.get("pair", ""), place(path, line)
    has_title = not name or key_name(name) in _TITLES
    adds_up = _adds_up(last, [cells for _, cells in above])
    if has_title and adds_up:
        reading.notes.append(f"{where}: the row of totals is left out.")
        return Sheet(above, sheet.decimal_comma)
    if name and (has_title or (adds_up and len(above) > 1)):
        reading.warnings.append(
            f"{where}: {quote(name)} is read as a pair. If it is a row of totals, remove it."
        )
    return sheet


def _adds_up(last: Mapping[str, str], above: Sequence[Mapping[str, str]]) -> bool:
    try:
        matches = [
            parse_integer(last[column]) == sum(parse_integer(row.get(column, "0")) for row in above)
            for column in _COUNTS
            if column in last
        ]
    except ValueError:  # the check of that row says what is wrong
        return False
    return bool(matches) and all(matches)
