"""Read each of a study's files once, for all the rows that name it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.detect import DEFAULT_WINDOW, HowToCut, open_vcf, read_data_file
from dpplib.formats.matrix import DataFile, Matrix, contig_of
from dpplib.formats.vcf import text
from dpplib.formats.vcf.reader import FORMAT as VCF
from dpplib.formats.vcf.reader import Vcf, share_a_locus
from dpplib.model.layout import LEAST_DIPLOID_PLOIDY
from dpplib.runtime.machine import available_cores
from dpplib.sites import alignment_warnings, genotypes
from dpplib.sites.audit.misalignment import misalignments_in
from dpplib.sites.exclusions import Exclusions, forms_of_locus
from dpplib.sites.loci import Measured, evidence_of_pair, measured_loci
from dpplib.sites.pair_data import MOST_CALLS, MOST_LOCI
from dpplib.sites.regions import Region, RegionCounts, count_region, shares_of
from dpplib.sites.samples.populations import Assigner, RowsOfPair
from dpplib.sites.sequences import PairCalls
from dpplib.sites.tally import Tally, as_one_part
from dpplib.study_files.entries import Entry, Source
from dpplib.text import limits
from dpplib.text.reading import Reading, abridge, fold, plain_name, quote

_SIMILAR_RATES = 1.5  # An IM file's rates get a warning if they differ by more than this factor.
_MOST_THREADS = 4  # Each thread holds part of the file in memory, so more would cost memory.


class _Half(NamedTuple):
    """A file with only one of the pair's populations."""

    tally: Tally
    matrix: Matrix
    population: str


class FileOfRows(NamedTuple):
    """A file, and the rows of the study that name it and cut it into loci in the same way."""

    path: Path
    how: HowToCut
    entries: list[Entry]

    @property
    def wanted(self) -> frozenset[str]:
        """The loci that the rows ask for by name, in folded case."""
        return frozenset(fold(entry.row.locus or "") for entry in self.entries)


# The files whose matrices are all in memory, keyed by the arguments that they were read with.
FilesRead = dict[tuple[Path, HowToCut, frozenset[str]], DataFile]


def measure_files(
    reading: Reading,
    source: Source,
    paths: Mapping[Entry, Path],
    counted: Sequence[RegionCounts],
    files_read: FilesRead,
) -> dict[Entry, Measured]:
    """Measure each entry that has a usable locus. Problems are kept in `reading`.

    `counted` has the regions of large VCFs that separate jobs have already counted. A file in
    `files_read` is not read again, and is removed from that dict to free its memory.
    """
    measurer = _Measurer(reading, source)
    for number, file in enumerate(files_of_rows(source, paths)):
        with reading.collecting():
            regions = _regions_of(number, file)
            done = [counts for counts in counted if counts.region.file == number]
            if data := files_read.pop((file.path, file.how, file.wanted), None):
                measurer.read(file, data)
            elif not (regions and measurer.read_by_region(file, regions, done)):
                measurer.read(file)
    return measurer.finish()


def regions_to_count(source: Source, paths: Mapping[Entry, Path]) -> list[Region]:
    files = enumerate(files_of_rows(source, paths))
    return [region for number, file in files for region in _regions_of(number, file)]


def measure_region(
    reading: Reading, source: Source, paths: Mapping[Entry, Path], region: Region
) -> RegionCounts:
    vcf, splits = _Measurer(reading, source).open(files_of_rows(source, paths)[region.file])
    return count_region(vcf, region, splits, source.file.missing)


def files_of_rows(source: Source, paths: Mapping[Entry, Path]) -> list[FileOfRows]:
    by_file: dict[tuple[Path, HowToCut], list[Entry]] = {}
    rows_of_pair = Counter(fold(entry.row.pair) for entry in paths)
    for entry, path in paths.items():
        how = _how_to_cut(entry, source, rows_of_pair[fold(entry.row.pair)] > 1)
        by_file.setdefault((path, how), []).append(entry)
    return [FileOfRows(path, how, entries) for (path, how), entries in by_file.items()]


