"""Analyse a study, or data sets simulated with its layout."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dpplib._api.arguments import Results, StudyLike, as_path, study_path, wrong_type
from dpplib.errors import InputError
from dpplib.options import OPTIONS, File, takes, whole_number
from dpplib.pipeline.command import Command
from dpplib.pipeline.running import carry_out

if TYPE_CHECKING:
    import pandas as pd


@takes(*OPTIONS)
def run(study: StudyLike, out: File, **options: Any) -> dict[str, "pd.DataFrame"]:
    """Analyse a study, and write its tables, figures and report.

    Args:
        study: A study file, a dict of its keys, or another program's config.
        out: The folder for the results. A run that was stopped goes on from what it holds.
        {options}

    Returns:
        The tables by name, as `read_results` gives them. Times are in the study's `report_unit`.

    Example:
        >>> dpplib.run("strait/study.yaml", "strait/results", seed=2)["n_events"]
    """
    folder = as_path("out", out)
    return _results(analyse(study_path("study", study), folder, **options), folder)


@takes(*OPTIONS)
def validate(
    study: StudyLike,
    out: File,
    *,
    replicates: int = 1000,
    truth: StudyLike | None = None,
    **options: Any,
) -> dict[str, "pd.DataFrame"]:
    """Measure calibration, accuracy and power on data simulated with the study's layout.

    Args:
        study: A study file or a dict. It needs no sequences if it gives their numbers and lengths.
        out: The folder for the results.
        replicates: How many data sets to simulate and analyse.
        truth: Another study file, whose priors simulate the data. Default: the study's own.
        {options}

    Returns:
        The tables by name, as `read_results` gives them. Times are in the study's `report_unit`.

    Example:
        >>> dpplib.validate("strait/study.yaml", "strait/validation", replicates=200)["accuracy"]
    """
    replicates = whole_number("replicates", replicates)
    folder, other = as_path("out", out), None if truth is None else study_path("truth", truth)
    files = analyse(study_path("study", study), folder, replicates, other, **options)
    return _results(files, folder)


def analyse(
    study: File,
    out: Path,
    replicates: int = 0,
    truth: File | None = None,
    *,
    cores: int | None,
    profile: File | None,
    force: bool,
    **options: Any,
) -> dict[str, bytes]:
    """Carry out `run` or, with `replicates`, `validate`. Returns the files of the results."""
    # A job gets the options as JSON, which has no NumPy numbers.
    given = {k: v.item() if hasattr(v, "item") else v for k, v in options.items() if v is not None}
    for name, value in given.items():
        if not isinstance(value, str | int | float):
            raise wrong_type(name, value, "a str or a number")
    other = None if truth is None else os.fspath(truth)
    command = Command(os.fspath(study), given, replicates, other, directory=str(Path.cwd()))
    on_cluster = None if profile is None else as_path("profile", profile)
    cores = whole_number("cores", cores, least=0) if cores else None
    _refuse_unless_there(study)
    return carry_out(command, out, cores=cores, profile=on_cluster, force=force)


def _refuse_unless_there(study: File) -> None:
    """Look for the study before any folder is made, as the results may be meant to lie in it."""
    try:
        Path(study).stat()
    except OSError as error:
        reason = str(error.strerror).lower()
        raise InputError(f"{study}: {reason}. Check the study's path.") from None


def _results(files: dict[str, bytes], folder: Path) -> Results:
    from dpplib.text.tsv import tables_among  # late: the command line has no use for them

    return Results(tables_among(files), folder)
