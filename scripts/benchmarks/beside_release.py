"""The same commands by this checkout and by an earlier release, with the same libraries."""

import atexit
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scripts.benchmarks.measuring import Row, usage_of
from scripts.verification.studies import ROOT, gecko_study

RELEASE = "ccba775"  # the targets of all parts but `overhead` were set against this commit
RELEASE_0_3_0 = "0ddd505"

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
def _folder() -> Path:
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    return folder


@cache
def _copy(commit: str | None) -> Path:
    """Copy a commit, or this checkout as it stands. Each has its own cache of compiled code."""
    copy = _folder() / (commit or "ours")
    if commit:
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, copy], check=True)
        subprocess.run(["git", "-C", copy, "checkout", "--quiet", commit], check=True)
    else:
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "results"))
    subprocess.run([sys.executable, "-m", "compileall", "-q", copy / "workflow/lib"], check=True)
    return copy


def _copies(release: str = RELEASE) -> tuple[Path, Path]:
    """Give the copies of this checkout and of the release."""
    return _copy(None), _copy(release)


def _seconds(copy: Path, command: str) -> Seconds:
    """Into the copy's folder OUT, from nothing."""
    shutil.rmtree(copy / "OUT", ignore_errors=True)
    # With the allocator as users have it.
    usual = {name: value for name, value in os.environ.items() if not name.startswith("MALLOC_")}
    of_copy = {"PYTHONPATH": str(copy / "workflow/lib"), "DPPLIB_CACHE": str(copy / "cache")}
    used = usage_of(sys.executable, "-m", *command.split(), cwd=copy, env=usual | of_copy)
    return Seconds(used.wall, used.cpu)


@cache
def _once(copy: Path, command: str) -> Seconds:
    return _seconds(copy, command)


def _in_turns(command: str, turns: int, release: str = RELEASE) -> list[Seconds]:
    """Our mean time and the release's. They take turns, as a machine's speed drifts."""
    times = [[_seconds(copy, command) for copy in _copies(release)] for _ in range(turns)]
    return [Seconds(*mean) for mean in np.mean(times, axis=0)]


def _detail(ours: Seconds, theirs: Seconds) -> str:
    return f"{ours.cpu:.3g} and {theirs.cpu:.3g} CPU s; {ours.wall:.3g} and {theirs.wall:.3g} s"


def _by_cpu(work: str, ours: Seconds, theirs: Seconds, at_most: float) -> Row:
    return Row(f"{work} / release", ours.cpu / theirs.cpu, _detail(ours, theirs), at_most=at_most)


def _compile(*commands: str, release: str = RELEASE) -> None:
    for copy in _copies(release):
        for command in commands:
            _once(copy, command)


def starting() -> Iterator[Row]:
    yield _by_cpu("dpplib --help", *_in_turns("dpplib --help", 7), 1.3)


def first_run() -> Iterator[Row]:
    """What compiling adds to a small run of the 22 pairs, on two cores."""
    command = _COMPILING[0]
    first = [_once(copy, command) for copy in _copies()]
    ours, theirs = (Seconds(*added) for added in np.subtract(first, _in_turns(command, 1)))
    work = "compiling in a first run - release, s"
    yield Row(work, ours.wall - theirs.wall, _detail(ours, theirs), at_least=-np.inf, at_most=20)


def examples() -> Iterator[Row]:
    """The release did not average over histories, so here neither example does."""
    for name, flag in (("genes", ""), ("genomes", "--genomic")):
        command = f"dpplib run {name}/study.yaml --out OUT --cores 2"
        _compile(f"dpplib init {name} {flag}")
        study = _copies()[0] / name / "study.yaml"
        study.write_text(study.read_text().replace("analysis:\n", "analysis:\n  history: stated\n"))
        _compile(command)
        yield _by_cpu(f"the example of {name}", *_in_turns(command, 3), 1.3)


def overhead() -> Iterator[Row]:
    """A run so small that most of its time goes to starting jobs and to drawing figures."""
    command = "dpplib run genomes/study.yaml --out OUT --history stated --cores 2"
    _compile("dpplib init genomes --genomic", command, release=RELEASE_0_3_0)
    ours, theirs = _in_turns(command, 7, RELEASE_0_3_0)
    work = "the genomic example, stated history / 0.3.0"
    yield Row(work, ours.cpu / theirs.cpu, _detail(ours, theirs), at_most=0.6)