def _regions_of(number: int, file: FileOfRows) -> list[Region]:
    """List the regions of a large VCF. Any other file has none."""
    is_large = file.path.stat().st_size > text.REGION_BYTES and text.is_streamable(file.path)
    count = text.VcfText(file.path).n_regions if is_large else 1
    return [Region(number, region) for region in range(count if count > 1 else 0)]


def _how_to_cut(entry: Entry, source: Source, is_beside_others: bool) -> HowToCut:
    """Choose the size of a locus. A mitochondrial genome or a Y chromosome is one locus."""
    row = entry.row
    recombines = (row.ploidy or 1) >= LEAST_DIPLOID_PLOIDY
    window = row.window or (DEFAULT_WINDOW if recombines else limits.WINDOW)
    for_likelihood = recombines and source.file.analysis.curves == "likelihood"
    has_surveyed_sites = bool(row.callable_sites or entry.callable_sites_of_pair)
    return HowToCut(
        use_charsets=row.charsets != "ignore",
        window=window,
        block=row.window,
        for_likelihood=for_likelihood,
        mask=entry.find_mask(),
        may_be_snps=recombines and has_surveyed_sites and is_beside_others,
    )


class _Measurer:
    def __init__(self, reading: Reading, source: Source) -> None:
        self._reading, self._assigner = reading, Assigner(reading, source)
        self._excluded = Exclusions(reading, source, "exclude_loci")
        self._missing = source.file.missing
        self._tallies: list[Tally] = []
        self._loci: Counter[str] = Counter()  # The loci read so far, by pair.
        self._calls: Counter[str] = Counter()
        self._halves: dict[tuple[str, str], list[_Half]] = {}
        self._numbered: dict[Path, str] = {}  # The prefix for each file with numbered loci.

    def open(self, file: FileOfRows) -> tuple[Vcf, dict[Tally, RowsOfPair]]:
        """Open a VCF, and assign its samples to populations from its header alone."""
        vcf = open_vcf(self._reading, file.path, file.how)
        empty = Matrix(vcf.rows, np.zeros((len(vcf.rows), 0), np.uint8), [""], np.zeros(1, int))
        tallies = [self._new_tally(entry, file.path, vcf.data_file()) for entry in file.entries]
        return vcf, {tally: self._split(tally, empty) for tally in tallies}

    def read_by_region(
        self, file: FileOfRows, regions: list[Region], done: list[RegionCounts]
    ) -> bool:
        """Count a VCF's regions, unless `done` has the counts that separate jobs made.

        Returns False if the file must be read from start to end after all, because a region had a
        fault or two regions share a locus.
        """
        vcf, splits = self.open(file)
        if not done:
            count = partial(count_region, vcf, splits=splits, missing=self._missing)
            with ThreadPoolExecutor(min(available_cores(), _MOST_THREADS)) as threads:
                done = list(threads.map(count, regions))
        findings = [counts.findings for counts in done if counts.findings]
        if len(findings) < len(regions) or share_a_locus(findings):
            return False
        vcf.conclude(self._reading, findings)
        for counts in done:
            for tally, part, overview in zip(splits, counts.parts, counts.overviews, strict=True):
                if part and overview:
                    tally.add(part, overview)
        self._keep(file, list(splits), [name for found in findings for name in found.loci])
        return True

    def read(
        self, file: FileOfRows, data: DataFile | None = None, *, takes_all: bool = False
    ) -> None:
        data = data or read_data_file(self._reading, file.path, file.how, file.wanted)
        matrices = iter(data.matrices)
        head = list(islice(matrices, 2))
        is_one_locus = len(head) == 1 and len(head[0].loci) == 1
        tallies = [self._new_tally(entry, file.path, data) for entry in file.entries]
        for tally in tallies if takes_all or is_one_locus else ():
            tally.locus = ""
        failed: set[Tally] = set()
        is_whole_file, loci, sites = len(head) == 1, [], 0.0
        for matrix in chain(_emptying(head), matrices):
            loci += matrix.loci
            sites += matrix.n_sites
            for tally, share in shares_of(matrix, tallies):
                if is_one_locus and tally.entry.row.locus:
                    share = _renamed(tally, share, tally.entry.row.locus)
                if tally not in failed:
                    failed.add(tally)  # The tally stays in `failed` if `_add` refuses the matrix.
                    with self._reading.collecting():
                        self._add(tally, share, is_whole_file)
                        failed.remove(tally)
        data.account.sites = sites
        self._keep(file, [tally for tally in tallies if tally not in failed], loci)

    def _keep(self, file: FileOfRows, tallies: list[Tally], loci: list[str]) -> None:
        for tally in tallies:
            is_vcf = tally.data.format == VCF
            if tally.parts:
                tally.parts = [as_one_part(tally.parts)] if is_vcf else tally.parts
                self._tallies.append(tally)
            elif is_vcf and len(set(map(contig_of, loci))) == 1:
                # The row's `locus` is the user's own name for the VCF's only contig.
                self.read(file._replace(entries=[tally.entry]), takes_all=True)
            else:
                self._reading.problems.append(_no_such_locus(tally, loci))

    def _add(self, tally: Tally, matrix: Matrix, is_whole_file: bool) -> None:
        entry, data = tally.entry, tally.data
        if entry.row.n_loci and matrix.weights is None:
            raise InputError(
                f"{entry.where}: n_loci is for a spectrum, or a row without a file. Remove it."
            )
        split = self._split(tally, matrix)
        lacks_one = (len(split.first) == 0) != (len(split.second) == 0)
        if is_whole_file and lacks_one and not entry.row.is_size_change:
            if matrix.weights is not None:
                raise InputError(
                    f"{entry.where}: {tally.path.name} has counts for only one of the two "
                    "populations. Give their joint spectrum, or set `comparison: size_change`."
                )
            rows = np.concatenate([split.first, split.second])
            half = _Half(tally, matrix.of_rows(rows), split.names[len(split.first) == 0])
            key = fold(entry.row.pair), fold(entry.row.locus or "")
            self._halves.setdefault(key, []).append(half)
        where = f"{tally.path.name} ({entry.row.pair})"
        if not (data.two_rows_a_sample or matrix.populations_bind):
            split = alignment_warnings.without_repeats(self._reading, where, matrix, split)
        is_legacy = self._missing == "drop_columns"
        alignment_warnings.warn_of_letters(self._reading, where, matrix, is_legacy)
        self._count(tally, matrix, split)

    def _split(self, tally: Tally, matrix: Matrix) -> RowsOfPair:
        if not tally.data.two_rows_a_sample:
            return self._assigner.split(tally.entry, tally.path, matrix)
        samples = replace(matrix, names=matrix.names[::2])
        split = self._assigner.split(tally.entry, tally.path, samples)
        first, second = (np.ravel([2 * rows, 2 * rows + 1], order="F") for rows in split[:2])
        return split._replace(first=first, second=second)

    def _count(self, tally: Tally, matrix: Matrix, split: RowsOfPair) -> None:
        row = tally.entry.row
        rows, pair = np.concatenate(split[:2]), fold(row.pair)
        tally.count(matrix, split, self._missing)
        if matrix.listed_sites is None and (tally.holds_sequences or matrix.padded):
            tally.misalignments += misalignments_in(matrix, rows)
        self._loci[pair] += len(matrix.loci)
        self._calls[pair] += len(rows) * matrix.calls.shape[1]
        if self._loci[pair] <= MOST_LOCI and self._calls[pair] <= MOST_CALLS:
            first, second = matrix.calls[split.first], matrix.calls[split.second]
            names = [matrix.names[row] for row in rows]
            tally.calls.append(PairCalls(first, second, names, matrix.starts))
        else:
            tally.calls.clear()

    def finish(self) -> dict[Entry, Measured]:
        for halves in self._halves.values():
            with self._reading.collecting():
                self._join(halves)
        # Locus 7 of one RADseq assembly is not locus 7 of another, and must not share its rate.
        for tally in self._tallies if len(self._numbered) > 1 else ():
            tally.prefix = self._numbered[tally.path] if tally.data.numbered_loci else ""
        by_pair: dict[str, list[Tally]] = {}
        for tally in self._tallies:
            by_pair.setdefault(fold(tally.entry.row.pair), []).append(tally)
        measured: dict[Entry, Measured] = {}
        evidence = genotypes.with_like_pairs(
            [evidence_of_pair(tallies) for tallies in by_pair.values()],
            [tallies[0].data.format for tallies in by_pair.values()],
        )
        for tallies, of_pair in zip(by_pair.values(), evidence, strict=True):
            with self._reading.collecting():
                self._assigner.check_populations(tallies[0].entry)
                measured |= measured_loci(
                    self._reading, tallies, of_pair, self._missing, self._excluded
                )
        self._assigner.finish()
        self._excluded.finish()
        _report_mutation_rates(self._reading, self._tallies)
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
        joined = Tally(tally.entry, tally.path, tally.data, is_excluded=tally.is_excluded)
        whole = stacked([half.matrix for half in halves])
        self._count(joined, whole, RowsOfPair(first, second, (one, other)))
        parts = {half.tally.entry for half in halves}
        self._tallies = [kept for kept in self._tallies if kept.entry not in parts] + [joined]

    def _new_tally(self, entry: Entry, path: Path, data: DataFile) -> Tally:
        if entry.has_own_mask and data.format != VCF:
            raise InputError(
                f"{entry.where}: a mask is for a VCF, but {path.name} is {data.format}. For "
                "another file of SNPs, give `callable_sites`."
            )
        locus = locus_to_take(entry, data)
        tally, prefix = Tally(entry, path, replace(data, matrices=()), locus), ""
        if data.numbered_loci:
            prefix = self._numbered.setdefault(path, f"{len(self._numbered) + 1}:")
        if self._excluded.apply_to(entry):
            lists = partial(self._excluded.lists, entry)
            tally.is_excluded = lambda name: lists(forms_of_locus(name, prefix))
        return tally


