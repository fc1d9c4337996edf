"""A map from samples to their populations: with a header, or as Stacks, pixy and BPP write it."""

import re
from collections.abc import Iterator
from itertools import dropwhile, product
from pathlib import Path

from dpplib.data.text.reading import Reading, fold, place, plain_name, quote
from dpplib.data.text.sheets import (
    SEPARATORS,
    NoHeaderError,
    is_comment,
    read_sheet,
    records,
    sheet_text,
)
from dpplib.errors import InputError

_COLUMNS = ("sample", "population", "pair")
_SAMPLES = ("sample", "individual", "ind", "indiv", "specimen", "sequence", "seq")
_ALIASES = {
    word + ending: column
    for column, words in (("sample", _SAMPLES), ("population", ("population", "pop")))
    for word in words
    for ending in ("", "s", "id", "name")
} | {"name": "sample"}
_PLACES = ("locality", "location", "site", "island", "group", "region", "deme")

ALLELE_SUFFIX = re.compile(r"(?i)([_.\-/| ](allele|hap|h|a)?_?[012]|[_.\-/| ]?[ab])$")


class PopulationMap:
    def __init__(self, reading: Reading, path: Path) -> None:
        self.path = path
        self._listed: dict[tuple[str, str], str] = {}  # by pair or "", and sample
        for line, cells in _rows(reading, path):
            if "sample" not in cells or "population" not in cells:
                raise InputError(f"{place(path, line)}: give both a sample and its population.")
            key = plain_name(cells.get("pair", "")), plain_name(cells["sample"])
            if fold(self._listed.setdefault(key, cells["population"])) != fold(cells["population"]):
                raise InputError(
                    f"{place(path, line)}: {quote(cells['sample'])} is already in population "
                    f"{quote(self._listed[key])}. Remove one row, or add a pair column."
                )

    def population(self, pair: str, name: str) -> str | None:
        """Look a sample up by its name, first word, BPP's tag after ^, or an allele's animal."""
        forms = [name, name.partition(" ")[0], name.rpartition("^")[2]]
        forms += [ALLELE_SUFFIX.sub("", form) for form in forms]
        keys = ((owner, plain_name(form)) for form in forms for owner in (plain_name(pair), ""))
        return next((self._listed[key] for key in keys if key in self._listed), None)


def _rows(reading: Reading, path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """Read the map's rows. Columns with vaguer titles stand in for those with the plain ones."""
    for sample, population in product(("sample", "id", "taxon"), ("population", *_PLACES)):
        aliases = _ALIASES | {sample: "sample", population: "population"}
        try:
            sheet = read_sheet(
                reading,
                path,
                required=_COLUMNS[:2],
                optional=["pair"],
                aliases=aliases,
                names=_COLUMNS,
            )
            return iter(sheet.rows)
        except NoHeaderError as error:
            refusal = error
    if rows := _without_header(path, sheet_text(reading, path)):
        return iter(rows)
    raise refusal


def _without_header(path: Path, text: str) -> list[tuple[int, dict[str, str]]]:
    """Read two columns, and perhaps Stacks's third, of groups. A title may stand above them."""
    for separator in SEPARATORS:
        rows = [(line, list(filter(None, cells))) for line, cells in records(path, text, separator)]
        rows = [(line, cells) for line, cells in rows if cells and not is_comment(cells)]
        rows = list(dropwhile(lambda row: len(row[1]) == 1, rows))
        if rows and max(len(cells) for _, cells in rows) <= 3:
            return [(line, dict(zip(_COLUMNS[:2], cells, strict=False))) for line, cells in rows]
    return []
