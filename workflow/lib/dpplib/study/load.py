"""Put a Study together from a study file or another program's config, and all that it names."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dpplib.errors import InputError
from dpplib.model.forest import Split
from dpplib.model.layout import Alignment, Layout
from dpplib.options import Grouping
from dpplib.sites.audit.checks import audit
from dpplib.sites.ledger import FileLedgers
from dpplib.sites.loci import Measured, stated_alignments
from dpplib.sites.measure import FilesRead, measure_files, measure_region, regions_to_count
from dpplib.sites.pair_data import PairData
from dpplib.sites.pair_summaries import as_read_columns, diversities, pair_data
from dpplib.sites.regions import Region, RegionCounts
from dpplib.sites.unused_keys import check_keys_are_used
from dpplib.study.observed import OtherSizesError, read_observed
from dpplib.study.study import Study
from dpplib.study.taxa import Taxa, note_pairs_of_one_file, read_taxa
from dpplib.study_files.clock import read_calibration, read_clock, report_unit
from dpplib.study_files.detect import read_source, with_reading_options
from dpplib.study_files.entries import Entry, Source, missing_files, with_study_defaults
from dpplib.study_files.histories import (
    gene_tree_family,
    history_family,
    size_change_family,
    stating_key,
)
from dpplib.study_files.priors import MAIN, build_models, own_rates
from dpplib.study_files.schema import Row, StudyFile
from dpplib.study_files.settings import Settings
from dpplib.summaries.sites import NO_FILTER
from dpplib.text import limits
from dpplib.text.reading import Reading, file_stem, find_file, fold, quote


def load_study(
    path: Path,
    *,
    need_data: bool = True,
    grouping: Grouping | None = None,
    genotypes: str | None = None,
    missing: str | None = None,
    curves: str | None = None,
    observed: Path | None = None,
    sequences: Path | None = None,
    counted: Sequence[RegionCounts] = (),
) -> Study:
    """Read a study and its data. Raises one InputError that lists every problem found.

    Unless `need_data` is set, a file is opened only for values that its row leaves out. `observed`
    replaces the study's table of statistics. `sequences` is a folder of alignments to read instead
    of the study's own. `counted` has the regions of large VCFs that separate jobs have read.
    """
    path, reading = study_file(path), Reading()
    with reading.collecting():
        source = with_reading_options(
            read_source(reading, path, grouping), genotypes, missing, curves
        )
        if sequences is not None:
            entries = [replace(entry, folders=(sequences,)) for entry in source.entries]
            source = replace(source, entries=entries)
        elif observed is None and (name := source.file.observed):
            observed = find_file(name, source.folder) or source.folder / name
        try:
            study = _build(reading, source, need_data, observed, counted)
        except OtherSizesError as error:
            if {"genotypes", "missing"} & source.file.model_fields_set:
                raise
            try:  # The table may be from a release that dropped missing calls and heterozygotes.
                return load_study(
                    path,
                    grouping=grouping,
                    genotypes="haploid",
                    missing="drop_columns",
                    curves=curves,
                    observed=observed,
                )
            except InputError:
                raise error from None
    reading.raise_problems()
    return study


class LargeFiles:
    """The regions of a study's large VCFs, for jobs to count. The arguments are `load_study`'s.

    Any fault is left for `load_study` to find, as it lists all faults at once.
    """

    def __init__(
        self, path: Path, *, need_data: bool, grouping: Grouping | None, **options: str | None
    ) -> None:
        self._reading, self.regions = Reading(), []
        with suppress(InputError, OSError):
            self._source = with_reading_options(
                read_source(self._reading, study_file(path), grouping), **options
            )
            need_files = need_data and not self._source.file.observed
            self._paths = _entries(self._source, need_files=need_files).paths
            # A taxon's pairs are known only once its files are read, so no job can count them.
            if not self._source.file.trees:
                self.regions = regions_to_count(self._source, self._paths)

    def count(self, region: Region) -> RegionCounts:
        with suppress(InputError):
            return measure_region(self._reading, self._source, self._paths, region)
        return RegionCounts(region, None, [], [])


def files_named_by(path: Path) -> list[Path]:
    """List the study file, its sheets and its alignments, without opening any alignment."""
    path, reading = study_file(path), Reading()
    with reading.collecting():
        source = read_source(reading, path)
    reading.raise_problems()
    tables = [source.file.observed, *source.file.populations.sheets, *_lists_named_by(source.file)]
    tables += source.file.trees.values() if isinstance(source.file.trees, dict) else ()
    named = [find_file(name, source.folder) for name in tables if name]
    for entry in source.entries:
        named += [
            entry.find(),
            *(find_file(name, *entry.folders) for name in _lists_named_by(entry.row)),
        ]
    return list(dict.fromkeys([*map(Path, reading.checksums), *filter(None, named)]))


def _lists_named_by(keys: StudyFile | Row) -> list[str]:
    values = keys.mask, keys.exclude_samples, keys.exclude_loci
    return [value for value in values if isinstance(value, str)]


def study_file(path: Path) -> Path:
    """Find the study's file. A folder stands for the study.yaml in it."""
    return path / "study.yaml" if (path / "study.yaml").is_file() else path


