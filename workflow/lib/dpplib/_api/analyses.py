"""Analyse a study, or data sets simulated with its layout."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from dpplib._api.arguments import (
    Curves,
    File,
    Genotypes,
    Linkage,
    Method,
    Missing,
    States,
    whole_number,
)
from dpplib.data.load import load_study
from dpplib.data.study.study import Study
from dpplib.errors import InputError
from dpplib.launch.study_workflow import carry_out
from dpplib.messages import tell, tell_notes_and_warnings
from dpplib.model.model import Model
from dpplib.model.partitions import Grouping
from dpplib.pipeline.options import with_options
from dpplib.pipeline.request import Request, in_terms_of
from dpplib.pipeline.stored import read_tables
from dpplib.report.ending import ending
from dpplib.simulate.engines import Engine


def run(
    study: File,
    out: File,
    *,
    method: Method | None = None,
    draws: int | None = None,
    accept: int | None = None,
    sorted: bool | None = None,
    seed: int | None = None,
    grouping: Grouping | None = None,
    genotypes: Genotypes | None = None,
    missing: Missing | None = None,
    curves: Curves | None = None,
    states: States | None = None,
    linkage: Linkage | None = None,
    engine: Engine | None = None,
    cores: int | None = None,
    profile: File | None = None,
    force: bool = False,
) -> dict[str, pd.DataFrame]:
    """Analyse a study into the folder `out`, and return its tables as `read_results` does."""
    loaded = load_study(
        Path(study), grouping=grouping, genotypes=genotypes, missing=missing, curves=curves
    )
    options = {"method": method, "draws": draws, "accept": accept, "sorted": sorted}
    for_curves = {"curves": curves, "states": states, "linkage": linkage}
    loaded = with_options(loaded, seed=seed, engine=engine, **options, **for_curves)
    return _analyse(Request(loaded), Path(out), cores, profile, force)


def validate(
    study: File,
    out: File,
    *,
    replicates: int = 1000,
    truth: File | None = None,
    method: Method | None = None,
    draws: int | None = None,
    accept: int | None = None,
    sorted: bool | None = None,
    seed: int | None = None,
    grouping: Grouping | None = None,
    genotypes: Genotypes | None = None,
    missing: Missing | None = None,
    curves: Curves | None = None,
    states: States | None = None,
    linkage: Linkage | None = None,
    engine: Engine | None = None,
    cores: int | None = None,
    profile: File | None = None,
    force: bool = False,
) -> dict[str, pd.DataFrame]:
    """Analyse data sets simulated with the study's layout, under its priors or `truth`'s."""
    replicates = whole_number("replicates", replicates)
    load = partial(
        load_study,
        need_data=False,
        grouping=grouping,
        genotypes=genotypes,
        missing=missing,
        curves=curves,
    )
    loaded, true_model = _load_with_truth(study, truth, load)
    options = {"method": method, "draws": draws, "accept": accept, "sorted": sorted}
    for_curves = {"curves": curves, "states": states, "linkage": linkage}
    loaded = with_options(loaded, seed=seed, engine=engine, **options, **for_curves)
    return _analyse(Request(loaded, true_model, replicates), Path(out), cores, profile, force)


def _analyse(
    request: Request, out: Path, cores: int | None, profile: File | None, force: bool
) -> dict[str, pd.DataFrame]:
    notes, warnings = request.study.notes, request.study.warnings
    tell_notes_and_warnings(notes, warnings)
    on_cluster = None if profile is None else Path(profile)
    record = carry_out(request, out, cores=cores, profile=on_cluster, force=force)
    tell_notes_and_warnings(record["notes"][len(notes) :], record["warnings"][len(warnings) :])
    tell(ending(out, record))
    return read_tables(out)


def _load_with_truth(
    path: File, truth: File | None, load: Callable[[Path], Study]
) -> tuple[Study, Model]:
    study = load(Path(path))
    if len(study.models) > 1:
        notes = (*study.notes, "Only the main prior is validated.")
        study = replace(study, models={next(iter(study.models)): study.model}, notes=notes)
    if truth is None:
        return study, study.model
    other = load(Path(truth))
    if other.model.n_pairs != study.model.n_pairs:
        raise InputError(
            f"{truth} has {other.model.n_pairs} pairs, but {path} has {study.model.n_pairs}. "
            "Give both the same pairs, as a prior on events depends on their number."
        )
    checksums = {**study.checksums, **other.checksums}
    return replace(study, checksums=checksums), in_terms_of(study, other)
