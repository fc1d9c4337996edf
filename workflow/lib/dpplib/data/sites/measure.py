"""Read each of a study's files once, for all the rows that name it."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dpplib.data.formats import pattern_counts
from dpplib.data.formats.detect import DEFAULT_WINDOW, HowToCut, read_data_file
from dpplib.data.formats.matrix import Matrix
from dpplib.data.sites import alignment_warnings, genotypes
from dpplib.data.sites.loci import Measured, measured_loci
from dpplib.data.sites.populations import Assigner, Split
from dpplib.data.sites.sequences import MOST_CALLS, MOST_LOCI
from dpplib.data.sites.tally import Tally, one_above_another
from dpplib.data.study.source import Entry, Source
from dpplib.data.text import limits
from dpplib.data.text.reading import Reading, abridge, fold, plain_name, quote
from dpplib.errors import InputError

_SIMILAR_RATES = 1.5


class _Half(NamedTuple):
    """A file with only one of the pair's populations."""

    tally: Tally
    matrix: Matrix
    population: str


def measure_files(
    reading: Reading, source: Source, files: Iterable[tuple[Entry, Path]]
) -> dict[Entry, Measured]:
    """Measure each entry that has a usable locus. Problems are kept in `reading`."""
    measurer = _Measurer(reading, source)
    by_file: dict[tuple[Path, HowToCut], list[Entry]] = {}
    for entry, path in files:
        by_file.setdefault((path, _how_to_cut(entry, source)), []).append(entry)
    for (path, how), entries in by_file.items():
        with reading.collecting():
            measurer.read(path, how, entries)
    return measurer.finish()


def _how_to_cut(entry: Entry, source: Source) -> HowToCut:
    """Choose the size of a locus. A mitochondrial genome or a Y chromosome is one locus."""
    row = entry.row
    recombines = (row.ploidy or 1) >= genotypes.LEAST_DIPLOID_PLOIDY
    window = row.window or (DEFAULT_WINDOW if recombines else limits.WINDOW)
    for_likelihood = recombines and source.file.analysis.curves == "likelihood"
    return HowToCut(row.charsets != "ignore", window, row.window, for_likelihood)


