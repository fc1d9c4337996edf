"""`dpplib simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from dpplib.cli import common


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
    from dpplib._api.draws import write_draws  # late: `--help` needs no kernels

    write_draws(
        study,
        out,
        draws=draws,
        seed=seed,
        engine=engine,
        grouping=grouping,
        genotypes=genotypes,
        missing=missing,
        cores=cores,
    )
