"""The samples or loci that a study leaves out: a list of names, or a file of them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Literal

from dpplib.errors import InputError
from dpplib.formats.matrix import contig_of
from dpplib.study_files.entries import Entry, Source
from dpplib.text import limits
from dpplib.text.reading import (
    Reading,
    abridge,
    find_file,
    nearest_names,
    numbered_lines,
    plain_name,
    quote,
)
from dpplib.text.sheets import unguard

Key = Literal["exclude_samples", "exclude_loci"]

_FILE = re.compile(r".*\.(txt|tsv|csv|list)", re.IGNORECASE)
_TITLES = ("sample", "samples", "individual", "indv", "id", "name", "locus", "loci")
# About this many of the data's names are kept, to suggest the nearest for a mistyped name.
_MOST_KEPT = 1000


@dataclass(eq=False)
class _List:
    where: str
    names: dict[str, str]  # Each name as written, keyed by its `plain_name`.
    is_file: bool
    found: set[str] = field(default_factory=set)  # The listed names that the data have.
    met: set[str] = field(default_factory=set)  # Some of the data's names, listed or not.


class Exclusions:
    """The names listed under one key. A row's list adds to the list of the whole study."""

    def __init__(self, reading: Reading, source: Source, key: Key) -> None:
        self._reading, self._key = reading, key
        self._of_study = self._read(getattr(source.file, key), source.where((key,)), source.folder)
        self._of_rows: dict[Entry, list[_List]] = {}

    def apply_to(self, entry: Entry) -> bool:
        return bool(self._of_study or getattr(entry.row, self._key))

    def lists(self, entry: Entry, forms: Iterable[str]) -> bool:
        """Whether a name is listed in any of its forms."""
        names = set(map(plain_name, forms))
        return any(not names.isdisjoint(listed.names) for listed in self._lists_of(entry))

    def _lists_of(self, entry: Entry) -> list[_List]:
        if entry not in self._of_rows:
            self._of_rows[entry] = self._read(
                getattr(entry.row, self._key), entry.where, *entry.folders
            )
        return [*self._of_study, *self._of_rows[entry]]

    def excludes(self, entry: Entry, forms: Iterable[str]) -> bool:
        """Whether a name is listed. Unlike `lists`, this records the name for `finish`."""
        names, is_listed = list(forms), False
        for listed in self._lists_of(entry):
            matches = listed.names.keys() & map(plain_name, names)
            listed.found |= matches
            listed.met.update(names[: len(listed.met) < _MOST_KEPT])
            is_listed |= bool(matches)
        return is_listed

    def finish(self) -> None:
        """Say what was left out. A name that matches nothing is probably mistyped."""
        lists = [*self._of_study, *chain.from_iterable(self._of_rows.values())]
        found = {key for listed in lists for key in listed.found}
        written = [listed.names[key] for listed in lists for key in sorted(listed.found)]
        if written:
            self._reading.excluded[self._key.removeprefix("exclude_")] = list(
                dict.fromkeys(written)
            )
            self._reading.notes.append(
                f"Left out by `{self._key}`: {', '.join(abridge(written, 8))}."
            )
        for listed in lists:
            unknown = [name for key, name in listed.names.items() if key not in found]
            if unknown and listed.met:
                text = (
                    f"{listed.where}: {self._key} has "
                    f"{', '.join(abridge(map(quote, unknown), 3))}, "
                    f"which the data lack. {nearest_names(unknown, sorted(listed.met))}"
                )
                if listed.is_file and listed.found:  # A laboratory's list may name other animals.
                    self._reading.warnings.append(text)
                else:
                    self._reading.problems.append(f"{text} Correct the name, or remove it.")

    def _read(self, written: str | list[str] | None, where: str, *folders: Path) -> list[_List]:
        if not written:
            return []
        path = find_file(written, *folders) if isinstance(written, str) else None
        if path:
            lines = (
                line for _, line in numbered_lines(self._reading.text(path, limits.TABLE_BYTES))
            )
            names = [name for line in lines if line[0] != "#" for name in _names_in(line)]
            names = names[bool(names) and names[0].lower() in _TITLES :]
        elif isinstance(written, str) and _FILE.fullmatch(written):
            raise InputError(
                f"{where}: {self._key}: there is no file {quote(written)}. Correct the path."
            )
        else:
            names = _names_in(written) if isinstance(written, str) else written
        return [_List(where, {plain_name(name): name for name in names}, is_file=bool(path))]


def forms_of_locus(name: str, prefix: str) -> tuple[str, ...]:
    """The names by which a locus can be excluded."""
    return prefix + name, name, contig_of(name)


def _names_in(line: str) -> list[str]:
    """Take a table's first column, or all the names between commas or semicolons."""
    cells = re.split("[,;]", line.partition("\t")[0])
    return [unguard(name) for cell in cells if (name := cell.strip(' "'))]
