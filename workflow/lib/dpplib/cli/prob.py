"""`dpplib prob`."""

from pathlib import Path
from typing import Annotated

import typer

import dpplib
from dpplib.cli import common


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out of `dpplib run`.")],
    statement: Annotated[str, typer.Argument(help='Such as "A == B and abs(B - C) < 2e4".')],
    seed: common.Seed = None,
) -> None:
    """Print the posterior and prior probability and the Bayes factor of a statement about times."""
    table = dpplib.prob(folder, statement, seed=1 if seed is None else seed)
    common.write_table(table, digits=5)
