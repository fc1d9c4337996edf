"""Which of a pair's two populations each row of a matrix belongs to."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import permutations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.matrix import Matrix
from dpplib.sites.exclusions import Exclusions
from dpplib.sites.samples.animals import animal_names
from dpplib.sites.samples.population_maps import ALLELE_SUFFIX, PopulationMaps, forms_of
from dpplib.study_files.entries import Entry, Source
from dpplib.study_files.pools import members_of
from dpplib.text.reading import (
    Reading,
    abridge,
    file_stem,
    find_file,
    fold,
    nearest_names,
    plain_name,
    quote,
)

Groups = dict[str, np.ndarray]  # rows, by the name of their population

_NO_ROWS = np.zeros(0, int)
_ABSENT = "a second population"


class RowsOfPair(NamedTuple):
    """The rows of a matrix that belong to each of a pair's two populations."""

    first: np.ndarray  # rows of the matrix
    second: np.ndarray
    names: tuple[str, str] = ("1", "2")
    by_order: bool = False  # Whether n1 and n2, or the file's own populations, assigned the rows.


class Assigner:
    """Assigns the rows of a matrix to populations.

    In order of precedence it goes by n1 and n2, the populations of an IM file or of NEXUS traits,
    the study's rule (its pattern or map), and TAXSETs.
    """

    def __init__(self, reading: Reading, source: Source, named: Collection[str] = ()) -> None:
        rule, where = source.file.populations, source.where(("populations",))
        if rule.sheet and rule.pattern:
            raise InputError(f"{where}: populations has a sheet and a pattern. Keep one.")
        self._reading, self._in_trees = reading, set(map(plain_name, named))
        self._pattern = re.compile(rule.pattern, re.IGNORECASE) if rule.pattern else None
        self._map = None
        if rule.sheet:
            folder = source.folder
            paths = [find_file(name, folder) or folder / name for name in rule.sheets]
            self._map = PopulationMaps(reading, paths, {*_all_named(source), *named})
        self._excluded = Exclusions(reading, source, "exclude_samples")
        self._rule = "pattern" if rule.pattern else "sheet" if rule.sheet else ""
        self._seen: dict[str, dict[str, str]] = {}  # By pair: the spellings of its populations.
        self._compared: set[str] = set()
        self._present: dict[str, dict[str, set[str]]] = {}  # by pair: each population's samples
        self._unassigned: dict[str, Path] = {}
        self._unassigned_of: dict[
            str, list[str]
        ] = {}  # By pair: the unassigned samples of one file.
        self._assigned: set[str] = set()

    def split(self, entry: Entry, path: Path, matrix: Matrix) -> RowsOfPair:
        if not self._excluded.apply_to(entry):
            return self._split(entry, path, matrix)
        kept = self._kept(entry, path, matrix)
        if entry.row.n1 or entry.row.n2 or not len(kept):  # n1 and n2 count excluded rows too.
            split = self._split(entry, path, matrix)
            first, second = (rows[np.isin(rows, kept)] for rows in (split.first, split.second))
        else:
            split = self._split(entry, path, matrix.of_rows(kept))
            first, second = kept[split.first], kept[split.second]
        return split._replace(first=first, second=second)

    def populations(self, entry: Entry, path: Path, matrix: Matrix) -> Groups:
        """Give the rows of all the matrix's populations, for a taxon's tree."""
        rows = np.arange(len(matrix.names))
        by_rule = self._by_rule(entry.name_in_study, matrix.names) if self._rule else {}
        by_rule.pop("", None)
        if entry.row.population:
            groups = {entry.row.population: rows}
        else:
            groups = by_rule or self._without_nested_sets(_populations_in_file(matrix))
        kept = self._kept(entry, path, matrix) if self._excluded.apply_to(entry) else rows
        groups = {name: own[np.isin(own, kept)] for name, own in groups.items()}
        return {name: own for name, own in groups.items() if len(own)}

    def _without_nested_sets(self, sets: Groups) -> Groups:
        """Drop a TAXSET that contains another. If a tree names the larger, drop the smaller."""
        members = {name: set(rows.tolist()) for name, rows in sets.items()}
        nested = {
            smaller if plain_name(larger) in self._in_trees else larger
            for smaller, larger in permutations(sets, 2)
            if members[smaller] < members[larger]
        }
        return {name: rows for name, rows in sets.items() if name not in nested}

    def _kept(self, entry: Entry, path: Path, matrix: Matrix) -> np.ndarray:
        """The rows that `exclude_samples` leaves."""
        animals = animal_names(matrix.names, matrix.loci[0], file_stem(path))
        forms = (
            [*forms_of(name), animal] for name, animal in zip(matrix.names, animals, strict=True)
        )
        return np.flatnonzero([not self._excluded.excludes(entry, of_row) for of_row in forms])

    def _split(self, entry: Entry, path: Path, matrix: Matrix) -> RowsOfPair:
        row = entry.row
        if row.is_size_change:
            return self._one_population(entry, path, matrix)
        if row.n1 or row.n2:
            return self._checked_by_name(entry, path, matrix, _by_order(entry, path, matrix))
        if row.population:
            return self._choose(entry, path, matrix, {row.population: np.arange(len(matrix.names))})
        if self._prefers_files_populations(entry, matrix):
            return self._from_file(entry, path, matrix)
        if not self._rule:
            raise InputError(
                f"{entry.where}: nothing says which sequences of {path.name} (such as "
                f"{quote(matrix.names[0])}) are from which population. Give `populations:` a sheet "
                "or a pattern, or give n1, the number of sequences of population 1 at the top."
            )
        groups = self._by_rule(entry.name_in_study, matrix.names)
        self._note_unassigned(entry, path, matrix, groups.pop("", _NO_ROWS))
        return self._choose(entry, path, matrix, groups)

    def check_populations(self, entry: Entry) -> None:
        """Check that the pair's files hold the populations that it names."""
        present = self._present.get(fold(entry.row.pair), {})
        if not present and (lost := self._unassigned_of.get(fold(entry.row.pair))):
            raise self._no_match(entry, self._unassigned[lost[0]], lost)
        for name in members_of(entry.row.population_1, entry.row.population_2):
            if present and plain_name(name) not in map(plain_name, present):
                raise InputError(
                    f"{entry.where}: no sequence of this pair is from population {quote(name)}; "
                    f"its files hold {', '.join(abridge(present, 12))}. Correct the name. To "
                    "pool several populations, write them as [a, b]."
                )

    def _no_match(self, entry: Entry, path: Path, names: list[str]) -> InputError:
        hint = (
            nearest_names(names, self._map.samples) if self._map else f"One is {quote(names[0])}."
        )
        return InputError(
            f"{entry.where}: no name in {path.name} matches the {self._rule}. {hint} "
            f"Correct the {self._rule}."
        )

    def finish(self) -> None:
        """Warn of the samples and populations that no pair uses."""
        self._excluded.finish()
        left_out = [name for name in self._unassigned if name not in self._assigned]
        if left_out:
            self._reading.warnings.append(
                f"The {self._rule} gives no population for {len(left_out):,} sample(s), which are "
                f"left out: {', '.join(abridge(map(quote, left_out), 5))} "
                f"(as in {self._unassigned[left_out[0]].name})."
            )
        unused: dict[str, set[str]] = {}
        for present in self._present.values():
            for name, samples in present.items():
                if plain_name(name) not in self._compared:
                    unused.setdefault(name, set()).update(samples)
        if unused:
            listed = abridge((f"{name} ({len(samples)})" for name, samples in unused.items()), 12)
            self._reading.warnings.append(
                f"These populations are in no pair, and are left out: {', '.join(listed)}."
            )

    def _one_population(self, entry: Entry, path: Path, matrix: Matrix) -> RowsOfPair:
        """Take the population that population_1 names, or else a whole file of one population."""
        row, everyone = entry.row, np.arange(len(matrix.names))
        if row.n2 or row.population_2 or row.n1 not in (None, len(everyone)):
            raise InputError(
                f"{entry.where}: a size change is of one population. Leave n1, n2 and population_2 "
                "empty, and name it in population_1 if the file holds others."
            )
        groups = dict(matrix.populations)
        if self._rule and not matrix.populations_bind:
            groups = self._by_rule(entry.name_in_study, matrix.names)
        unassigned = groups.pop("", _NO_ROWS)
        if not row.population_1 and len(groups) > 1:
            raise InputError(
                f"{entry.where}: {path.name} holds the populations "
                f"{', '.join(abridge(groups, 12))}. Name one in population_1 for the size change."
            )
        if not (row.population_1 and groups):
            name = row.population_1 or row.population or next(iter(groups), "1")
            return RowsOfPair(everyone, _NO_ROWS, (name, ""))
        self._unassigned |= {matrix.names[lost]: path for lost in unassigned}
        return self._choose(entry, path, matrix, groups, names=(row.population_1, ""))

    def _prefers_files_populations(self, entry: Entry, matrix: Matrix) -> bool:
        """Whether the populations that the file names take precedence over the pattern or map."""
        if not (matrix.populations and self._rule) or matrix.weights is not None:
            return bool(matrix.populations)
        if wanted := _named(entry):
            names = set(map(plain_name, members_of(*wanted)))
            is_in_file = names <= set(map(plain_name, matrix.populations))
            is_by_rule = names <= set(
                map(plain_name, self._by_rule(entry.name_in_study, matrix.names))
            )
            if matrix.populations_bind:
                return is_in_file or not is_by_rule
            return is_in_file and not is_by_rule
        return matrix.populations_bind and len(matrix.populations) == 2

    def _from_file(self, entry: Entry, path: Path, matrix: Matrix) -> RowsOfPair:
        groups, wanted = _populations_in_file(matrix), members_of(*_named(entry) or ())
        is_named = set(map(plain_name, wanted)) & set(map(plain_name, groups))
        if matrix.populations_bind and len(groups) == 2 and not (is_named or entry.taxon):
            (one, first), (other, second) = groups.items()
            return RowsOfPair(first, second, (one, other), by_order=True)
        split = self._choose(entry, path, matrix, groups, is_whole=matrix.populations_bind)
        if shared := np.intersect1d(split.first, split.second).tolist():
            raise InputError(
                f"{entry.where}: {quote(matrix.names[shared[0]])} is in both "
                f"{' and '.join(split.names)} in {path.name}. Correct its TAXSETs."
            )
        if entry.taxon:  # The file's other populations are in other pairs.
            in_none = np.setdiff1d(range(len(matrix.names)), np.concatenate([*groups.values()]))
            if len(in_none):
                names = ", ".join(abridge((matrix.names[row] for row in in_none), 5))
                self._reading.warnings.append(
                    f"{path.name}: these sequences are in no population, and are left out: {names}."
                )
            return split
        if left := len(matrix.names) - len(split.first) - len(split.second):
            text = (
                f"{left} sequence(s) are in neither {' nor '.join(split.names)}, and are left out."
            )
            self._reading.warn("sequences in neither population", f"{path.name}: {text}")
        if not matrix.populations_bind:
            text = f"the populations are its TAXSETs {' and '.join(split.names)}."
            self._reading.note("TAXSETs as populations", f"{path.name}: {text}")
        return split._replace(by_order=True)

    def _by_rule(self, pair: str, names: list[str]) -> Groups:
        """Group the rows by the study's pattern or map. Those without a population are under ""."""
        found = self._map.populations(pair, names) if self._map else list(map(self._matched, names))
        if self._pattern and _are_allele_suffixes(names, found):
            # The pattern matched the suffix of an allele, but may be meant for the field before it.
            of_animals = [self._matched(ALLELE_SUFFIX.sub("", name)) for name in names]
            if all(of_animals) and 1 < len(set(of_animals)) < len(names) / 2:
                found = of_animals
            else:
                self._reading.warn(
                    "populations that look like alleles",
                    f"the pattern puts {quote(names[0])} in population {quote(found[0])}, which "
                    "looks like the number of an allele. Check the pattern.",
                )
        spellings: dict[str, str] = {}
        groups: dict[str, list[int]] = {}
        for row, population in enumerate(found):
            groups.setdefault(spellings.setdefault(fold(population), population), []).append(row)
        return {name: np.array(rows) for name, rows in groups.items()}

    def _matched(self, name: str) -> str:
        assert self._pattern is not None
        # Stacks writes a sample's name in brackets.
        forms = name, ALLELE_SUFFIX.sub("", name), f"[{name}]"
        return next((match[1] or "" for form in forms if (match := self._pattern.search(form))), "")

    def _note_unassigned(self, entry: Entry, path: Path, matrix: Matrix, rows: np.ndarray) -> None:
        lost = [matrix.names[row] for row in rows]
        if lost and not _named(entry):
            if len(lost) == len(matrix.names):
                raise self._no_match(entry, path, lost)
            hint = f"{nearest_names(lost, self._map.samples)} " if self._map else ""
            raise InputError(
                f"{entry.where}: the {self._rule} gives no population for "
                f"{', '.join(abridge(map(quote, lost), 5))} in {path.name}. {hint}Correct "
                f"the {self._rule}, or leave such sequences out: by `exclude_samples`, or by "
                "naming the pair's two populations."
            )
        self._unassigned_of[fold(entry.row.pair)] = lost
        self._unassigned |= {name: path for name in lost if name not in self._unassigned}
        self._assigned.update(set(matrix.names) - set(lost))

    def _choose(
        self,
        entry: Entry,
        path: Path,
        matrix: Matrix,
        groups: Groups,
        *,
        is_whole: bool = True,
        names: tuple[str, str] | None = None,
    ) -> RowsOfPair:
        """Choose the two populations that the study names, or else the only two, alphabetically."""
        pair, names = fold(entry.row.pair), names or _named(entry)
        for name, rows in groups.items():
            samples = self._present.setdefault(pair, {}).setdefault(name, set())
            samples.update(matrix.names[row] for row in rows)
        if names is None:
            seen = self._seen.setdefault(pair, {})
            seen |= {fold(name): name for name in groups if fold(name) not in seen}
            if len(seen) > 2:
                raise _too_many(entry, path, seen, groups, matrix)
            one, other, *_ = *(seen[key] for key in sorted(seen)), _ABSENT, _ABSENT
            names = one, other
        self._compared.update(map(plain_name, members_of(*names) if is_whole else groups))
        first, second = (_rows_of(name, groups) for name in names)
        return RowsOfPair(first, second, names)

    def _checked_by_name(
        self, entry: Entry, path: Path, matrix: Matrix, split: RowsOfPair
    ) -> RowsOfPair:
        """Let the names overrule the order, if they give two populations of the stated sizes."""
        groups = self._by_rule(entry.name_in_study, matrix.names) if self._rule else {}
        groups.pop("", None)
        mixed = [name for name, rows in groups.items() if rows[0] < len(split.first) <= rows[-1]]
        if not mixed or len(groups) < 2:
            return split
        text = (
            f"{path.name} ({entry.row.pair}): n1 and n2 say that its first {len(split.first)} "
            f"sequences are population 1, but by the {self._rule} that order mixes up {mixed[0]}"
        )
        sizes = [len(split.first), len(split.second)]
        if sorted(map(len, groups.values())) != sorted(sizes):
            self._reading.warn("orders that contradict the names", f"{text}. The order is used.")
            return split
        self._reading.warn("orders that contradict the names", f"{text}. The names are used.")
        one, other = sorted(groups, key=lambda name: (len(groups[name]) != sizes[0], fold(name)))
        return RowsOfPair(groups[one], groups[other], (one, other))


