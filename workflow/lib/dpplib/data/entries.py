"""The list of alignments, from a sheet or a glob."""

import glob
import re
from functools import partial
from pathlib import Path

from dpplib.data.reading import Reading, find_file, place, quote
from dpplib.data.schema import Row, validate
from dpplib.data.sheets import read_sheet
from dpplib.data.source import Entry
from dpplib.errors import InputError

_ALIASES = {"path": "file", "alignment": "file", "filename": "file", "gene": "locus"}
_NAMES = ("pair", "locus", "population_1", "population_2")
_WILDCARD = re.compile(r"(\{pair\}|\{locus\}|\*\*/|\*|\?)")
_AS_REGEX = {"**/": "(?:.*/)?", "*": "[^/]*", "?": "[^/]"}


def list_alignments(reading: Reading, text: str, folder: Path, where: str) -> list[Entry]:
    if sheet := find_file(text, folder):
        return _from_sheet(reading, sheet)
    if _WILDCARD.search(text):
        return _from_glob(text.replace("\\", "/"), folder, where)
    raise InputError(
        f"{where}: there is no sheet {quote(text)} in {folder}. "
        "Name a TSV or CSV sheet, or a glob such as 'data/*.fasta'."
    )


def _from_sheet(reading: Reading, path: Path) -> list[Entry]:
    sheet = read_sheet(
        reading, path, required=["pair"], optional=Row.model_fields, aliases=_ALIASES, names=_NAMES
    )
    entries = []
    for line, cells in sheet.rows:
        where = place(path, line, cells.get("pair"))
        with reading.collecting():
            row = validate(Row, cells, partial(at, where), decimal_comma=sheet.decimal_comma)
            entries.append(Entry(row, where, (path.parent,)))
    return entries


def at(where: str, keys: tuple) -> str:
    """For `validate`, when all keys are on one line."""
    return where


def _from_glob(pattern: str, folder: Path, where: str) -> list[Entry]:
    """{pair} and {locus} match like * and name the row; else the file's name is the pair's."""
    shell, regex = "", ""
    for part in _WILDCARD.split(pattern):
        if part in ("{pair}", "{locus}"):
            name = part[1:-1]
            shell += "*"
            regex += f"(?P={name})" if f"<{name}>" in regex else f"(?P<{name}>[^/]+)"
        else:
            shell += part if part in _AS_REGEX else glob.escape(part)
            regex += _AS_REGEX.get(part, re.escape(part))
    any_case = re.sub(r"[A-Za-z]", lambda c: f"[{c[0].lower()}{c[0].upper()}]", shell)
    entries = []
    for name in sorted(glob.glob(any_case, root_dir=folder, recursive=True)):  # noqa: PTH207
        match = re.fullmatch(regex, name, re.IGNORECASE)
        if match and (folder / name).is_file():
            cells = {"pair": file_stem(Path(name)), "file": name} | match.groupdict()
            row = validate(Row, cells, partial(at, str(folder / name)))
            entries.append(Entry(row, str(folder / name), (folder,)))
    if not entries:
        raise InputError(f"{where}: no file in {folder} matches {quote(pattern)}. Check the glob.")
    return entries


def file_stem(path: Path) -> str:
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
