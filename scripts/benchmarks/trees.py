"""A real tree of 27 populations, from its loci to the report."""

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from scripts.benchmarks.measuring import Row, Usage, usage_of
from scripts.verification.trees import gecko_tree_study


def _run(folder: Path, more: str = "") -> tuple[Usage, int]:
    """Give what the run used, and the number of splits."""
    study, out = gecko_tree_study(folder, more), folder / "results"
    used = usage_of(sys.executable, "-m", "dpplib", "run", study, "--out", out)
    return used, len(pd.read_csv(out / "splits.tsv", sep="\t"))


def trees() -> Iterator[Row]:
    """Needs the reference data."""
    animals = Path(os.environ["DPPLIB_REFERENCE"], "gecko-trees/cyrtodactylus-populations.tsv")
    every_other = pd.read_csv(animals, sep="\t")["sample"][1::2].tolist()
    with tempfile.TemporaryDirectory() as folder:
        half, fewer = _run(Path(folder, "half"), f"exclude_samples: {every_other}\n")
        whole, splits = _run(Path(folder, "whole"))
    detail = f"{splits} splits, in {whole.wall:.0f} s on the clock"
    yield Row("a tree of 27 populations: CPU minutes", whole.cpu / 60, detail, at_most=10)
    yield Row("its largest job: MB", whole.megabytes, "", at_most=1000)
    growth = (whole.cpu / splits) / (half.cpu / fewer)
    detail = f"{half.cpu:.0f} CPU s for {fewer} splits"
    yield Row("its time for a split, over that in half the tree", growth, detail, at_most=1.5)
