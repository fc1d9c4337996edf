"""Carry out a command in an output folder, by way of the Snakefile's target `study`.

The workflow runs inside the folder's `work`, and only its finished results are copied out. So the
earlier results stand until the new ones are whole.
"""

import hashlib
import json
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path
from typing import Any

import psutil

from dpplib.errors import InputError, UnusableFileError
from dpplib.launch.running import failure, run_snakemake
from dpplib.messages import tell, tell_notes_and_warnings
from dpplib.pipeline import averaging, folder, gene_tree_pairs
from dpplib.pipeline.command import Command
from dpplib.pipeline.provenance import PROVENANCE, read_provenance
from dpplib.pipeline.request import Request
from dpplib.pipeline.study_record import read_request
from dpplib.planning.work import COMMAND_FOLDER, ROOT
from dpplib.runtime.files import PARTIAL_FILES, write_file
from dpplib.runtime.machine import available_cores

_MOST_REPAIRS = 20
_COMMAND, _INTERMEDIATES, _RESULTS = "command.json", "intermediates", "results"
# Files are written whole, intermediates are named by their settings, and we hold the folder's
# lock. So Snakemake's own locks and records, which a killed run would leave behind, aren't needed.
_OPTIONS = "--nolock --ignore-incomplete --drop-metadata --rerun-triggers mtime --scheduler greedy"
# Snakemake polls once in each such timespan for every job that has finished.
_NO_POLLING = "--max-jobs-per-timespan 1000000/1d"


def carry_out(
    command: Command, out: Path, *, cores: int | None, profile: Path | None, force: bool
) -> dict[str, Any]:
    """Run the command to its end, and return the provenance of its results."""
    arguments = snakemake_arguments(cores, None if profile is None else _find_profile(profile))
    with folder.locked(out) as lock:
        work = out / folder.WORK
        results = work / _RESULTS / COMMAND_FOLDER
        prepare(command, work)
        approve = cache(partial(_approve, out, force))
        _run_and_repair(arguments, work, cancel=profile is not None, held=[lock], on_read=approve)
        request = approve()
        # The provenance goes first: it marks the files as ours, should we be killed part-way.
        files = {name: (results / name).read_bytes() for name in (PROVENANCE, *request.files)}
        write_file(results / "sha256.json", _checksums(files))
        _refuse_to_replace(request, out, force)
        folder.remove_earlier_results(out)
        folder.write_files(files, out, force=True)
    record, study = json.loads(files[PROVENANCE]), request.study
    tell_notes_and_warnings(
        record["notes"][len(study.notes) :], record["warnings"][len(study.warnings) :]
    )
    return record


def _approve(out: Path, force: bool) -> Request:
    """Once a job has read the study, say what it noticed, and check that `out` is free for it."""
    read = out / folder.WORK / _INTERMEDIATES / COMMAND_FOLDER
    request = read_request(read / "study.json", read / "observed.npz")
    tell_notes_and_warnings(request.study.notes, request.study.warnings)
    _refuse_to_replace(request, out, force)
    previous = read_provenance(out)
    if previous and request.changes_default(previous):
        tell_notes_and_warnings([averaging.DEFAULT_CHANGED], [])
    if previous and gene_tree_pairs.replaces_learned(request.study, previous):
        tell_notes_and_warnings([gene_tree_pairs.REPLACES_LEARNED], [])
    return request


def _refuse_to_replace(request: Request, out: Path, force: bool) -> None:
    if not force:
        folder.refuse_other_analysis(out, request.continues)
    folder.refuse_to_replace(out, request.files, force=force, inputs=request.study.checksums)


def _find_profile(name: Path) -> str:
    """Find a profile: a folder, one of ours by name, or else a name for Snakemake to look up."""
    for place in (name, ROOT / "profiles" / name):
        if place.is_file() or any(place.glob("*.yaml")):
            return str(place.resolve())
    if len(name.parts) > 1:
        raise InputError(f"There is no profile {name}. Name a folder with a config.yaml, or slurm.")
    return str(name)


def snakemake_arguments(cores: int | None, profile: str | None) -> list[str]:
    config = f"dpplib_command={_COMMAND} results={_RESULTS} work={_INTERMEDIATES}"
    arguments = ["study", "--snakefile", str(ROOT / "Snakefile"), "--config", *config.split()]
    arguments += _OPTIONS.split()
    arguments += ["--workflow-profile", "none", "--profile", profile or "none"]
    if profile is None:
        memory_mb = max(int(psutil.virtual_memory().total * 0.75e-6), 1000)
        arguments += [*_NO_POLLING.split(), "--resources", f"mem_mb={memory_mb}"]
    if cores or profile is None:
        arguments += ["--cores", str(cores or available_cores())]
    return arguments


def prepare(command: Command, work: Path) -> None:
    """Write the command down for the Snakefile, and clear up after any run that was killed."""
    for abandoned in work.rglob(PARTIAL_FILES):
        abandoned.unlink(missing_ok=True)
    _remove_damaged(work / _RESULTS / COMMAND_FOLDER)
    write_file(work / _COMMAND, json.dumps(asdict(command)).encode())


def _checksums(files: dict[str, bytes]) -> bytes:
    sums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    return json.dumps(sums).encode()


def _remove_damaged(results: Path) -> None:
    """Remove the results that have changed since they were last copied out."""
    try:
        sums = json.loads((results / "sha256.json").read_bytes())
    except (OSError, ValueError):
        return
    for name, checksum in sums.items():
        path = results / name
        if path.exists() and hashlib.sha256(path.read_bytes()).hexdigest() != checksum:
            tell(f"{path} is cut short or damaged. Making it again.")
            path.unlink()
    (results / "sha256.json").unlink()  # the results may now be made anew


def _run_and_repair(arguments: list[str], work: Path, **running: Any) -> None:
    """Run Snakemake again for as long as a job removes an input that it found damaged."""
    log = work / _INTERMEDIATES / COMMAND_FOLDER / "snakemake.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    for repairs_left in reversed(range(_MOST_REPAIRS)):
        outcome = run_snakemake(arguments, work, log, **running)
        if outcome.status == 0:
            if not outcome.started:
                tell("Nothing is left to compute.")
            return
        error = failure(outcome, work, log)
        if not (repairs_left and str(error).endswith(UnusableFileError.REMEDY)):
            raise error
        tell(f"{str(error).removesuffix(UnusableFileError.REMEDY)}Making it again.")
