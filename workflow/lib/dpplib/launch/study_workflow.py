"""Carry out a request in an output folder.

The workflow runs inside the folder's `work`, and only its finished results are copied out. So the
earlier results stand until the new ones are whole.
"""

import hashlib
import json
import shutil
from pathlib import Path
from typing import Any

import psutil

from dpplib.data.tables import data_tables
from dpplib.data.text.tsv import write_table
from dpplib.errors import InputError, RunError, UnusableFileError
from dpplib.launch.running import explain_failure, run_snakemake
from dpplib.messages import tell
from dpplib.pipeline import folder
from dpplib.pipeline.forecast import available_cores
from dpplib.pipeline.provenance import PROVENANCE
from dpplib.pipeline.request import Request
from dpplib.pipeline.study_record import request_to_json
from dpplib.runtime.files import PARTIAL_FILES, write_file
from dpplib.runtime.origins import origin_of
from dpplib.runtime.records import write_record
from dpplib.summaries.definitions import Observed

_PACKAGE = Path(__file__).parents[1]
_SHIPPED = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parents[2]
_MOST_REPAIRS = 20

# As the Snakefiles in workflow/commands name them.
_INTERMEDIATES = Path("intermediates/study")
_RESULTS = Path("results/study")

# Files are written whole, intermediates are named by their settings, and we hold the folder's
# lock. So Snakemake's own locks and records, which a killed run would leave behind, aren't needed.
_OPTIONS = "--nolock --ignore-incomplete --drop-metadata --rerun-triggers mtime --scheduler greedy"
# Snakemake polls once in each such timespan for every job that has finished.
_NO_POLLING = "--max-jobs-per-timespan 1000000/1d"


def carry_out(
    request: Request, out: Path, *, cores: int | None, profile: Path | None, force: bool
) -> dict[str, Any]:
    """Returns the provenance."""
    arguments = snakemake_arguments(
        request, cores, None if profile is None else _find_profile(profile)
    )
    _refuse_to_replace(request, out, force)  # before the folder is touched
    with folder.locked(out) as lock:
        _refuse_to_replace(request, out, force)
        work = out / folder.WORK
        hand_over(request, work)
        _run_and_repair(arguments, work, lock, on_cluster=profile is not None)
        # The provenance goes first: it marks the files as ours, should we be killed part-way.
        names = [PROVENANCE, *request.files]
        files = {name: (work / _RESULTS / name).read_bytes() for name in names}
        write_file(work / _RESULTS / "sha256.json", _checksums(files))
        _refuse_to_replace(request, out, force)
        folder.remove_earlier_results(out)
        folder.write_files(files, out, force=True)
    return json.loads(files[PROVENANCE])


def _refuse_to_replace(request: Request, out: Path, force: bool) -> None:
    if not force:
        folder.refuse_other_analysis(out, request.continues)
    folder.refuse_to_replace(out, request.files, force=force, inputs=request.study.checksums)


def _find_profile(name: Path) -> str:
    """A folder, one of ours by name, or else a name for Snakemake to look up."""
    for place in (name, _SHIPPED / "profiles" / name):
        if place.is_file() or any(place.glob("*.yaml")):
            return str(place.resolve())
    if len(name.parts) > 1:
        raise InputError(f"There is no profile {name}. Name a folder with a config.yaml, or slurm.")
    return str(name)


def snakemake_arguments(request: Request, cores: int | None, profile: str | None) -> list[str]:
    snakefile = _SHIPPED / "workflow" / "commands" / f"{request.command}.smk"
    arguments = ["--snakefile", str(snakefile), *_OPTIONS.split()]
    arguments += ["--workflow-profile", "none", "--profile", profile or "none"]
    if profile is None:
        memory_mb = max(int(psutil.virtual_memory().total * 0.75e-6), 1000)
        arguments += [*_NO_POLLING.split(), "--resources", f"mem_mb={memory_mb}"]
    if cores or profile is None:
        arguments += ["--cores", str(cores or available_cores())]
    return arguments


def hand_over(request: Request, work: Path) -> None:
    """The study has been read to check it, so the workflow starts from that."""
    intermediates, results = work / _INTERMEDIATES, work / _RESULTS
    for place in (intermediates, results):
        for abandoned in place.rglob(PARTIAL_FILES):
            abandoned.unlink(missing_ok=True)
    record, content = intermediates / "study.json", request_to_json(request)
    if not (record.exists() and record.read_bytes() == content):
        shutil.rmtree(results, ignore_errors=True)
        write_file(record, content)
    _remove_damaged(results)

    def write(name: str, data: object) -> None:
        write_record(intermediates / name, data, origin_of(intermediates / name, None, {}))
        shutil.copystat(record, intermediates / name)  # or Snakemake would take it for new

    write("sites.npz", request.study.sites)
    if request.study.observed is not None:
        write("observed.npz", Observed(request.study.observed))
        for name, table in data_tables(request.study).items():
            write_table(results / f"{name}.tsv", table)
            shutil.copystat(record, results / f"{name}.tsv")


def _checksums(files: dict[str, bytes]) -> bytes:
    sums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    return json.dumps(sums).encode()


def _remove_damaged(results: Path) -> None:
    """Results that have changed since they were last copied out."""
    try:
        sums = json.loads((results / "sha256.json").read_bytes())
    except (OSError, ValueError):
        return
    for name, checksum in sums.items():
        path = results / name
        if path.exists() and hashlib.sha256(path.read_bytes()).hexdigest() != checksum:
            tell(f"{path} is cut short or damaged. Making it again.")
            path.unlink()


def _run_and_repair(arguments: list[str], work: Path, lock: int, *, on_cluster: bool) -> None:
    """A job that finds its input unusable removes it, and Snakemake then makes it again."""
    log = work / _INTERMEDIATES / "snakemake.log"
    for repairs_left in reversed(range(_MOST_REPAIRS)):
        outcome = run_snakemake(arguments, work, log, cancel=on_cluster, held=[lock])
        if outcome.status == 0:
            if not outcome.started:
                tell("Nothing is left to compute.")
            return
        reason = explain_failure(outcome, work, log)
        if not (repairs_left and reason.endswith(UnusableFileError.REMEDY)):
            raise RunError(reason)
        tell(f"{reason.removesuffix(UnusableFileError.REMEDY)}Making it again.")
