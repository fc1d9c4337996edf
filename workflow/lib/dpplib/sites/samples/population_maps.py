"""A map from samples to their populations: with a header, or as Stacks, pixy and BPP write it."""

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from dpplib.errors import InputError
from dpplib.sites.samples.map_table import MapTable
from dpplib.text.reading import Reading, fold, place, plain_name, quote

ALLELE_SUFFIX = re.compile(r"(?i)([_.\-/| ](allele|hap|h|a)?_?[012]|[_.\-/| ]?[ab])$")

_OF_A_FILE = re.compile(
    r"(?i)^.*[/\\]|([._](sorted|sort|dedup|rmdup|markdup|trimmed|merged|recal|r?[12]))*"
    r"\.(bam|sam|cram|fastq|fq|fasta|fa|g\.vcf|vcf)(\.gz)?$"
)
_SEPARATOR = re.compile(r"[\W_]")

# Maps the plain names of a pair ("" for any pair) and a sample to the sample's name as written and
# its population.
Listed = dict[tuple[str, str], tuple[str, str]]


def forms_of(name: str) -> list[str]:
    """List the forms under which a map may list a sample.

    They are its name, its first word and BPP's tag after ^, each also without an allele suffix.
    """
    forms = [name, name.partition(" ")[0], name.rpartition("^")[2]]
    return forms + [ALLELE_SUFFIX.sub("", form) for form in forms]


class PopulationMap:
    """One map file. `named` has the populations that the study names, to find their column by."""

    def __init__(self, reading: Reading, path: Path, named: Collection[str]) -> None:
        self._reading, self._table, self._named = reading, MapTable(reading, path), named
        self._by_column: dict[int, Listed] = {}
        self._cells = {
            column: {plain_name(_OF_A_FILE.sub("", cell)) for cell in self._table.cells(column)}
            | set(map(plain_name, self._table.cells(column)))
            for column in self._table.sample_columns
        }
        if not self.samples:
            raise InputError(
                f"{path}: the map names no sample. Fill in its column of samples; if that has "
                "formulas, save their values."
            )

    @property
    def samples(self) -> list[str]:
        return [cell for column in self._cells for cell in self._table.cells(column)]

    def populations(self, pair: str, names: Sequence[str]) -> list[str]:
        """Look up each sample's population, or "" if it isn't listed.

        Partial matches of names are tried only if no name matches in full.
        """
        for is_loose in (False, True):
            forms = [
                [*map(plain_name, _loose_forms(name) if is_loose else forms_of(name))]
                for name in names
            ]
            matches = {
                column: sum(not cells.isdisjoint(of_name) for of_name in forms)
                for column, cells in self._cells.items()
            }
            if matches[best := max(matches, key=matches.__getitem__)]:
                listed, owners = self._listed(best), (plain_name(pair), "")
                keys = (
                    [(owner, form) for form in of_name for owner in owners] for of_name in forms
                )
                found = [
                    next((listed[key] for key in of_name if key in listed), ("", ""))
                    for of_name in keys
                ]
                self._note_looseness(names, [sample for sample, _ in found])
                return [population for _, population in found]
        return [""] * len(names)

    def _listed(self, column: int) -> Listed:
        if column not in self._by_column:
            exact: Listed = {}
            for line, pair, sample, population in self._table.rows(column, self._named):
                _, known = exact.setdefault(
                    (plain_name(pair), plain_name(sample)), (sample, population)
                )
                if fold(known) != fold(population):
                    raise InputError(
                        f"{place(self._table.path, line)}: {quote(sample)} is already in "
                        f"population {quote(known)}. Remove one row, or add a pair column."
                    )
            self._by_column[column] = _without_file_endings(exact) | exact
        return self._by_column[column]

    def _note_looseness(self, names: Sequence[str], samples: Sequence[str]) -> None:
        for name, sample in zip(names, samples, strict=True):
            if sample and plain_name(sample) not in map(plain_name, forms_of(name)):
                text = f"names match only in part: {quote(name)} is taken for {quote(sample)}."
                self._reading.note("names that match in part", f"{self._table.path.name}: {text}")
                return


class PopulationMaps:
    """All of a study's maps. For each pair, a map named for that pair takes precedence."""

    def __init__(self, reading: Reading, paths: Sequence[Path], named: Collection[str]) -> None:
        self._maps = {path: PopulationMap(reading, path, named) for path in paths}

    @property
    def samples(self) -> list[str]:
        return [sample for one in self._maps.values() for sample in one.samples]

    def populations(self, pair: str, names: Sequence[str]) -> list[str]:
        found = {path: one.populations(pair, names) for path, one in self._maps.items()}
        as_a_word = re.compile(rf"(?<![^\W_]){re.escape(plain_name(pair))}(?![^\W_])")
        own = {
            path: populations
            for path, populations in found.items()
            if as_a_word.search(plain_name(path.name)) and any(populations)
        }
        return [_agreed(name, number, own or found) for number, name in enumerate(names)]


def _agreed(name: str, number: int, found: Mapping[Path, list[str]]) -> str:
    said = {path: populations[number] for path, populations in found.items() if populations[number]}
    if len(set(map(fold, said.values()))) > 1:
        both = " but ".join(f"{quote(its)} in {path.name}" for path, its in said.items())
        raise InputError(
            f"{next(iter(said))}: the population of {quote(name)} is {both}. Make the maps agree, "
            "or give them a column `pair`."
        )
    return next(iter(said.values()), "")


def _without_file_endings(exact: Listed) -> Listed:
    """Key the samples that are listed as files, such as a1.sorted.bam, by their bare names.

    A bare name is left out if its files are in different populations.
    """
    bare: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for (pair, _), (sample, population) in exact.items():
        bare.setdefault((pair, plain_name(_OF_A_FILE.sub("", sample))), []).append(
            (sample, population)
        )
    return {key: rows[0] for key, rows in bare.items() if len({fold(one) for _, one in rows}) == 1}


def _loose_forms(name: str) -> list[str]:
    """List a name's forms for partial matching.

    First come its forms without a file's folder and endings. Then come the parts left by cutting
    fields, such as a locus, off either end, longest first.
    """
    forms = forms_of(_OF_A_FILE.sub("", name))
    cuts = [(form, found.start()) for form in forms for found in _SEPARATOR.finditer(form)]
    parts = [part for form, at in cuts for part in (form[at + 1 :], form[:at])]
    # A bare number is not used, because it could as well be the number of the locus.
    return forms + sorted(
        (part for part in parts if part and not part.isdecimal()), key=len, reverse=True
    )