_GECKO_CURVES = """
import dataclasses, pathlib, sys, time
from dpplib.curves.averaged import curve
from dpplib.curves.likelihood.design import LikelihoodDesign
if hasattr(curve, "fit_averaged"):
    from dpplib.study.load import load_study
    fit = curve.fit_averaged
else:  # as release 0.3.0 has them
    from dpplib.data.load import load_study
    def fit(design, family, sites):
        curve.averaged_curve(dataclasses.replace(design, family=family), sites)
study = load_study(pathlib.Path(sys.argv[1]))
for place, pair in [(0, study.layout.pairs[0]), *enumerate(study.layout.pairs)]:
    start = time.process_time()
    fit(LikelihoodDesign.of(study.model, place), study.family, study.pair_data[pair].sites)
    print(time.process_time() - start)
"""


def _gecko_seconds(copy: Path, study: Path) -> list[float]:
    """The CPU time of each pair's averaged curve. The first is fitted twice, to compile."""
    of_copy = {"PYTHONPATH": str(copy / "workflow/lib"), "DPPLIB_CACHE": str(copy / "cache")}
    command = [sys.executable, "-c", _GECKO_CURVES, str(study)]
    printed = subprocess.check_output(command, cwd=copy, env=os.environ | of_copy, text=True)
    return list(map(float, printed.split()))[1:]


def gecko_curves() -> Iterator[Row]:
    """Needs the reference data. The two run side by side, on a core each."""
    if "DPPLIB_REFERENCE" in os.environ:
        timed = partial(_gecko_seconds, study=gecko_study(_folder(), "C-*"))
        with ThreadPoolExecutor() as pool:
            ours, theirs = np.array(list(pool.map(timed, _copies(RELEASE_0_3_0))))
        detail = f"{np.median(ours):.1f} and {np.median(theirs):.1f} CPU s at the median"
        detail += f"; the worst ratio is {max(ours / theirs):.2f}"
        yield Row("a gecko's curve / 0.3.0", np.median(ours / theirs), detail, at_most=1)


def whole_run() -> Iterator[Row]:
    _compile(_COMPILING[0])
    yield _by_cpu("dpplib run, 22 pairs", *_in_turns(f"{_PAIRS} --method factorized", 1), 1.3)


def from_sequences() -> Iterator[Row]:
    """The same pairs from their alignments, for which the default is now gene trees."""
    if "DPPLIB_REFERENCE" in os.environ:
        config = Path(os.environ["DPPLIB_REFERENCE"], "philippines/configs/philippines-dpp.cfg")
        (_folder() / "philippines").symlink_to(config.resolve().parents[1])
        command = f"dpplib run ../philippines/configs/{config.name} --out OUT --cores 2"
        _compile(f"{command} --draws 1000")
        _once(_copies()[0], command)
        yield _by_cpu("dpplib run, 22 pairs' sequences", *_in_turns(command, 1), 0.5)


def _target(work: str, arguments: str, at_most: float) -> Iterator[Row]:
    _compile(*_COMPILING)
    # Side by side on a core each, as a machine's speed drifts by a tenth in so long a run.
    run = partial(_seconds, command=f"snakemake --cores 1 {arguments} results=OUT")
    with ThreadPoolExecutor() as pool:
        ours, theirs = pool.map(run, _copies())
    yield _by_cpu(work, ours, theirs, at_most)
    new, old = (copy / "OUT" for copy in _copies())
    tables = [path.relative_to(old) for path in old.glob("*/*/tables/*.tsv")]
    differing = [path.name for path in tables if not _same_numbers(new / path, old / path)]
    detail = f"of {len(tables)} {' '.join(differing)}"
    yield Row("its tables that differ from the release's", len(differing), detail, at_most=0)


def _same_numbers(new: Path, old: Path) -> bool:
    theirs = pd.read_csv(old, sep="\t").select_dtypes("number")
    ours = pd.read_csv(new, sep="\t")[list(theirs)]
    return ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=1e-6, equal_nan=True)


def paper_tenth() -> Iterator[Row]:
    """With a tenth of the draws and of the data sets."""
    size = re.compile(r"^( +draws: | +paper: \{replicates: )([\d_]+)", re.MULTILINE)
    files = [path for copy in _copies() for path in (copy / "config").rglob("*.yaml")]
    whole = {path: path.read_text() for path in files}
    for path, text in whole.items():
        path.write_text(size.sub(lambda found: f"{found[1]}{int(found[2]) // 10}", text))
    rows = list(_target("a tenth of the paper", "paper --config", 1.05))
    for path, text in whole.items():
        path.write_text(text)
    yield from rows
