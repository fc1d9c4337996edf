"""`dpplib validate`."""

from pathlib import Path
from typing import Annotated

import typer

import dpplib
from dpplib.cli import common


def command(
    study: common.StudyPath,
    out: common.Out,
    replicates: Annotated[int, common.count_option("Data sets to simulate.")] = 1000,
    truth: Annotated[
        Path | None, typer.Option(help="Simulate them under this other study's priors.")
    ] = None,
    method: common.Method = None,
    draws: common.Draws = None,
    accept: common.Accept = None,
    sorted: common.Sorted = None,
    seed: common.Seed = None,
    cores: common.Cores = None,
    grouping: common.GroupingOption = None,
    genotypes: common.Genotypes = None,
    missing: common.Missing = None,
    curves: common.Curves = None,
    states: common.States = None,
    linkage: common.Linkage = None,
    engine: common.EngineOption = None,
    profile: common.Profile = None,
    force: common.Force = False,
) -> None:
    """Find calibration, accuracy and power on data simulated with the study's layout."""
    dpplib.validate(
        study,
        out,
        replicates=replicates,
        truth=truth,
        method=method,
        draws=draws,
        accept=accept,
        sorted=sorted,
        seed=seed,
        grouping=grouping,
        genotypes=genotypes,
        missing=missing,
        curves=curves,
        states=states,
        linkage=linkage,
        engine=engine,
        cores=cores,
        profile=profile,
        force=force,
    )
