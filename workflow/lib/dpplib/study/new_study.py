"""Write a study for a user's own files, with broad priors of the scale that their data have."""

import json
import os
import re
import tempfile
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from statistics import fmean
from typing import Any

from dpplib.errors import InputError
from dpplib.model.layout import Comparison
from dpplib.sites.audit.constant_sites import ONLY_SNPS
from dpplib.sites.pair_data import Diversity
from dpplib.sites.samples.animals import MITOCHONDRIAL
from dpplib.study.drafting import Draft, FileSeen, draft
from dpplib.study.load import load_study
from dpplib.study.study import Study
from dpplib.summaries.definitions import STATISTICS
from dpplib.text.reading import Reading, abridge, file_stem

Row = dict[str, Any]

_USUAL_THETA, _USUAL_TIME, _LEAST = 0.004, 0.005, 1e-4
_MOST_POPULATIONS = 12

_STUDY = """\
# A study of your own data, written by `dpplib init --from`. Check its pairs and populations.
format: 1
name: {name}

alignments:
{rows}
{populations}
# For times in years, remove the # before the next line, and put in your own rate per site: a
# number, or a distribution for what is known of it. `dpplib check` shows what it implies.
# mutation_rate_per_year: lognormal(median=1e-9, sigma=0.3)

# {origin}
priors_from_data: {from_data}
time_unit: substitutions   # per site; the unit of the prior on time
priors:
  time: exponential(mean={time:.1g})
  theta: exponential(mean={theta:.1g})
"""
_FROM_DATA = """\
These broad priors came from the data: the mean of theta from the diversity within populations,
# and that of the time from half the divergence between them. If you put in what you know from
# elsewhere, remove the next line, which makes the report say so."""
_WITHOUT_SCALE = (
    "SNPs alone have no scale, so these priors are only typical of animals. Replace them."
)


def study_from(reading: Reading, names: Sequence[str | Path], folder: Path) -> dict[str, bytes]:
    """Make the study's file for `folder`. The data stay where they are."""
    found = draft(names)
    rows = [row for pair, files in found.pairs.items() for row in _rows(reading, pair, files)]
    study = _read(reading, rows, found)
    rows = _nearest_couples(reading, rows, study)
    pairs = dict.fromkeys(row["pair"] for row in rows)
    scales = [one for pair, one in study.diversities.items() if pair in pairs]
    for pair in pairs:
        data = study.pair_data[pair]
        sides = zip(data.populations, data.animals, strict=True)
        kind = "pair" if all(data.animals) else "population"
        reading.notes.append(
            f"Found the {kind} {pair}: {' and '.join(f'{name} ({n})' for name, n in sides if n)}."
        )
    reading.notes.append(
        "The priors came from the data, and the report will say so." if scales else _WITHOUT_SCALE
    )
    text = _as_yaml(
        rows,
        found,
        folder,
        origin=_FROM_DATA if scales else _WITHOUT_SCALE,
        from_data="true" if scales else "false",
        theta=max(fmean([one.within for one in scales] or [_USUAL_THETA]), _LEAST),
        time=max(fmean(list(map(_usual_time, scales)) or [_USUAL_TIME]), _LEAST),
    )
    return {"study.yaml": text.encode()}


def _usual_time(diversity: Diversity) -> float:
    """A population on its own has no divergence, and shows no change much older than theta."""
    return diversity.between / 2 or diversity.within / 4


