"""`dpplib prob`."""

from pathlib import Path
from typing import Annotated

import typer

from dpplib.cli import common
from dpplib.cli.common import write_out
from dpplib.data.sheets import to_tsv
from dpplib.pipeline.stored import statement_probability


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out of `dpplib run`.")],
    statement: Annotated[str, typer.Argument(help='Such as "A == B and B < C".')],
    seed: common.Seed = None,
) -> None:
    """Print the posterior and prior probability and the Bayes factor of a statement about times."""
    write_out(
        to_tsv(statement_probability(folder, statement, 1 if seed is None else seed), digits=5)
    )
