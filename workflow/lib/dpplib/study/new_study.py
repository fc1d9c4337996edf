"""Write a study for a user's own files, with broad priors of the scale that their data have."""

import json
import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from dpplib.errors import InputError
from dpplib.model.forest import Forest, Split, as_newick
from dpplib.model.layout import Comparison
from dpplib.sites.audit.constant_sites import ONLY_SNPS
from dpplib.sites.pair_data import Diversity
from dpplib.sites.samples.animals import MITOCHONDRIAL
from dpplib.study.drafting import Draft, FileSeen, doubt_of_pattern, draft
from dpplib.study.load import load_study
from dpplib.study.study import Study
from dpplib.text.reading import Reading, abridge, file_stem, fold

Row = dict[str, Any]

# Rough means for the priors on theta and time, per site, where SNPs alone give no scale. _LEAST
# keeps a mean above 0 if the data have no variation.
_USUAL_THETA, _USUAL_TIME, _LEAST = 0.004, 0.005, 1e-4

_STUDY = """\
# A study of your own data, written by `dpplib init --from`. Check its pairs and populations.
format: 1
name: {name}

# The row of a mitochondrial gene needs `ploidy: 0.25`, and beside other loci its relative `rate`.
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
_TREES = """
# Each of these has more than two populations, and all the splits of its tree are dated. `auto`
# estimates the tree; to give your own, write Newick in single quotes. To compare just two
# populations, remove the taxon here, and give its rows population_1 and population_2.
trees:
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
    scales = list(study.diversities.values())
    reading.notes += _found(study)
    reading.warnings += filter(None, [doubt_of_pattern(found)])
    reading.notes.append(
        "The priors came from the data, and the report will say so." if scales else _WITHOUT_SCALE
    )
    text = _as_yaml(
        rows,
        found,
        folder,
        study.model.forest,
        origin=_FROM_DATA if scales else _WITHOUT_SCALE,
        from_data="true" if scales else "false",
        theta=max(fmean([one.within for one in scales] or [_USUAL_THETA]), _LEAST),
        time=max(fmean(list(map(_usual_time, scales)) or [_USUAL_TIME]), _LEAST),
    )
    return {"study.yaml": text.encode()}


def _found(study: Study) -> Iterator[str]:
    forest = study.model.forest
    for pair in (split.name for split in forest.splits if split.is_plain):
        data = study.pair_data[pair]
        sides = zip(data.populations, data.animals, strict=True)
        kind = "pair" if all(data.animals) else "population"
        yield f"Found the {kind} {pair}: {' and '.join(f'{name} ({n})' for name, n in sides if n)}."
    for taxon, splits in forest.trees.items():
        populations = sorted(splits[-1].populations, key=fold)
        yield (
            f"Found the taxon {taxon}, with {len(populations)} populations: "
            f"{', '.join(abridge(populations, 12))}. It gets a tree; the study says how to give "
            "your own, or to compare just two."
        )


def _usual_time(diversity: Diversity) -> float:
    """Guess a pair's time, in substitutions per site, as half its divergence.

    A single population has no divergence, and shows no change of size much older than its theta. So
    its time is guessed as a quarter of its diversity.
    """
    return diversity.between / 2 or diversity.within / 4


def _rows(reading: Reading, pair: str, files: list[FileSeen]) -> list[Row]:
    """Make a row for each file. Files with more than two populations get the rows of a taxon."""
    populations = _populations(files)
    rows = []
    for file in files:
        row: Row = {"pair": pair, "file": file.path}
        if len(files) > 1 and len(file.loci) == 0:
            row["locus"] = file_stem(file.path).removeprefix(pair).lstrip("_.-") or pair
        if len(populations) == 2 and not file.names_its_own:
            row["population_1"], row["population_2"] = populations
        if len(populations) == 1:
            row["comparison"] = Comparison.SIZE_CHANGE
            text = (
                f"it holds only the population {populations[0]}, and is taken as a change of size."
            )
            reading.warn(
                "single populations", f"{file.path.name}: {text} Remove it if you don't mean that."
            )
        if MITOCHONDRIAL.search(file_stem(file.path)) and len(file.loci) < 2:
            row["ploidy"] = 0.25
            text = "by its name it is mitochondrial, so its `ploidy` is 0.25. Give it its `rate`."
            reading.warn("mitochondria", f"{file.path.name}: {text}")
        rows.append(row)
    return rows


def _populations(files: list[FileSeen]) -> list[str]:
    return list(dict.fromkeys(name for file in files for name in file.populations))


def _read(reading: Reading, rows: list[Row], found: Draft) -> Study:
    """Load the drafted study. Files that prove to hold only SNPs are marked so and read again."""
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "study.yaml")
        while True:
            path.write_text(
                _as_yaml(
                    rows, found, None, None, origin="", from_data="false", theta=1e-3, time=1e-3
                ),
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


def _as_yaml(
    rows: list[Row], found: Draft, folder: Path | None, forest: Forest | None, **values: Any
) -> str:
    """Write the study. Before its data are read, it has no folder and no forest."""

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
    if taxa := [pair for pair, files in found.pairs.items() if len(_populations(files)) > 2]:
        trees = forest.trees if forest else {}
        rule += _TREES + "".join(
            f"  {written(taxon)}: auto{_shape(trees.get(taxon, []))}\n" for taxon in taxa
        )
    name = written(folder.resolve().name if folder else "study")
    return _STUDY.format(name=name, rows="".join(lines).rstrip(), populations=rule, **values)


def _shape(splits: Sequence[Split]) -> str:
    """Show an estimated tree in a comment, from which the user can make their own."""
    return f"   # it comes out as {as_newick(splits).strip()}" if splits else ""
