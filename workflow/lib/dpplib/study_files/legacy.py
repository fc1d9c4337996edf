"""msBayes and dpp-msbayes configs: keys, a sample table and perhaps a constraint table."""

import re
from pathlib import Path

from dpplib.errors import InputError
from dpplib.model.layout import Constraint
from dpplib.study_files.entries import Entry, Source
from dpplib.study_files.legacy_keys import LegacyKeys, is_legacy_key
from dpplib.study_files.schema import Row, StudyFile, validate, validate_row
from dpplib.text.numbers import shows_decimal_commas
from dpplib.text.reading import Reading, file_stem, numbered_lines, place, quote

_COLUMNS = "pair locus ploidy rate n1 n2 kappa length freq_a freq_c freq_g file".split()  # noqa: SIM905
_MARKER = re.compile(r"(BEGIN|END)\s+(SAMPLE_TBL|CONSTRAIN)", re.IGNORECASE)
_COMMENT = re.compile(r"(^|\s|(?<=\d))#.*")

Lines = list[tuple[int, str]]


def is_legacy(text: str) -> bool:
    start = text[:100_000]
    if re.search(r"(?im)^\s*(BEGIN|END)\s+SAMPLE_TBL", start):
        return True
    return any(map(is_legacy_key, re.findall(r"(?m)^[ \t]*(\w+)[ \t]*=", start)))


def read_legacy(reading: Reading, path: Path, text: str) -> Source:
    keys = LegacyKeys(reading, path)
    tables = _read_sections(reading, path, text, keys)
    if not tables.get("SAMPLE_TBL"):
        raise InputError(
            f"{path}: there is no sample table. "
            "List the alignments between the lines BEGIN SAMPLE_TBL and END SAMPLE_TBL."
        )
    samples = tables["SAMPLE_TBL"]
    constraints = _constraints(path, keys, tables.get("CONSTRAIN", []), len(samples))
    decimal_comma = shows_decimal_commas(cell for _, line in samples for cell in line.split())
    entries = []
    for (number, line), fixed in zip(samples, constraints, strict=True):
        with reading.collecting():
            cells = _cells(place(path, number), line)
            where = place(path, number, cells["pair"])
            row = validate_row(cells | fixed, where, decimal_comma=decimal_comma)
            if keys.is_msbayes and row.fixed_theta_ancestor is not None:
                # msBayes gives a fixed ancestral theta as a multiple of upperTheta.
                absolute = row.fixed_theta_ancestor * keys["upperTheta"]
                row = row.model_copy(update={"fixed_theta_ancestor": absolute})
            entries.append(_entry(row, where, path.parent))

    def whole_file(keys: tuple) -> str:
        return str(path)

    study = {"name": file_stem(path), "alignments": []} | keys.study_keys()
    return Source(
        path, validate(StudyFile, study, whole_file), entries, whole_file, is_other_programs=True
    )


def _entry(row: Row, where: str, folder: Path) -> Entry:
    """Make a row's entry, looking for its file in the same order as msBayes.

    The path is tried from the working directory, then from the config's folder. Last, the file's
    name alone is tried in the working directory.
    """
    entry = Entry(row, where, (Path(), folder))
    name = Path(row.file or "").name
    if entry.find() is None:
        bare = Entry(row.model_copy(update={"file": name}), where, (Path(),))
        return bare if bare.find() else entry
    return entry


def _read_sections(reading: Reading, path: Path, text: str, keys: LegacyKeys) -> dict[str, Lines]:
    tables: dict[str, Lines] = {}
    section, opened = None, 0
    for number, raw in numbered_lines(text):
        line = _COMMENT.sub("", raw).strip()
        if marker := _MARKER.fullmatch(line):
            section, opened = marker[2].upper() if marker[1].upper() == "BEGIN" else None, number
            tables.setdefault(marker[2].upper(), [])
        elif line and section:
            tables[section].append((number, line))
        elif line and tables:
            reading.warnings.append(
                f"{place(path, number)}: {quote(line)} follows the sample table, so it has no "
                "effect, as in the original. Move it above the table to use it."
            )
        elif line:
            with reading.collecting():
                keys.read_line(number, line)
    if section:
        raise InputError(
            f"{place(path, opened)}: the table never ends. "
            f"Check that the file is whole, and add END {section}."
        )
    return tables


def _cells(where: str, line: str) -> dict[str, str]:
    cells = [cell.strip().strip('"') for cell in re.split(r"\t+", line)]
    if len(cells) != len(_COLUMNS):
        cells = line.split(maxsplit=len(_COLUMNS) - 1)  # Only the path may hold spaces.
    if len(cells) != len(_COLUMNS):
        raise InputError(
            f"{where}: found {len(cells)} columns, but a row has 12: {', '.join(_COLUMNS)}. "
            "Separate them with tabs."
        )
    return dict(zip(_COLUMNS, cells, strict=True))


def _constraints(path: Path, keys: LegacyKeys, lines: Lines, n_rows: int) -> list[dict[str, str]]:
    """Give each row's `fixed_*` cells, from the columns that `subParamConstrain` turns on."""
    mask = keys.constraint_mask
    if "1" not in mask:
        return [{}] * n_rows
    if len(lines) < n_rows:
        raise InputError(
            f"{path}: constrain is on, but the constraint table has {len(lines)} rows for "
            f"{n_rows} alignments. Give each a row, or set constrain = 0."
        )
    rows = []
    for number, line in lines[:n_rows]:
        if len(values := line.split()) != len(mask):
            raise InputError(
                f"{place(path, number)}: found {len(values)} numbers, but a constraint row has 9: "
                f"{', '.join(Constraint._fields)}."
            )
        columns = zip(Constraint._fields, mask, values, strict=True)
        rows.append({f"fixed_{name}": value for name, on, value in columns if on == "1"})
    return rows
