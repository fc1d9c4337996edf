"""A study as written, before any alignment is opened: its keys, and an entry for each row.

The rows come from a sheet, a glob or one file, and the study's keys fill their empty cells.
"""

import glob
import re
import zlib
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from dpplib.errors import InputError
from dpplib.formats.detect import starts_like_data
from dpplib.model.layout import Comparison
from dpplib.study_files.schema import Row, StudyFile, validate_row
from dpplib.text import limits
from dpplib.text.numbers import parse_integer
from dpplib.text.reading import (
    Reading,
    file_stem,
    file_suffix,
    find_file,
    fold,
    open_unzipped,
    place,
    quote,
    suggestion,
)
from dpplib.text.sheets import Sheet, key_name, read_sheet

_ALIASES = {"path": "file", "alignment": "file", "filename": "file", "gene": "locus"}
_NAMES = ("pair", "locus", "population", "population_1", "population_2")
_WILDCARD = re.compile(r"(\{pair\}|\{locus\}|\{population\}|\*\*/|\*|\?)")
_DATA_SUFFIXES = (
    *(".vcf", ".bcf", ".bgz", ".loci", ".alleles", ".nex", ".nexus", ".nxs", ".aln", ".im"),
    *(".fa", ".fas", ".fasta", ".fna", ".phy", ".phylip"),
    *(".fs", ".sfs", ".obs"),
)
_AS_REGEX = {"**/": "(?:.*/)?", "*": "[^/]*", "?": "[^/]"}
_FOR_ALL_ROWS = (
    "genotypes",
    "charsets",
    "constant_sites",
    "window",
    "min_allele_count",
    "min_allele_frequency",
    "overrule",
)
_STRAY_MARKS = ".,;: "
_TITLES_OF_TOTALS = ("total", "totals", "grandtotal", "sum")
_COUNT_COLUMNS = ("n1", "n2", "length", "n_loci")


@dataclass(frozen=True, eq=False)
class Entry:
    """A row, with its place for messages and the folders in which to look for its file."""

    row: Row
    where: str
    folders: tuple[Path, ...]
    # Whether the locus was only named after the file, which may prove to hold many loci.
    locus_is_guess: bool = False
    is_from_glob: bool = False
    # Whether the row itself names the mask. For a file that is not a VCF, the row's own mask is an
    # error, whereas the study's mask is ignored.
    has_own_mask: bool = False
    # The study's `callable_sites`, which is a total for all the pair's files of SNPs.
    callable_sites_of_pair: int | None = None
    taxon: str = ""  # The taxon's name, if this pair was made to date a split in the taxon's tree.

    @property
    def name_in_study(self) -> str:
        """The `pair` as the user wrote it, which the study's keys and population maps use."""
        return self.taxon or self.row.pair

    def find(self) -> Path | None:
        return find_file(self.row.file, *self.folders) if self.row.file else None

    def find_mask(self) -> Path | None:
        if not self.row.mask:
            return None
        return find_file(self.row.mask, *self.folders) or self.folders[0] / self.row.mask


@dataclass(frozen=True)
class Source:
    """A study's keys and rows, whether read from a study file or another program's config."""

    path: Path
    file: StudyFile
    entries: list[Entry]
    where: Callable[[tuple], str]  # Turns the keys of a value in `file` into its place.
    is_other_programs: bool = False  # Whether it is from an msBayes or an ecoevolity config.

    @property
    def folder(self) -> Path:
        """The folder that the study's paths are relative to."""
        return self.path.parent / (self.file.folder or "")


