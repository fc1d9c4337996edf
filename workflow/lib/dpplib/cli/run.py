"""`dpplib run`."""

import dpplib
from dpplib.cli import common


def command(
    study: common.StudyPath,
    out: common.Out,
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
    """Analyse a study, and write its tables, figures and report."""
    dpplib.run(
        study,
        out,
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
