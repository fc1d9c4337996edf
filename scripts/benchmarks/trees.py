"""A real tree of 27 populations, from its loci to the report."""

import os
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from scripts.benchmarks.measuring import Row, seconds_and_megabytes
from scripts.verification.trees import gecko_tree_study


def _run(folder: Path, more: str = "") -> tuple[float, float, int]:
    """Give the CPU seconds, the largest job's megabytes, and the number of splits."""
    study, out = gecko_tree_study(folder, more), folder / "results"
    used = seconds_and_megabytes(sys.executable, "-m", "dpplib", "run", study, "--out", out)
    return *used, len(pd.read_csv(out / "splits.tsv", sep="\t"))


def trees() -> Iterator[Row]:
    """Needs the reference data."""
    animals = Path(os.environ["DPPLIB_REFERENCE"], "gecko-trees/cyrtodactylus-populations.tsv")
    every_other = pd.read_csv(animals, sep="\t")["sample"][1::2].tolist()
    with tempfile.TemporaryDirectory() as folder:
        half, _, fewer = _run(Path(folder, "half"), f"exclude_samples: {every_other}\n")
        start = time.monotonic()
        seconds, megabytes, splits = _run(Path(folder, "whole"))
    detail = f"{splits} splits, in {time.monotonic() - start:.0f} s on the clock"
    yield Row("a tree of 27 populations: CPU minutes", seconds / 60, detail, at_most=10)
    yield Row("its largest job: MB", megabytes, "", at_most=1000)
    growth = seconds / splits / (half / fewer)
    detail = f"{half:.0f} CPU s for {fewer} splits"
    yield Row("its time for a split, over that in half the tree", growth, detail, at_most=1.5)