def list_alignments(
    reading: Reading, text: str, folder: Path, where: str, pairs: Collection[str] = ()
) -> list[Entry]:
    """Make the entries for `text`, which names a sheet, one data file or a glob.

    `pairs` are the names under the study's `populations: pairs`. If the glob has no {pair} and no
    data file is named after one of those pairs, every file is taken to hold all of them.
    """
    found = find_file(text, folder)
    if found and not holds_data(found):
        return _from_sheet(reading, found)
    if found:
        files: dict[str, dict[str, str]] = {text: {}}
    elif _WILDCARD.search(text):
        files = _from_glob(text.replace("\\", "/"), folder, where)
    else:
        raise InputError(
            f"{where}: there is no sheet {quote(text)} in {folder}. "
            "Name a sheet, a data file, or a glob such as 'data/*.fasta'."
        )
    stems = {fold(file_stem(Path(name))) for name in files}
    hold_all = pairs and "{pair}" not in text and not stems & set(map(fold, pairs))
    entries = []
    for pair in pairs if hold_all else [None]:
        for name, matched in files.items():
            stem, location = file_stem(Path(name)), place(folder / name, name=pair)
            is_guess = bool(pair and len(files) > 1 and not matched)
            cells = {
                "pair": pair or stem,
                "file": name,
                "locus": stem if is_guess else None,
            } | matched
            row = validate_row(cells, location)
            entries.append(
                Entry(row, location, (folder,), locus_is_guess=is_guess, is_from_glob=True)
            )
    return entries


