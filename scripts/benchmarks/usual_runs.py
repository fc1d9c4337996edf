"""Whole default runs on two cores, as docs/performance.md reports them."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from scripts.benchmarks.measuring import Row, usage_of
from scripts.verification.studies import ROOT, gecko_study

import dpplib

_PHILIPPINES = ROOT / "config/philippines"


def _studies(folder: Path) -> Iterator[tuple[str, Path]]:
    yield "the example of genes", dpplib.init(folder / "genes")
    yield "the genomic example", dpplib.init(folder / "genomes", genomic=True)
    yield "the example of trees", dpplib.init(folder / "trees", trees=True)
    yield "22 Philippine pairs' statistics", _PHILIPPINES / "today.yaml"
    if reference := os.environ.get("DPPLIB_REFERENCE"):
        sequences = shutil.copytree(Path(reference, "philippines/sequences"), folder / "sequences")
        shutil.copy(_PHILIPPINES / "alignments.tsv", sequences)
        yield "their sequences", Path(shutil.copy(_PHILIPPINES / "sequences.yaml", sequences))
        yield "eight gecko pairs", gecko_study(folder, "C-*")


def usual_runs() -> Iterator[Row]:
    """The last two need the reference data. On a new machine, the first runs also compile."""
    megabytes = []
    with tempfile.TemporaryDirectory() as folder:
        for number, (name, study) in enumerate(_studies(Path(folder))):
            command = "dpplib", "run", study, "--out", Path(folder, f"out{number}"), "--cores", "2"
            used = usage_of(sys.executable, "-m", *command)
            megabytes.append(used.megabytes)
            yield Row(f"{name}, s", used.wall, f"{used.cpu:.0f} CPU s, {used.megabytes:.0f} MB")
    yield Row("the largest job of them all, MB", max(megabytes), "", at_most=1000)