def _build(
    reading: Reading,
    source: Source,
    need_data: bool,
    observed: Path | None,
    counted: Sequence[RegionCounts],
) -> Study:
    need_files = need_data and observed is None
    source, of_trees, quartets, files_read = _taxa(
        reading, source, need_data=need_data, has_table=observed is not None
    )
    _check_sizes(source, [(entry.row.pair, entry.row.n_loci or 1) for entry in source.entries])
    measured = _measure(reading, source, counted, files_read, need_files=need_files)
    _settle_names(reading, measured)
    _check_sizes(source, [(item.alignments[0].pair, len(item.alignments)) for item in measured])
    layout = Layout(tuple(row for item in measured for row in item.alignments))
    if reading.problems:  # The priors are still checked, on as many pairs as the study names.
        pairs = dict.fromkeys(entry.row.pair for entry in source.entries)
        layout = Layout(tuple(Alignment(pair, "", 1, 1, 1) for pair in pairs or ["a", "b"]))
    clock = read_clock(reading, source)
    data = pair_data(reading, measured)
    models = build_models(reading, source, layout, clock, _all_splits(layout, of_trees, data))
    calibration = None if reading.problems else read_calibration(source, models[MAIN].forest)
    if calibration and not need_data:
        reading.notes.append("Simulated times are in the prior's unit, without the calibration.")
        calibration = None
    statistics = None
    if need_data and not reading.problems:
        statistics = (
            read_observed(reading, observed, layout)
            if observed
            else np.concatenate([item.statistics for item in measured])
        )
    tallies = [item.tally for item in measured if item.tally]
    if not reading.problems and len(tallies) == len(measured):
        check_keys_are_used(reading, source, tallies)
    note_pairs_of_one_file(reading, tallies)
    audit(reading, measured, data)
    return Study(
        name=source.file.name or file_stem(source.path),
        models=models,
        time_unit="years" if calibration else report_unit(source, clock),
        calibration=calibration,
        settings=Settings(**dict(source.file.analysis)),
        observed=statistics,
        has_statistics_table=observed is not None,
        as_read=as_read_columns(measured),
        ledgers=[
            FileLedgers(item.alignments[0].pair, item.tally.path.name, item.ledgers)
            for item in measured
            if item.tally
        ],
        pair_data=data,
        quartets=quartets,
        allele_filters={
            pair: one.allele_filter for pair, one in data.items() if one.allele_filter != NO_FILTER
        },
        assumed_linkage={
            pair: one.assumed_linkage for pair, one in data.items() if one.assumed_linkage
        },
        pairs_with_pca=tuple(
            pair for pair, one in data.items() if one.samples and one.samples.has_pca
        ),
        reading={"genotypes": source.file.genotypes, "missing": source.file.missing},
        family=history_family(source),
        gene_tree_family=gene_tree_family(source),
        may_average_gene_trees=source.file.histories.gene_trees == "averaged",
        size_change_family=size_change_family(source),
        is_other_programs=source.is_other_programs,
        history_priors_set=tuple(source.file.histories.priors),
        stating_key=stating_key(source),
        clock=clock,
        priors_from_data=source.file.priors_from_data,
        diversities={}
        if statistics is None
        else diversities(models[MAIN].layout, statistics, data),
        excluded=reading.excluded,
        resolution=source.file.resolution,
        periods=source.file.periods,
        checksums=reading.checksums,
        notes=tuple(dict.fromkeys(reading.notes)),
        warnings=tuple(dict.fromkeys(reading.warnings)),
    )


