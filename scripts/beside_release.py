"""The same commands by this checkout and by the first release, with the same libraries."""

import atexit
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from measuring import ROOT, Row, seconds_and_megabytes

RELEASE = "47db81e"

_PAIRS = "dpplib run config/philippines/dpp.yaml --out OUT --cores 2"
_COMPILING = (
    f"{_PAIRS} --method factorized --draws 1000",
    f"{_PAIRS} --draws 20000",
    "dpplib validate config/validation/dpp.yaml --out OUT --draws 20000 --replicates 10",
)


class Seconds(NamedTuple):
    wall: float
    cpu: float


@cache
def _copies() -> tuple[Path, Path]:
    """Of this checkout and of the release. Each has its own cache of compiled code."""
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    ours, theirs = folder / "ours", folder / "release"
    shutil.copytree(ROOT, ours, ignore=shutil.ignore_patterns(".*", "results"))
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, theirs], check=True)
    subprocess.run(["git", "-C", theirs, "checkout", "--quiet", RELEASE], check=True)
    for copy in (ours, theirs):
        subprocess.run(
            [sys.executable, "-m", "compileall", "-q", copy / "workflow/lib"], check=True
        )
    return ours, theirs


def _seconds(copy: Path, command: str) -> Seconds:
    """Into the copy's folder OUT, from nothing."""
    shutil.rmtree(copy / "OUT", ignore_errors=True)
    # With the allocator as users have it.
    usual = {name: value for name, value in os.environ.items() if not name.startswith("MALLOC_")}
    own = {"PYTHONPATH": str(copy / "workflow/lib"), "DPPLIB_CACHE": str(copy / "cache")}
    start = time.monotonic()
    cpu, _ = seconds_and_megabytes(
        sys.executable, "-m", *command.split(), cwd=copy, env=usual | own
    )
    return Seconds(time.monotonic() - start, cpu)


@cache
def _once(copy: Path, command: str) -> Seconds:
    return _seconds(copy, command)


def _both(command: str, *, after: tuple[str, ...]) -> list[Seconds]:
    for copy in _copies():
        for compiling in after:
            _once(copy, compiling)
    return [_seconds(copy, command) for copy in _copies()]


def _by_the_clock(work: str, ours: Seconds, theirs: Seconds, at_most: float) -> Row:
    detail = f"{ours.wall:.3g} and {theirs.wall:.3g} s; {ours.cpu:.3g} and {theirs.cpu:.3g} CPU s"
    return Row(f"{work} / release", ours.wall / theirs.wall, detail, at_most=at_most)


def starting() -> Iterator[Row]:
    for command in ("dpplib --help", "dpplib --version"):
        ours, theirs = (min(_seconds(copy, command) for _ in range(7)) for copy in _copies())
        yield _by_the_clock(command, ours, theirs, 0.1)


def first_run() -> Iterator[Row]:
    """What compiling adds to a small run of the 22 pairs, on two cores."""
    command, added = _COMPILING[0], []
    for copy in _copies():
        first = _once(copy, command)
        added.append(Seconds(*np.subtract(first, _seconds(copy, command))))
    yield _by_the_clock("compiling in a first run", *added, 0.5)


def whole_runs() -> Iterator[Row]:
    times = _both(f"{_PAIRS} --method factorized", after=_COMPILING[:1])
    yield _by_the_clock("dpplib run, 22 pairs", *times, 0.5)
    for copy in _copies():
        _once(copy, "dpplib init strait")
    example = "dpplib run strait/study.yaml --out OUT --cores 2"
    yield _by_the_clock("dpplib run, the example", *_both(example, after=_COMPILING[:1]), 0.5)


def _target(work: str, arguments: str, at_most: float) -> Iterator[Row]:
    ours, theirs = _both(f"snakemake --cores 2 {arguments} results=OUT", after=_COMPILING)
    detail = f"{ours.cpu:.0f} and {theirs.cpu:.0f} CPU s"
    yield Row(f"{work} / release", ours.cpu / theirs.cpu, detail, at_most=at_most)
    new, old = (copy / "OUT" for copy in _copies())
    tables = [path.relative_to(old) for path in old.glob("*/*/tables/*.tsv")]
    differing = [path.name for path in tables if not _same_numbers(new / path, old / path)]
    detail = f"of {len(tables)} {' '.join(differing)}"
    yield Row("its tables that differ from the release's", len(differing), detail, at_most=0)


def _same_numbers(new: Path, old: Path) -> bool:
    theirs = pd.read_csv(old, sep="\t").select_dtypes("number")
    ours = pd.read_csv(new, sep="\t")[list(theirs)]
    return ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=1e-6, equal_nan=True)


def quick_targets() -> Iterator[Row]:
    for target in ("empirical_philippines", "validation", "power_series"):
        yield from _target(f"{target}, scale=quick", f"{target} --config scale=quick", 1.1)


def paper_tenth() -> Iterator[Row]:
    """With a tenth of the draws and of the data sets."""
    size = re.compile(r"^( +draws: | +paper: \{replicates: )([\d_]+)", re.MULTILINE)
    files = [path for copy in _copies() for path in (copy / "config").rglob("*.yaml")]
    whole = {path: path.read_text() for path in files}
    for path, text in whole.items():
        path.write_text(size.sub(lambda found: f"{found[1]}{int(found[2]) // 10}", text))
    rows = list(_target("a tenth of the paper", "paper --config", 0.6))
    for path, text in whole.items():
        path.write_text(text)
    yield from rows
