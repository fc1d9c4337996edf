"""`dpplib convert`."""

from pathlib import Path
from typing import Annotated

import typer

import dpplib
from dpplib.cli import common
from dpplib.cli.printing import say


def command(
    source: Annotated[Path, typer.Argument(help="A config, or a list of IM files.")],
    out: Annotated[Path, typer.Option(help="The folder for study.yaml.")],
    grouping: common.GroupingOption = None,
    force: common.Force = False,
) -> None:
    """Write a study file from an msBayes, dpp-msbayes or ecoevolity config, or from IM files."""
    say(f"Wrote {dpplib.convert(source, out, grouping=grouping, force=force)}")
