"""Another program's config, or a list of IM files, as a study file and its sheet."""

import os
import re
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from dpplib.errors import InputError
from dpplib.formats.detect import HowToCut, read_data_file
from dpplib.formats.im import is_im
from dpplib.formats.matrix import Matrix
from dpplib.options import Grouping
from dpplib.sites.counting import count_sites
from dpplib.study_files.bpp import is_bpp_control, read_bpp_control
from dpplib.study_files.detect import read_source
from dpplib.study_files.legacy import is_legacy
from dpplib.study_files.schema import STUDY_FORMAT
from dpplib.summaries.definitions import PI_BETWEEN, STATISTICS
from dpplib.summaries.sites import site_statistics
from dpplib.text import limits
from dpplib.text.reading import Reading, file_stem, find_file, numbered_lines, place, quote
from dpplib.text.tsv import to_tsv

SHEET = "alignments.tsv"

# msBayes's converter of IM files gives a relative rate of 20 to each locus whose inheritance scalar
# is 0.25.
_MITOCHONDRIAL_PLOIDY, _MITOCHONDRIAL_RATE = 0.25, 20.0
_LEAST_MEAN = 0.001  # The least mean of a guessed prior, since data without variation would give 0.


def convert(
    reading: Reading, source: Path, out: Path, grouping: Grouping | None
) -> dict[str, bytes]:
    """Make the files to put in `out`. The alignments stay where they are."""
    text = reading.text(source, limits.TABLE_BYTES)
    if is_legacy(text) or re.search(r"(?m)^(comparisons|data)\s*:", text):
        rows, keys = _from_config(reading, source, out, grouping)
    elif is_bpp_control(text):
        rows, population_map, keys = read_bpp_control(reading, source, text)
        rows = [row | {"file": _relative(row["file"], out)} for row in rows]
        keys = {"populations": {"sheet": _relative(population_map, out)}} | keys
    else:
        rows, keys = _from_im(reading, _im_files(source, text), out)
    reading.raise_problems()
    study = {"format": STUDY_FORMAT, "name": file_stem(source), "alignments": SHEET} | keys
    study["grouping"] = grouping or "stated"
    sheet = pd.DataFrame(rows).dropna(axis=1, how="all")
    # An empty cell must not be written as NA, which would be read as a population's name.
    if "population_2" in sheet:
        sheet["population_2"] = sheet["population_2"].fillna("")
    if "window" in sheet:
        sheet["window"] = sheet["window"].astype("Int64")
    return {
        "study.yaml": yaml.safe_dump(study, sort_keys=False, allow_unicode=True).encode(),
        SHEET: to_tsv(sheet, digits=None),
    }


def _relative(path: Path, out: Path) -> str:
    return os.path.relpath(path.resolve(), out.resolve())


def _from_config(
    reading: Reading, path: Path, out: Path, grouping: Grouping | None
) -> tuple[list[dict], dict[str, Any]]:
    source = read_source(reading, path, grouping)
    rows = [
        entry.row.model_dump()
        | {"file": _relative(entry.find() or path.parent / (entry.row.file or ""), out)}
        for entry in source.entries
    ]
    if missing := sum(entry.find() is None for entry in source.entries):
        reading.warnings.append(f"{missing} of the {len(rows)} alignment files were not found.")
    keys = source.file.model_dump(exclude={"alignments", "grouping"}, exclude_unset=True)
    return rows, {key: value for key, value in keys.items() if value}


def _im_files(source: Path, text: str) -> list[Path]:
    if is_im(text[:20_000]):
        return [source]
    paths = []
    for number, line in numbered_lines(text):
        if name := line.partition("#")[0].strip():
            if not (path := find_file(name, source.parent, Path())):
                raise InputError(
                    f"{place(source, number)}: there is no file {quote(name)}. Give `convert` a "
                    "config of msBayes, ecoevolity, phycoeval or BPP, or a list of IM files with "
                    "one on each line."
                )
            paths.append(path)
    if not paths:
        raise InputError(f"{source}: no IM file is listed. Put one on each line.")
    return paths


def _from_im(reading: Reading, paths: list[Path], out: Path) -> tuple[list[dict], dict[str, Any]]:
    rows, scales = [], []
    for path in paths:
        data = read_data_file(reading, path, HowToCut())
        if data.format != "IM":
            raise InputError(f"{path}: this is not an IM file. Name it in a study file instead.")
        for locus in data.matrices:
            rate = _MITOCHONDRIAL_RATE if locus.ploidy == _MITOCHONDRIAL_PLOIDY else 1.0
            rows.append(
                {"pair": file_stem(path), "locus": locus.loci[0], "file": _relative(path, out)}
                | {"ploidy": locus.ploidy, "rate": rate}
            )
            scales.append(_theta_and_time(locus, rate))
    if any(row["rate"] != 1 for row in rows):
        reading.warnings.append(
            "Loci with an inheritance scalar of 0.25 got a rate of 20, as in the original's "
            f"converter. Check the column rate of {SHEET}."
        )
    reading.warnings.append(
        "IM files hold no priors, so those in study.yaml are rough guesses from the data. "
        "Replace them with what you know."
    )
    theta, time = (
        max(sum(values) / len(values), _LEAST_MEAN) for values in zip(*scales, strict=True)
    )
    priors = {"time": f"exponential(mean={time:.1g})", "theta": f"exponential(mean={theta:.1g})"}
    return rows, {"missing": "drop_columns", "time_unit": "substitutions", "priors": priors}


def _theta_and_time(locus: Matrix, rate: float) -> tuple[float, float]:
    first, second, *_ = (locus.calls[rows] for rows in locus.populations.values())
    sizes, sites = count_sites(first, second, locus.starts, diploid=False, missing="by_site")
    if not len(sites.locus):
        return 0.0, 0.0
    (statistics,) = site_statistics(sites, sizes.n1, sizes.n2)
    within = statistics[STATISTICS.index("pi_within")]
    return within / (rate * (locus.ploidy or 1)), statistics[PI_BETWEEN] / (2 * rate)
