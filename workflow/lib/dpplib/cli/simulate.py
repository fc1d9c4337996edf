"""`dpplib simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from dpplib._api.draws import write_draws
from dpplib.cli import common
from dpplib.cli.common import plain


def command(
    study: common.StudyPath,
    draws: Annotated[int, common.count_option("Draws from the main prior.")],
    out: Annotated[Path, typer.Option(help="A .parquet or .tsv file.")],
    engine: common.EngineOption = None,
    seed: common.Seed = None,
    cores: common.Cores = None,
    grouping: common.GroupingOption = None,
    genotypes: common.Genotypes = None,
    missing: common.Missing = None,
) -> None:
    """Write prior-predictive draws, one row for each draw and alignment."""
    options = {"seed": seed, "engine": plain(engine), "grouping": plain(grouping)}
    options |= {"genotypes": plain(genotypes), "missing": plain(missing)}
    write_draws(study, out, draws=draws, cores=cores, **options)