def holds_data(path: Path) -> bool:
    """Whether the file's suffix or its start shows that it is a data file, and not a sheet."""
    if file_suffix(path) in _DATA_SUFFIXES:
        return True
    with suppress(OSError, EOFError, zlib.error), open_unzipped(path) as stream:
        start = stream.read(limits.MEGABYTE // 8)
        encoding = "utf-16" if start.startswith((BOM_UTF16_LE, BOM_UTF16_BE)) else "utf-8-sig"
        return starts_like_data(re.sub(r"\r\n?", "\n", start.decode(encoding, errors="replace")))
    return False


def with_study_defaults(source: Source) -> list[Entry]:
    """Fill each row's empty cells from the study's keys."""
    file, entries, where = source.file, source.entries, source.where(("populations", "pairs"))
    populations = file.populations
    named = {fold(pair): names for pair, names in populations.pairs.items()}
    present = dict.fromkeys(entry.row.pair for entry in entries)
    for pair in populations.pairs:
        if present and fold(pair) not in map(fold, present):
            raise InputError(
                f"{where}: no alignment is of the pair {quote(pair)}. {suggestion(pair, present)}"
            )
    for_all = {key: getattr(file, key) for key in _FOR_ALL_ROWS}
    _refuse_both(file, source.where(("mask",)))
    completed = []
    comparisons: dict[str, Comparison] = {}
    for entry in entries:
        row = entry.row
        defaults = {key: value for key, value in for_all.items() if getattr(row, key) is None}
        if not (row.population_1 or row.population_2 or row.is_size_change):
            one, other = named.get(
                fold(row.pair), (populations.population_1, populations.population_2)
            )
            defaults |= {"population_1": one, "population_2": other}
        if comparisons.setdefault(fold(row.pair), row.comparison_kind) != row.comparison_kind:
            raise InputError(
                f"{entry.where}: this pair is a split in one row and a size change in another. "
                "Give them different names."
            )
        _refuse_both(row, entry.where)
        entry = replace(entry, has_own_mask=bool(row.mask))
        if not (row.mask or row.callable_sites or row.constant_sites == "removed"):
            mask = file.mask and (find_file(file.mask, source.folder) or source.folder / file.mask)
            defaults["mask"] = mask and str(mask.absolute())
            entry = replace(entry, callable_sites_of_pair=file.callable_sites)
        completed.append(replace(entry, row=row.model_copy(update=defaults)))
    return completed


def missing_files(lacking: Sequence[Entry], n_entries: int) -> list[str]:
    """Describe each entry whose file is missing, or give one message if all the files are."""
    problems = [
        f"{entry.where}: the alignment file {quote(entry.row.file)} was not found from "
        f"{entry.folders[-1]}. Correct the path, or put the file there."
        if entry.row.file
        else f"{entry.where}: no alignment file is named. Add one in the column `file`."
        for entry in lacking
    ]
    if len(lacking) < n_entries or n_entries < 2:
        return problems
    return [
        f"{problems[0]} All {n_entries} alignments are missing: did they come with the study? "
        "`dpplib simulate` and `dpplib validate` need none if sizes and lengths are given."
    ]


def _refuse_both(keys: Row | StudyFile, where: str) -> None:
    if keys.mask and keys.callable_sites:
        raise InputError(
            f"{where}: mask and callable_sites both give the sites surveyed. Keep one."
        )


def without_stray_marks(reading: Reading, entries: list[Entry]) -> list[Entry]:
    """Read the pair `gecko.` as `gecko` if the rows have both names.

    Other names that differ only in spaces, dots, dashes or underscores stay separate pairs, with a
    warning.
    """
    plain = {
        fold(name): name
        for entry in entries
        if (name := entry.row.pair) == name.strip(_STRAY_MARKS)
    }
    spellings: dict[str, str] = {}
    tidied = []
    for entry in entries:
        written = entry.row.pair
        name = (
            written
            if fold(written) in plain
            else plain.get(fold(written.strip(_STRAY_MARKS)), written)
        )
        first = spellings.setdefault(re.sub(r"[\s._-]", "", fold(name)), name)
        if name != written:
            reading.warn(
                "stray marks", f"{entry.where}: {quote(written)} is read as the pair {quote(name)}."
            )
            entry = replace(entry, row=entry.row.model_copy(update={"pair": name}))
        elif fold(first) != fold(name):
            text = f"{quote(name)} and {quote(first)} are two pairs. For one, write them alike."
            reading.warn("pairs with like names", f"{entry.where}: {text}")
        tidied.append(entry)
    return tidied


def _from_sheet(reading: Reading, path: Path) -> list[Entry]:
    sheet = read_sheet(
        reading, path, required=["pair"], optional=Row.model_fields, aliases=_ALIASES, names=_NAMES
    )
    entries = []
    for line, cells in without_totals(reading, path, sheet).rows:
        where = place(path, line, cells.get("pair"))
        with reading.collecting():
            row = validate_row(cells, where, decimal_comma=sheet.decimal_comma)
            entries.append(Entry(row, where, (path.parent,)))
    return entries


def _from_glob(pattern: str, folder: Path, where: str) -> dict[str, dict[str, str]]:
    """Find the files, each with what {pair}, {locus} and {population} matched in its name."""
    shell, regex = "", ""
    for part in _WILDCARD.split(pattern):
        if part in ("{pair}", "{locus}", "{population}"):
            name = part[1:-1]
            shell += "*"
            regex += f"(?P={name})" if f"<{name}>" in regex else f"(?P<{name}>[^/]+)"
        else:
            shell += part if part in _AS_REGEX else glob.escape(part)
            regex += _AS_REGEX.get(part, re.escape(part))
    any_case = re.sub(r"[A-Za-z]", lambda c: f"[{c[0].lower()}{c[0].upper()}]", shell)
    files = {}
    for name in sorted(glob.glob(any_case, root_dir=folder, recursive=True)):  # noqa: PTH207
        match = re.fullmatch(regex, name, re.IGNORECASE)
        if match and (folder / name).is_file():
            files[name] = match.groupdict()
    if not files and not pattern.endswith(".gz"):
        with suppress(InputError):
            return _from_glob(f"{pattern}.gz", folder, where)
    if not files:
        raise InputError(f"{where}: no file in {folder} matches {quote(pattern)}. Check the glob.")
    return files


def without_totals(reading: Reading, path: Path, sheet: Sheet) -> Sheet:
    """Drop the sheet's last row if it is a row of totals.

    Such a row names no file, has a title such as "Total" or none, and has counts that are the sums
    of the rows above. A named row with only the title or only the sums is kept, with a warning.
    Sums alone get no warning if there is just one row above.
    """
    *above, (line, last) = sheet.rows
    if "file" in last or not above:
        return sheet
    name, where = last.get("pair", ""), place(path, line)
    has_title = not name or key_name(name) in _TITLES_OF_TOTALS
    adds_up = _adds_up(last, [cells for _, cells in above])
    if has_title and adds_up:
        reading.notes.append(f"{where}: the row of totals is left out.")
        return Sheet(above, sheet.decimal_comma)
    if name and (has_title or (adds_up and len(above) > 1)):
        reading.warnings.append(
            f"{where}: {quote(name)} is read as a pair. If it is a row of totals, remove it."
        )
    return sheet


def _adds_up(last: Mapping[str, str], above: Sequence[Mapping[str, str]]) -> bool:
    try:
        matches = [
            parse_integer(last[column]) == sum(parse_integer(row.get(column, "0")) for row in above)
            for column in _COUNT_COLUMNS
            if column in last
        ]
    except ValueError:  # The bad number is reported later, when its row is validated.
        return False
    return bool(matches) and all(matches)
