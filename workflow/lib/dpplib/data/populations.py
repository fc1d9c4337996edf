"""Which of a pair's two populations each sequence belongs to."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dpplib.data.formats.locus import Locus
from dpplib.data.reading import Reading, abridge, find_file, fold, place, quote
from dpplib.data.sheets import read_sheet
from dpplib.data.source import Entry, Source
from dpplib.errors import InputError

_ALIASES = {"individual": "sample", "sequence": "sample", "name": "sample", "pop": "population"}
_COLUMNS = ("sample", "population", "pair")


@dataclass
class Split:
    first: np.ndarray  # the sequences' places in the locus
    second: np.ndarray
    names: tuple[str, str] = ("1", "2")


class Assigner:
    def __init__(self, reading: Reading, source: Source) -> None:
        rule, where = source.file.populations, source.where(("populations",))
        if rule.sheet and rule.pattern:
            raise InputError(f"{where}: populations has a sheet and a pattern. Keep one.")
        self._pattern = re.compile(rule.pattern, re.IGNORECASE) if rule.pattern else None
        self._listed: dict[tuple[str, str], str] = {}  # (pair or "", sample): population
        if rule.sheet:
            folder = source.path.parent
            self._read_sheet(reading, find_file(rule.sheet, folder) or folder / rule.sheet)
        self._seen: dict[str, dict[str, str]] = {}  # by pair: its populations' spellings

    def _read_sheet(self, reading: Reading, path: Path) -> None:
        sheet = read_sheet(
            reading,
            path,
            required=_COLUMNS[:2],
            optional=["pair"],
            aliases=_ALIASES,
            names=_COLUMNS,
        )
        for line, cells in sheet.rows:
            if "sample" not in cells or "population" not in cells:
                raise InputError(f"{place(path, line)}: give both a sample and its population.")
            key = _plain(cells.get("pair", "")), _plain(cells["sample"])
            if fold(self._listed.setdefault(key, cells["population"])) != fold(cells["population"]):
                raise InputError(
                    f"{place(path, line)}: {quote(cells['sample'])} is already in population "
                    f"{quote(self._listed[key])}. Remove one row, or add a pair column."
                )

    def split(self, entry: Entry, path: Path, locus: Locus) -> Split:
        """By name if the study has a rule and the row no size; else by order."""
        row = entry.row
        if (self._pattern or self._listed) and not (row.n1 or row.n2 or locus.n1):
            return self._by_name(entry, path, locus)
        count = len(locus.names)
        n1 = row.n1 or (count - row.n2 if row.n2 else locus.n1)
        if n1 is None:
            raise InputError(
                f"{entry.where}: nothing says which sequences of {path.name} (such as "
                f"{quote(locus.names[0])}) are from which population. Give `populations:` a sheet "
                "or a pattern, or give n1, the number of sequences of population 1 at the top."
            )
        if not 0 < n1 < count or (row.n2 and n1 + row.n2 != count):
            stated = f"n1 + n2 is {n1 + row.n2}" if row.n1 and row.n2 else f"n1 is {n1}"
            raise InputError(
                f"{entry.where}: {stated}, but {path.name} holds {count} sequences. Correct n1 or "
                "n2, or add the missing sequences. The first n1 sequences are population 1."
            )
        return Split(np.arange(n1), np.arange(n1, count))

    def _population(self, pair: str, name: str) -> str | None:
        if self._pattern:
            return (match[1] or None) if (match := self._pattern.search(name)) else None
        samples = _plain(name), _plain(name.partition(" ")[0])
        keys = [(owner, sample) for sample in samples for owner in (_plain(pair), "")]
        return next((self._listed[key] for key in keys if key in self._listed), None)

    def _by_name(self, entry: Entry, path: Path, locus: Locus) -> Split:
        row = entry.row
        found = [self._population(row.pair, name) for name in locus.names]
        labels = np.array([fold(population or "") for population in found])
        if row.population_1 or row.population_2:
            names = row.population_1 or "", row.population_2 or ""
            if not all(names) or fold(names[0]) == fold(names[1]):
                raise InputError(f"{entry.where}: give two names in population_1 and population_2.")
            first, second = (np.flatnonzero(labels == fold(name)) for name in names)
            return Split(first, second, names)
        seen = self._seen.setdefault(fold(row.pair), {})
        for population in filter(None, found):
            seen.setdefault(fold(population), population)
        self._check(entry, path, locus, found, seen)
        keys = [*sorted(seen), "\0", "\0"]
        first, second = (np.flatnonzero(labels == key) for key in keys[:2])
        return Split(first, second, (seen[keys[0]], seen.get(keys[1], "a second population")))

    def _check(
        self, entry: Entry, path: Path, locus: Locus, found: list[str | None], seen: dict[str, str]
    ) -> None:
        problems = []
        if len(seen) > 2:
            counts = Counter(fold(population) for population in found if population)
            listed = abridge((f"{name} ({counts[key]})" for key, name in seen.items()), 12)
            problems.append(
                f"{entry.where}: with {path.name} the pair has more than two populations: "
                f"{', '.join(listed)}. Name the two to compare in the columns population_1 and "
                "population_2 of a sheet of alignments; other sequences are then left out."
            )
        if lost := [quote(name) for name, one in zip(locus.names, found, strict=True) if not one]:
            rule = "pattern" if self._pattern else "sheet"
            problems.append(
                f"{entry.where}: the {rule} gives no population for {', '.join(abridge(lost, 5))} "
                f"in {path.name}. Correct the {rule}, or name population_1 and population_2 to "
                "leave such sequences out."
            )
        if problems:
            raise InputError(*problems)


def _plain(name: str) -> str:
    """NEXUS and PHYLIP write a name's spaces as underscores."""
    return "_".join(fold(name).split())