def _rows(reading: Reading, pair: str, files: list[FileSeen]) -> list[Row]:
    """A row for each file. Where they hold more than two populations, so for every two."""
    populations = list(dict.fromkeys(name for file in files for name in file.populations))
    if len(populations) > _MOST_POPULATIONS:
        raise InputError(
            f"{files[0].path}: found {len(populations)} populations, such as "
            f"{', '.join(abridge(populations, 4))}. Give --from a map with those to compare."
        )
    rows = []
    for couple in combinations(populations, 2) if len(populations) > 2 else [tuple(populations)]:
        for file in files:
            row: Row = {
                "pair": "-".join((pair, *couple)) if len(populations) > 2 else pair,
                "file": file.path,
            }
            if len(files) > 1 and len(file.loci) == 0:
                row["locus"] = file_stem(file.path).removeprefix(pair).lstrip("_.-") or pair
            if len(couple) == 2 and not (file.names_its_own and len(populations) == 2):
                row["population_1"], row["population_2"] = couple
            if len(couple) == 1:
                row["comparison"] = Comparison.SIZE_CHANGE
                text = (
                    f"it holds only the population {couple[0]}, and is taken as a change of size."
                )
                reading.warn(
                    "single populations", f"{file.path.name}: {text} Remove it if it is none."
                )
            if MITOCHONDRIAL.search(file_stem(file.path)) and len(file.loci) < 2:
                row["ploidy"] = 0.25
                text = (
                    "by its name it is mitochondrial, so its `ploidy` is 0.25. Give it its `rate`."
                )
                reading.warn("mitochondria", f"{file.path.name}: {text}")
            rows.append(row)
    return rows


def _read(reading: Reading, rows: list[Row], found: Draft) -> Study:
    """Read the data. Files that prove to hold only SNPs are marked so, and read again."""
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "study.yaml")
        while True:
            path.write_text(
                _as_yaml(rows, found, None, origin="", from_data="false", theta=1e-3, time=1e-3),
                "utf-8",
            )
            try:
                return load_study(path)
            except InputError as error:
                asking = " ".join(one for one in error.problems if ONLY_SNPS in one)
                of_snps = [
                    row
                    for row in rows
                    if "constant_sites" not in row and f" {row['file'].name} " in asking
                ]
                if not of_snps:
                    place = rf"{re.escape(str(path))}, line \d+ ?"
                    raise InputError(*(re.sub(place, "", one) for one in error.problems)) from None
            for row in of_snps:
                row["constant_sites"] = "removed"
                reading.warn(
                    "SNPs alone",
                    f"{row['file'].name} holds only SNPs. Times are far surer if you replace its "
                    f"{ONLY_SNPS} by `callable_sites`, the number of sites surveyed.",
                )


def _nearest_couples(reading: Reading, rows: list[Row], study: Study) -> list[Row]:
    """Of a file's many populations, pair off the closest first, so that none is used twice."""
    assert study.observed is not None
    by_pair = zip(study.layout.pairs, map(list, study.layout.rows_of_pairs), strict=True)
    divergence = {
        pair: study.observed[loci, STATISTICS.index("pi_net")].mean() for pair, loci in by_pair
    }
    taken: set[tuple[Path, str]] = set()
    dropped = []
    for pair in sorted(divergence, key=divergence.__getitem__):
        own = [row for row in rows if row["pair"] == pair]
        uses = {
            (row["file"], row.get(key, key))
            for row in own
            for key in ("population_1", "population_2")
        }
        if uses & taken:
            dropped.append(pair)
        else:
            taken |= uses
    if dropped:
        reading.warnings.append(
            "Some files hold more than two populations, and the closest were paired off. Check "
            "that those are the pairs that you mean: `population_1` and `population_2` choose."
        )
    return [row for row in rows if row["pair"] in divergence and row["pair"] not in dropped]


def _as_yaml(rows: list[Row], found: Draft, folder: Path | None, **values: Any) -> str:
    def written(value: Any) -> str:
        if isinstance(value, list):
            return f"[{', '.join(map(written, value))}]"
        if isinstance(value, Path):
            value = (
                os.path.relpath(value.resolve(), folder.resolve())
                if folder
                else str(value.resolve())
            )
        is_plain = re.fullmatch(r"[\w.][\w./-]*", str(value))
        return str(value) if is_plain else json.dumps(value, ensure_ascii=False)

    lines = (
        f"  {'-' if key == 'pair' else ' '} {key}: {written(value)}\n"
        for row in rows
        for key, value in row.items()
    )
    rule = "".join(
        f"\npopulations:\n  {key}: {written(value)}\n" for key, value in found.rule.items()
    )
    name = written(folder.resolve().name if folder else "study")
    return _STUDY.format(name=name, rows="".join(lines).rstrip(), populations=rule, **values)
