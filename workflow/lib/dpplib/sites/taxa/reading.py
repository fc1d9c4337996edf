"""Read the files of taxa with all their populations, before any pair is chosen from them."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.detect import read_data_file
from dpplib.formats.matrix import DataFile, Matrix, contig_of
from dpplib.sites.exclusions import Exclusions, forms_of_locus
from dpplib.sites.measure import FileOfRows, FilesRead, files_of_rows, locus_to_take, stacked
from dpplib.sites.samples.populations import Assigner, Groups
from dpplib.sites.tally import ONLY_LOCUS
from dpplib.sites.taxa.differences import Differences
from dpplib.study_files.entries import Entry, Source
from dpplib.text import limits
from dpplib.text.reading import Reading, abridge, fold, plain_name

# At most this many calls, of a byte each, stay in memory. Further files are read a second time for
# their pairs.
_MOST_CALLS_KEPT = 200_000_000


class _OnePopulation(NamedTuple):
    """A whole file with one population of a locus. Other files may hold the others."""

    entry: Entry
    population: str
    matrix: Matrix


class TaxonReader:
    """Reads the files of taxa. `named` has the populations that the study's trees name."""

    def __init__(self, reading: Reading, source: Source, named: Collection[str]) -> None:
        self.differences: dict[str, Differences] = {}  # by the taxon's folded name
        # The plain names of each row's populations.
        self.populations_of: dict[Entry, set[str]] = {}
        self.files_read: FilesRead = {}
        self._reading, self._source = reading, source
        silent_reading = Reading()  # The user is told of samples and loci when the pairs are read.
        silent_reading.encoding = reading.encoding
        self._assigner = Assigner(silent_reading, source, named)
        self._excluded = Exclusions(silent_reading, source, "exclude_loci")
        self._calls_kept = 0
        self._prefixes: dict[Path, str] = {}
        # These files are keyed by taxon and locus.
        self._single_population_files: dict[tuple[str, str], list[_OnePopulation]] = {}

    def read(self, paths: Mapping[Entry, Path], taxa: Collection[str]) -> None:
        """Read the rows of those taxa, which are given by their folded names, among all `paths`."""
        # In exclude_loci, 2:7 is locus 7 of the second file whose loci are numbered. Any of the
        # study's files may be one of those, so all must then be opened.
        needs_all = any(map(self._excluded.apply_to, paths))
        for file in files_of_rows(self._source, paths):
            entries = [entry for entry in file.entries if fold(entry.row.pair) in taxa]
            if entries or needs_all:
                data = read_data_file(self._reading, file.path, file.how, file.wanted)
                if data.numbered_loci:
                    self._prefixes.setdefault(file.path, f"{len(self._prefixes) + 1}:")
                self._read(file, data, entries)
        for (taxon, _), files in self._single_population_files.items():
            self._join(taxon, files)

    def _read(self, file: FileOfRows, data: DataFile, entries: list[Entry]) -> None:
        matrices, prefix = self._keeping(file, data), self._prefixes.get(file.path, "")
        head = list(islice(matrices, 2))
        is_one_locus = len(head) == 1 and len(head[0].loci) == 1
        for matrix in chain(head, matrices):
            for entry in entries:
                locus = "" if is_one_locus else locus_to_take(entry, data)
                if matrix.weights is None and (share := self._share(entry, matrix, locus, prefix)):
                    groups = self._populations(entry, file.path, data, share)
                    self._add(entry, share, groups, is_whole_file=len(head) == 1)

    def _keeping(self, file: FileOfRows, data: DataFile) -> Iterator[Matrix]:
        """Yield the file's matrices, and keep them for its pairs if _MOST_CALLS_KEPT allows."""
        kept: list[Matrix] = []
        calls = self._calls_kept
        for matrix in data.matrices:
            calls += matrix.calls.size
            kept.append(matrix)
            if calls > _MOST_CALLS_KEPT:
                kept.clear()
            yield matrix
        if calls <= _MOST_CALLS_KEPT:
            self._calls_kept = calls
            self.files_read[file.path, file.how, file.wanted] = replace(data, matrices=kept)

    def _share(self, entry: Entry, matrix: Matrix, locus: str, prefix: str) -> Matrix | None:
        """The loci that the row takes, and that the study does not exclude."""
        if not (locus or self._excluded.apply_to(entry)):
            return matrix
        own_name = entry.row.locus or ONLY_LOCUS
        wanted = [
            index
            for index, name in enumerate(matrix.loci)
            if locus in ("", fold(name), fold(contig_of(name)))
            and not self._excluded.lists(entry, forms_of_locus(name or own_name, prefix))
        ]
        return matrix.only(*wanted) if wanted else None

    def _populations(self, entry: Entry, path: Path, data: DataFile, matrix: Matrix) -> Groups:
        if not data.two_rows_a_sample:
            return self._assigner.populations(entry, path, matrix)
        samples = self._assigner.populations(entry, path, replace(matrix, names=matrix.names[::2]))
        return {name: np.append(2 * rows, 2 * rows + 1) for name, rows in samples.items()}

    def _add(self, entry: Entry, matrix: Matrix, groups: Groups, *, is_whole_file: bool) -> None:
        self.populations_of.setdefault(entry, set()).update(map(plain_name, groups))
        taxon = fold(entry.row.pair)
        if is_whole_file and len(groups) == 1:
            ((name, rows),) = groups.items()
            key = taxon, fold(entry.row.locus or "")
            self._single_population_files.setdefault(key, []).append(
                _OnePopulation(entry, name, matrix.of_rows(rows))
            )
        elif groups:
            self._count(taxon, matrix, groups)

    def _join(self, taxon: str, files: list[_OnePopulation]) -> None:
        """Join the files of one locus."""
        first = files[0]
        for file in files:
            if file.matrix.widths.tolist() != first.matrix.widths.tolist():
                raise InputError(
                    f"{file.entry.where}: {file.entry.row.file} has {file.matrix.calls.shape[1]} "
                    f"sites, but {first.entry.row.file}, of the same taxon and locus, has "
                    f"{first.matrix.calls.shape[1]}. Align all the populations together."
                )
        labels = np.array([one.population for one in files for _ in one.matrix.names])
        groups = {one.population: np.flatnonzero(labels == one.population) for one in files}
        self._count(taxon, stacked([one.matrix for one in files]), groups)

    def _count(self, taxon: str, matrix: Matrix, groups: Groups) -> None:
        differences = self.differences.setdefault(taxon, Differences())
        _check_count(self._source, [*differences.populations, *groups])
        differences.add(matrix, groups)


def _check_count(source: Source, populations: Iterable[str]) -> None:
    distinct = {plain_name(name): name for name in populations}
    if len(distinct) > limits.POPULATIONS:
        raise InputError(
            f"{source.where(('trees',))}: a taxon has {len(distinct):,} populations or more, such "
            f"as {', '.join(abridge(distinct.values(), 3))}, but the limit is "
            f"{limits.POPULATIONS}. Check the map or the pattern, or join some populations."
        )