def _populations_in_file(matrix: Matrix) -> Groups:
    """The populations that the file names. A TAXSET of all its sequences is no population."""
    return {
        name: rows
        for name, rows in matrix.populations.items()
        if matrix.populations_bind or len(rows) < len(matrix.names)
    }


def _rows_of(population: str, groups: Groups) -> np.ndarray:
    """Find the rows of a population, or of all those in a pool."""
    by_name = {plain_name(name): rows for name, rows in groups.items()}
    members = map(plain_name, members_of(population))
    parts = [by_name[name] for name in members if name in by_name] or [_NO_ROWS]
    return parts[0] if len(parts) == 1 else np.unique(np.concatenate(parts))


def _named(entry: Entry) -> tuple[str, str] | None:
    one, other = entry.row.population_1, entry.row.population_2
    if not (one or other):
        return None
    if not (one and other) or fold(one) == fold(other):
        raise InputError(f"{entry.where}: give two names in population_1 and population_2.")
    if both := set(map(fold, members_of(one))) & set(map(fold, members_of(other))):
        raise InputError(
            f"{entry.where}: {quote(min(both))} is in both population_1 and population_2. "
            "Remove it from one."
        )
    return one, other


def _all_named(source: Source) -> set[str]:
    rule, rows = source.file.populations, [entry.row for entry in source.entries]
    names = [name for names in rule.pairs.values() for name in names]
    names += filter(None, [rule.population_1, rule.population_2])
    names += filter(None, (name for row in rows for name in (row.population_1, row.population_2)))
    return set(members_of(*names))


