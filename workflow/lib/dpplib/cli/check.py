"""`dpplib check`."""

import dpplib
from dpplib.cli import common
from dpplib.cli.common import write_out


def command(
    study: common.StudyPath,
    method: common.Method = None,
    draws: common.Draws = None,
    seed: common.Seed = None,
    cores: common.Cores = None,
    grouping: common.GroupingOption = None,
    genotypes: common.Genotypes = None,
    missing: common.Missing = None,
    curves: common.Curves = None,
    states: common.States = None,
    linkage: common.Linkage = None,
) -> None:
    """Read everything, list all problems, and state the priors and the expected time."""
    text = dpplib.check(
        study,
        method=method,
        draws=draws,
        seed=seed,
        cores=cores,
        grouping=grouping,
        genotypes=genotypes,
        missing=missing,
        curves=curves,
        states=states,
        linkage=linkage,
    )
    write_out(text.encode())