def _taxa(reading: Reading, source: Source, *, need_data: bool, has_table: bool) -> Taxa:
    if not source.file.trees:
        return Taxa(source, [], [], {})
    where = source.where(("trees",))
    if not need_data:
        raise InputError(
            f"{where}: `simulate` and `validate` can't take `trees`. They simulate pairs "
            "independently, but the pairs of one tree share their genealogies. Remove `trees`, "
            "and name single pairs."
        )
    if has_table:
        raise InputError(
            f"{where}: `trees` needs the sequences, as a table of statistics is only of pairs. "
            "Remove `observed`."
        )
    return read_taxa(reading, source)


def _all_splits(
    layout: Layout, of_trees: Sequence[Split], data: Mapping[str, PairData]
) -> tuple[Split, ...]:
    """List the plain pairs and the trees' splits in the study's order; empty without trees."""
    of_pairs = {pair: split for split in of_trees for pair in split.pairs}
    for pair, is_size_change in zip(layout.pairs, layout.is_size_change, strict=True):
        one, other = data[pair].populations if pair in data else ("1", "2")
        children = ((one,),) if is_size_change else ((one,), (other,))
        of_pairs.setdefault(pair, Split.of_pair(pair, children))
    return tuple(dict.fromkeys(of_pairs[pair] for pair in layout.pairs)) if of_trees else ()


class _Entries(NamedTuple):
    """A study's rows with their defaults filled in, and which of their files must be read."""

    every: list[Entry]
    paths: dict[Entry, Path]  # for the entries whose files are read
    lacking: list[Entry]  # the entries whose files are needed, but not found


def _entries(source: Source, *, need_files: bool) -> _Entries:
    entries = _Entries(with_study_defaults(source), {}, [])
    for entry in entries.every:
        row, path = entry.row, entry.find()
        sized = row.n1 and (row.n2 or row.is_size_change) and row.length
        complete = sized and row.kappa and row.freq_a is not None
        if path and (need_files or not complete):
            entries.paths[entry] = path
        elif need_files or (row.file and not sized):
            entries.lacking.append(entry)
    return entries


def _measure(
    reading: Reading,
    source: Source,
    counted: Sequence[RegionCounts],
    files_read: FilesRead,
    *,
    need_files: bool,
) -> list[Measured]:
    entries, paths, lacking = _entries(source, need_files=need_files)
    measured: dict[Entry, Measured] = {}
    with_files = {*paths, *lacking}
    for entry in entries:
        if entry not in with_files:
            with reading.collecting():
                measured[entry] = stated_alignments(entry)
    with reading.collecting():
        measured |= measure_files(reading, source, paths, counted, files_read)
    reading.problems += missing_files(lacking, len(entries))
    for entry, prior in own_rates(entries).items():
        if item := measured.get(entry):
            item.alignments = [
                row._replace(rate=prior.mean, rate_prior=prior) for row in item.alignments
            ]
    return [measured[entry] for entry in entries if entry in measured]


def _check_sizes(source: Source, loci: list[tuple[str, int]]) -> None:
    by_pair: Counter[str] = Counter()
    for pair, count in loci:
        by_pair[pair] += count
    for found, limit, what in (
        (len(by_pair), limits.PAIRS, "pairs"),
        (max(by_pair.values(), default=0), limits.LOCI_PER_PAIR, "loci in a pair"),
        (by_pair.total(), limits.ALIGNMENTS, "alignments"),
    ):
        if found > limit:
            raise InputError(
                f"{source.where(('alignments',))}: found {found:,} {what}, but the limit is "
                f"{limit:,}. Use fewer."
            )


def _settle_names(reading: Reading, measured: list[Measured]) -> None:
    """Give names that differ only in case their first spelling, and refuse repeated loci."""
    seen: dict[str, set[str]] = {}
    pairs: dict[str, str] = {}
    loci: dict[str, str] = {}
    for item in measured:
        rows = item.alignments
        pair = pairs.setdefault(fold(rows[0].pair), rows[0].pair)
        written = [row.locus for row in rows]
        names = [loci.setdefault(name.casefold(), name) for name in written]
        earlier = seen.setdefault(pair, set())
        if not earlier.isdisjoint(names) or len(set(names)) < len(names):
            twice = next(name for name, n in Counter([*earlier, *names]).items() if n > 1)
            reading.problems.append(
                f"{item.where}: the pair already has a locus {quote(twice)}. "
                "Give each of its alignments a locus name of its own."
            )
        earlier.update(names)
        if (pair, names) != (rows[0].pair, written):
            item.alignments = [
                row._replace(pair=pair, locus=name) for row, name in zip(rows, names, strict=True)
            ]
    if not measured and not reading.problems:
        reading.problems.append("The study lists no alignments. Add at least one.")
