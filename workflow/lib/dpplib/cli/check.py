"""`dpplib check`."""

import dpplib
from dpplib.cli import common
from dpplib.cli.common import plain, write_out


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
    options = {"method": plain(method), "grouping": plain(grouping)}
    options |= {"genotypes": plain(genotypes), "missing": plain(missing)}
    options |= {"curves": plain(curves), "states": plain(states), "linkage": plain(linkage)}
    write_out(dpplib.check(study, draws=draws, seed=seed, cores=cores, **options).encode())