def _by_order(entry: Entry, path: Path, matrix: Matrix) -> RowsOfPair:
    row, count = entry.row, len(matrix.names)
    n1 = row.n1 or count - (row.n2 or 0)
    if not 0 < n1 < count or (row.n2 and n1 + row.n2 != count):
        stated = f"n1 + n2 is {n1 + row.n2}" if row.n1 and row.n2 else f"n1 is {n1}"
        raise InputError(
            f"{entry.where}: {stated}, but {path.name} holds {count} sequences. Correct n1 or "
            "n2, or add the missing sequences. The first n1 sequences are population 1."
        )
    return RowsOfPair(np.arange(n1), np.arange(n1, count), by_order=True)


def _are_allele_suffixes(names: list[str], found: list[str]) -> bool:
    """Whether each name occurs twice apart from an allele suffix, and `found` has such suffixes."""
    is_suffix = len(set(found)) == 2 and all(
        ALLELE_SUFFIX.fullmatch(f"_{end}") for end in set(found)
    )
    return is_suffix and set(Counter(ALLELE_SUFFIX.sub("", name) for name in names).values()) == {2}


def _too_many(
    entry: Entry, path: Path, seen: dict[str, str], groups: Groups, matrix: Matrix
) -> InputError:
    counts = {fold(name): len({matrix.names[row] for row in rows}) for name, rows in groups.items()}
    listed = abridge((f"{name} ({counts.get(key, 0)})" for key, name in seen.items()), 12)
    one, other, *_ = seen.values()
    return InputError(
        f"{entry.where}: with {path.name} the pair has more than two populations: "
        f"{', '.join(listed)}. Name the two to compare, under `populations:` as "
        f"`pairs: {{{entry.row.pair}: [{one}, {other}]}}`, or in the columns population_1 and "
        "population_2 of a sheet; other sequences are then left out. To date all their splits, set "
        "`trees: auto`."
    )
