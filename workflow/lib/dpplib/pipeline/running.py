"""Carry out a command in an output folder, by way of the Snakefile's target `study`.

The workflow runs inside the folder's `work`, and ends with the bundles of the results. Only then
are those published, so the earlier results stand until the new ones are whole.
"""

import json
from collections.abc import Callable, Iterable
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path

import psutil

from dpplib.errors import InputError, RunError, UnusableFileError, in_words
from dpplib.messages import tell, tell_notes_and_warnings
from dpplib.pipeline.command import COMMAND_FOLDER, Command
from dpplib.pipeline.folder import WORK, locked
from dpplib.pipeline.identity import changed_defaults, continues
from dpplib.pipeline.launching import failure, run_snakemake
from dpplib.pipeline.plan import ROOT
from dpplib.pipeline.publishing import JOURNAL, ResultsFolder, refuse_inputs, results_among
from dpplib.pipeline.results import bundles_of, files_always_written, files_of
from dpplib.pipeline.study_record import read_analysis
from dpplib.posterior.analysis import Analysis
from dpplib.report.provenance import PROVENANCE, ending, read_provenance
from dpplib.runtime.files import PARTIAL_FILES, read_bundles, write_file
from dpplib.runtime.machine import available_cores

# Snakemake is started at most this often, as each run may find another damaged file.
_MOST_REPAIRS = 20
_COMMAND, _INTERMEDIATES, _RESULTS = "command.json", "intermediates", "results"
# Files are written whole, intermediates are named by their settings, and we hold the folder's
# lock. So Snakemake's own locks and records, which a killed run would leave behind, aren't needed.
_OPTIONS = "--nolock --ignore-incomplete --drop-metadata --rerun-triggers mtime --scheduler greedy"
# Snakemake polls once in each such timespan for every job that has finished, so the timespan is
# made a whole day.
_NO_POLLING = "--max-jobs-per-timespan 1000000/1d"


def carry_out(
    command: Command, out: Path, *, cores: int | None, profile: Path | None, force: bool
) -> dict[str, bytes]:
    """Run the command to its end, tell its answer, and return the files of its results."""
    arguments = snakemake_arguments(cores, None if profile is None else _find_profile(profile))
    work = out / WORK
    try:
        _refuse_before_reading(command, out, force)
        with locked(out) as lock:
            prepare(command, work)
            approve = cache(partial(_approve, out, force))
            files = _run_and_repair(arguments, work, approve, lock, cancel=profile is not None)
            study = approve().study
            for folder in {(out / name).parent for name in files}:
                _remove(folder.glob(PARTIAL_FILES))
            on_edits = ResultsFolder(out, work / JOURNAL).publish(files, force=force)
    except OSError as error:
        raise RunError(in_words(error)) from error
    record = json.loads(files[PROVENANCE])
    notes = [note for note in record["notes"] if note not in study.notes]
    warnings = [warning for warning in record["warnings"] if warning not in study.warnings]
    tell_notes_and_warnings([*notes, *on_edits], warnings)
    tell(ending(out, record))
    return files


def _refuse_before_reading(command: Command, out: Path, force: bool) -> None:
    """Refuse a folder that no study's results could go into, and leave it as it is."""
    names = [PROVENANCE, *files_always_written(is_validation=bool(command.replicates))]
    refuse_inputs(out, names, command.files_if_readable())
    ResultsFolder(out, out / WORK / JOURNAL).refuse_unless_free(names, force=force)


def _approve(out: Path, force: bool) -> Analysis:
    """Once a job has read the study, show its notes and check that `out` can take its results."""
    analysis = read_analysis(_intermediates(out / WORK) / "study.json")
    study, previous = analysis.study, read_provenance(out)
    tell_notes_and_warnings(study.notes, study.warnings)
    if previous and not force and not continues(analysis, previous):
        raise InputError(
            f"{out} holds a different analysis (other data, priors or settings). Choose another "
            "--out, or add --force to replace it; simulations that still apply are kept."
        )
    names = files_of(analysis)
    refuse_inputs(out, [*names, *(previous or {}).get("files", ())], study.checksums)
    ResultsFolder(out, out / WORK / JOURNAL).refuse_unless_free(names, force=force)
    if previous:
        tell_notes_and_warnings(changed_defaults(analysis, previous), [])
    return analysis


def _intermediates(work: Path) -> Path:
    return work / _INTERMEDIATES / COMMAND_FOLDER


def _find_profile(name: Path) -> str:
    """Find a profile: a folder, one of ours by name, or else a name for Snakemake to look up."""
    for candidate in (name, ROOT / "profiles" / name):
        if candidate.is_file() or any(candidate.glob("*.yaml")):
            return str(candidate.resolve())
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
    _remove(work.rglob(PARTIAL_FILES))
    write_file(work / _COMMAND, json.dumps(asdict(command)).encode())


def _remove(abandoned: Iterable[Path]) -> None:
    for path in abandoned:
        path.unlink(missing_ok=True)


def _run_and_repair(
    arguments: list[str], work: Path, approve: Callable[[], Analysis], lock: int, *, cancel: bool
) -> dict[str, bytes]:
    """Run Snakemake, and run it again each time that a damaged file is found and removed."""
    log = _intermediates(work) / "snakemake.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    for _ in range(_MOST_REPAIRS):
        try:
            outcome = run_snakemake(
                arguments, work, log, cancel=cancel, held=[lock], on_read=approve
            )
            if outcome.status == 0:
                bundles = (log.with_name(f"{name}.zip") for name in bundles_of(approve()))
                files = results_among(read_bundles(bundles))
                if not outcome.started:
                    tell("Nothing is left to compute.")
                return files
            error = failure(outcome, work, log)
        except UnusableFileError as unusable:
            error = unusable.after_removing()
        if not str(error).endswith(UnusableFileError.REMEDY):
            break
        tell(f"{str(error).removesuffix(UnusableFileError.REMEDY)}Making it again.")
    raise error
