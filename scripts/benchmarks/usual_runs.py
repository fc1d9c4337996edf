"""Whole default runs on two cores, as docs/performance.md reports them. They have no targets."""

import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from scripts.benchmarks.measuring import Row, seconds_and_megabytes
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
    with tempfile.TemporaryDirectory() as folder:
        for number, (name, study) in enumerate(_studies(Path(folder))):
            command = "dpplib", "run", study, "--out", Path(folder, f"out{number}"), "--cores", "2"
            start = time.monotonic()
            cpu, megabytes = seconds_and_megabytes(sys.executable, "-m", *command)
            yield Row(
                f"{name}, s", time.monotonic() - start, f"{cpu:.0f} CPU s, {megabytes:.0f} MB"
            )
