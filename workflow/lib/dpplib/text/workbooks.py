"""Excel workbooks, read as the text of their sheets."""

import csv
import io
import unicodedata
import warnings
import zipfile
from itertools import islice
from pathlib import Path
from typing import Any

from dpplib.errors import InputError
from dpplib.text import limits
from dpplib.text.reading import Reading, open_unzipped

_MOST_ROWS, _MOST_COLUMNS = 1_100_000, 200


def is_workbook(path: Path) -> bool:
    try:
        with open_unzipped(path) as stream:
            return stream.read(4) == b"PK\x03\x04"
    except Exception:  # The file is then read as text, which reports what is wrong.
        return False


def workbook_sheets(reading: Reading, path: Path) -> dict[str, str]:
    """Give each visible sheet that isn't empty, by title, as TSV with a line for each row."""
    import openpyxl  # Imported late, because few studies need it.

    content = io.BytesIO(reading.content(path, limits.WORKBOOK_BYTES))
    try:
        if (
            sum(member.file_size for member in zipfile.ZipFile(content).infolist())
            > limits.WORKBOOK_BYTES
        ):
            raise InputError(
                f"{path}: the workbook holds more than {limits.WORKBOOK_BYTES // limits.MEGABYTE} "
                "MB, the limit. Save the sheet as CSV."
            )
        # openpyxl warns about styles and other features that don't affect the cells' values.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            filled = {sheet.title: text for sheet in visible if (text := _as_tsv(sheet)).strip()}
    except InputError:
        raise
    except Exception:  # openpyxl passes on many kinds of error from its zip and XML readers.
        raise InputError(
            f"{path}: this is not an .xlsx workbook that can be opened. Save it again, or as CSV."
        ) from None
    if not filled:
        raise InputError(f"{path}: the workbook is empty. Check that it was saved.")
    return filled


def _as_tsv(sheet: Any) -> str:
    sheet.reset_dimensions()  # Some programs record the wrong number of rows or columns.
    text = io.StringIO()
    rows = islice(sheet.iter_rows(values_only=True), _MOST_ROWS)
    cells = ([_cell(value) for value in row[:_MOST_COLUMNS]] for row in rows)
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(cells)
    return unicodedata.normalize("NFC", text.getvalue())


def _cell(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    return "" if value is None else " ".join(str(value).split())
