"""Start the workflow on planned steps, watch it, and explain a failure."""

import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from dpplib.cli.progress import progress
from dpplib.errors import InputError, RunError
from dpplib.pipeline.forecast import available_cores, job_seconds
from dpplib.runtime.steps import Step
from dpplib.runtime.store import Store

_PACKAGE = Path(__file__).parents[1]
_SHIPPED = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parents[2]
_LOG = "snakemake.log"
_FULL_BELOW_BYTES = 20_000_000
_SECONDS_TO_STOP = 20

# Results are written whole and named by their content, and we hold the folder's lock. So
# Snakemake's own locks and records, which a killed run would leave behind, are not needed.
_OPTIONS = "--nolock --ignore-incomplete --drop-metadata --rerun-triggers mtime --scheduler greedy"


def find_profile(name: Path) -> str:
    """A folder, one of ours by name, or else a name for Snakemake to look up."""
    for place in (name, _SHIPPED / "profiles" / name):
        if place.is_file() or any(place.glob("*.yaml")):
            return str(place.resolve())
    if len(name.parts) > 1:
        raise InputError(f"There is no profile {name}. Name a folder with a config.yaml, or slurm.")
    return str(name)


def run_steps(
    store: Store, left: Sequence[Step], *, cores: int | None, profile: str | None, quiet: bool
) -> None:
    """`left` ends with the goal."""
    for step in left:
        _job_log(store, step).unlink(missing_ok=True)
    total = sum(map(job_seconds, left))
    with progress(quiet=quiet) as report:

        def look() -> None:
            done = (step for step in left if store.result_path(step.name).exists())
            report(sum(map(job_seconds, done)) / total)

        _supervise(_arguments(left[-1], cores, profile), store.folder, look)
    if not store.result_path(left[-1].name).exists():
        raise RunError(_explain(store, left))


def _arguments(goal: Step, cores: int | None, profile: str | None) -> list[str]:
    arguments = ["--snakefile", str(_SHIPPED / "workflow/rules/planned.smk"), *_OPTIONS.split()]
    arguments += ["--workflow-profile", "none", "--profile", profile or "none"]
    if profile is None:
        memory_mb = max(int(psutil.virtual_memory().total * 0.75e-6), 1000)
        arguments += ["--resources", f"mem_mb={memory_mb}"]
    if cores or profile is None:
        arguments += ["--cores", str(cores or available_cores())]
    return [*arguments, "--config", "work=.", f"goals={goal.name}"]


def _supervise(arguments: list[str], folder: Path, look: Callable[[], None]) -> None:
    theirs, ours = os.pipe()
    with (folder / _LOG).open("wb") as log, open(ours, "wb"), open(theirs, "rb"):  # noqa: PTH123
        process = subprocess.Popen(
            [sys.executable, "-m", "dpplib.cli.supervised", str(theirs), *arguments],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            pass_fds=[theirs],
            start_new_session=True,
        )
        try:
            while process.poll() is None:
                look()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.5)
        except KeyboardInterrupt:
            os.killpg(process.pid, signal.SIGINT)  # lets Snakemake cancel its cluster jobs
            with suppress(subprocess.TimeoutExpired):
                process.wait(_SECONDS_TO_STOP)
            raise


def _job_log(store: Store, step: Step) -> Path:
    return store.folder / "logs" / f"{step.name}.log"


def _explain(store: Store, left: Sequence[Step]) -> str:
    for step in left:
        log = _job_log(store, step)
        if log.exists() and not store.result_path(step.name).exists():
            last = log.read_text(errors="replace").strip().rpartition("\n")[2]
            if last.startswith("Error: "):
                return last.removeprefix("Error: ")
            if "Error" in last:
                return f"The step {step.stage} failed with {last}. The details are in {log}."
    if shutil.disk_usage(store.folder).free < _FULL_BELOW_BYTES:
        return f"The disk of {store.folder} is full. Make room, and run the same command again."
    lines = (store.folder / _LOG).read_text(errors="replace").splitlines()
    cause = next((line.strip() for line in lines if "error" in line.lower()), "no reason given")
    return (
        f"The workflow stopped ({cause}). The details are in {store.folder / _LOG}. "
        "The same command will go on from the finished work."
    )