class _Measurer:
    def __init__(self, reading: Reading, source: Source) -> None:
        self._reading, self._assigner = reading, Assigner(reading, source)
        self._missing = source.file.missing
        self._tallies: list[Tally] = []
        self._loci: Counter[str] = Counter()  # read so far, by pair
        self._calls: Counter[str] = Counter()
        self._halves: dict[tuple[str, str], list[_Half]] = {}

    def read(self, path: Path, how: HowToCut, entries: list[Entry]) -> None:
        wanted = frozenset(fold(entry.row.locus or "") for entry in entries)
        data = read_data_file(self._reading, path, how, wanted)
        matrices = iter(data.matrices)
        head = list(islice(matrices, 2))
        tallies = [Tally(entry, path, replace(data, matrices=())) for entry in entries]
        is_one_locus = len(head) == 1 and len(head[0].loci) == 1
        by_locus: dict[str, list[Tally]] = {}
        for tally in tallies:
            takes_all = is_one_locus or tally.entry.locus_is_guess
            locus = "" if takes_all else fold(tally.entry.row.locus or "")
            by_locus.setdefault(locus, []).append(tally)
        failed: set[Entry] = set()
        is_whole_file, example = len(head) == 1, ""
        for matrix in chain(_emptying(head), matrices):
            example = matrix.loci[0]
            for tally, share in _shares(by_locus, matrix):
                if is_one_locus:
                    share = replace(share, loci=[tally.entry.row.locus or share.loci[0]])
                if tally.entry not in failed:
                    failed.add(tally.entry)
                    with self._reading.collecting():
                        self._add(tally, share, is_whole_file)
                        failed.remove(tally.entry)
        for tally in tallies:
            if tally.parts and tally.entry not in failed:
                self._tallies.append(tally)
            elif tally.entry not in failed:
                self._reading.problems.append(_no_such_locus(tally, example))

    def _add(self, tally: Tally, matrix: Matrix, is_whole_file: bool) -> None:
        entry, data = tally.entry, tally.data
        if entry.row.n_loci:
            raise InputError(f"{entry.where}: n_loci is for rows without a file. Remove one.")
        split = self._split(tally, matrix)
        lacks_one = (len(split.first) == 0) != (len(split.second) == 0)
        if is_whole_file and lacks_one and not entry.row.is_size_change:
            rows = np.concatenate([split.first, split.second])
            sampled = replace(
                matrix, names=[matrix.names[i] for i in rows], calls=matrix.calls[rows]
            )
            half = _Half(tally, sampled, split.names[len(split.first) == 0])
            key = fold(entry.row.pair), fold(entry.row.locus or "")
            self._halves.setdefault(key, []).append(half)
        where = f"{tally.path.name} ({entry.row.pair})"
        if not (data.two_rows_a_sample or matrix.populations_bind):
            split = alignment_warnings.without_repeats(self._reading, where, matrix, split)
        is_legacy = self._missing == "drop_columns"
        alignment_warnings.warn_of_letters(self._reading, where, matrix, is_legacy)
        self._count(tally, matrix, split)

    def _split(self, tally: Tally, matrix: Matrix) -> Split:
        if not tally.data.two_rows_a_sample:
            return self._assigner.split(tally.entry, tally.path, matrix)
        samples = replace(matrix, names=matrix.names[::2])
        split = self._assigner.split(tally.entry, tally.path, samples)
        first, second = (np.ravel([2 * rows, 2 * rows + 1], order="F") for rows in split[:2])
        return split._replace(first=first, second=second)

    def _count(self, tally: Tally, matrix: Matrix, split: Split) -> None:
        row = tally.entry.row
        rows, pair = np.concatenate(split[:2]), fold(row.pair)
        if tally.holds_sequences and tally.data.format != "VCF":
            where = f"{tally.path.name} ({row.pair})"
            alignment_warnings.warn_of_misalignment(self._reading, where, matrix, rows)
        self._loci[pair] += len(matrix.loci)
        self._calls[pair] += len(rows) * matrix.calls.shape[1]
        is_small = self._loci[pair] <= MOST_LOCI and self._calls[pair] <= MOST_CALLS
        can_have_trees = tally.holds_sequences and tally.data.format != pattern_counts.FORMAT
        tally.add(matrix, split, self._missing, keeps_calls=is_small and can_have_trees)

    def finish(self) -> dict[Entry, Measured]:
        for halves in self._halves.values():
            with self._reading.collecting():
                self._join(halves)
        by_pair: dict[str, list[Tally]] = {}
        for tally in self._tallies:
            by_pair.setdefault(fold(tally.entry.row.pair), []).append(tally)
        measured: dict[Entry, Measured] = {}
        for tallies in by_pair.values():
            with self._reading.collecting():
                self._check_populations(tallies)
                measured |= measured_loci(self._reading, tallies, self._missing)
        self._assigner.finish()
        self._report_mutation_rates()
        return measured

    def _join(self, halves: list[_Half]) -> None:
        """Join two files that each hold one population of a locus."""
        names = sorted(
            {plain_name(half.population): half.population for half in halves}.values(), key=fold
        )
        if len(names) != 2:
            return
        tally, matrix = halves[0].tally, halves[0].matrix
        for half in halves:
            if half.matrix.widths.tolist() != matrix.widths.tolist():
                raise InputError(
                    f"{half.tally.entry.where}: {half.tally.path.name} has "
                    f"{half.matrix.calls.shape[1]} sites, but {tally.path.name}, of the same pair "
                    f"and locus, has {matrix.calls.shape[1]}. Align the two populations together."
                )
        stated = tally.entry.row.population_1, tally.entry.row.population_2
        one, other = (stated[0], stated[1]) if stated[0] and stated[1] else names
        labels = [plain_name(half.population) for half in halves for _ in half.matrix.names]
        first, second = (
            np.flatnonzero(np.array(labels) == plain_name(name)) for name in (one, other)
        )
        joined = Tally(tally.entry, tally.path, tally.data)
        whole = one_above_another([half.matrix for half in halves])
        self._count(joined, whole, Split(first, second, (one, other)))
        parts = {half.tally.entry for half in halves}
        self._tallies = [kept for kept in self._tallies if kept.entry not in parts] + [joined]

    def _check_populations(self, tallies: list[Tally]) -> None:
        entry = tallies[0].entry
        present = self._assigner.populations_of(entry.row.pair)
        for name in filter(None, (entry.row.population_1, entry.row.population_2)):
            if present and plain_name(name) not in map(plain_name, present):
                raise InputError(
                    f"{entry.where}: no sequence of this pair is from population {quote(name)}; "
                    f"its files hold {', '.join(abridge(present, 12))}. Correct the name."
                )

    def _report_mutation_rates(self) -> None:
        """Say that the rates in IM files are not used: the study's column `rate` overrules them."""
        given = [
            (part.loci[0], part.mutation_rate, tally.entry.row.known_rate)
            for tally in self._tallies
            for part in tally.parts
            if part.mutation_rate
        ]
        if not given:
            return
        listed = ", ".join(abridge((f"{locus} {rate:.3g}" for locus, rate, _ in given), 8))
        text = f"The IM files give mutation rates, which are not used: per site and year, {listed}."
        at_rate_1 = [rate / multiplier for _, rate, multiplier in given]
        if max(at_rate_1) > _SIMILAR_RATES * min(at_rate_1):
            self._reading.warnings.append(f"{text} Give each locus a row, and its relative `rate`.")
        else:
            self._reading.notes.append(f"{text} Set `mutation_rate` to get times in years.")


def _emptying(matrices: list[Matrix]) -> Iterator[Matrix]:
    """Yield the matrices and empty the list, so that none stays in memory after its turn."""
    while matrices:
        yield matrices.pop(0)


def _shares(by_locus: dict[str, list[Tally]], matrix: Matrix) -> Iterator[tuple[Tally, Matrix]]:
    """Pair each tally with the part of the matrix that it wants. Those under "" want all."""
    for tally in by_locus.get("", []):
        yield tally, matrix
    for locus, name in enumerate(matrix.loci if any(by_locus) else ()):
        for tally in by_locus.get(fold(name), []) if name else ():
            yield tally, matrix.only(locus)


def _no_such_locus(tally: Tally, example: str) -> str:
    if not example:
        return f"{tally.entry.where}: {tally.path.name} holds no locus that can be used. Check it."
    return (
        f"{tally.entry.where}: {tally.path.name} holds several loci, such as {quote(example)}, but "
        f"none named {quote(tally.entry.row.locus)}. Name one of them, or none to use them all."
    )