def locus_to_take(entry: Entry, data: DataFile) -> str:
    """Name the one locus or contig that a row takes from its file, in folded case; "" for all.

    A row takes all loci if its locus was only named after the file. Such a file may hold many loci,
    as a VCF of one chromosome does.
    """
    takes_all = entry.locus_is_guess or (entry.is_from_glob and data.format == VCF)
    return "" if takes_all else fold(entry.row.locus or "")


def _renamed(tally: Tally, matrix: Matrix, name: str) -> Matrix:
    """Rename a file's only locus as the row names it, in the matrix and in the tally's spans."""
    spans = {name if key in matrix.loci else key: span for key, span in tally.data.spans.items()}
    tally.data = replace(tally.data, spans=spans)
    return replace(matrix, loci=[name])


def _report_mutation_rates(reading: Reading, tallies: list[Tally]) -> None:
    """Say that the rates in IM files are not used: the study's column `rate` overrules them."""
    given = [
        (part.loci[0], part.mutation_rate, tally.entry.row.known_rate)
        for tally in tallies
        for part in tally.parts
        if part.mutation_rate
    ]
    if not given:
        return
    listed = ", ".join(abridge((f"{locus} {rate:.3g}" for locus, rate, _ in given), 8))
    told = f"The IM files give mutation rates, which are not used: per site and year, {listed}."
    at_rate_1 = [rate / multiplier for _, rate, multiplier in given]
    if max(at_rate_1) > _SIMILAR_RATES * min(at_rate_1):
        reading.warnings.append(f"{told} Give each locus a row, and its relative `rate`.")
    else:
        reading.notes.append(f"{told} Set `mutation_rate` to get times in years.")


def _emptying(matrices: list[Matrix]) -> Iterator[Matrix]:
    """Yield the matrices and empty the list, so that none stays in memory after its turn."""
    while matrices:
        yield matrices.pop(0)


def _no_such_locus(tally: Tally, loci: list[str]) -> str:
    if not any(loci):
        return f"{tally.entry.where}: {tally.path.name} holds no locus that can be used. Check it."
    return (
        f"{tally.entry.where}: {tally.path.name} holds several loci, such as {quote(loci[0])}, but "
        f"none named {quote(tally.entry.row.locus)}. Name one of them, or none to use them all."
    )


def stacked(halves: list[Matrix]) -> Matrix:
    """Stack matrices that have the same loci."""
    names = [name for matrix in halves for name in matrix.names]
    return replace(halves[0], names=names, calls=np.vstack([matrix.calls for matrix in halves]))
