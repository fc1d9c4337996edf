"""`dpplib init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from dpplib.cli import common
from dpplib.cli.common import say
from dpplib.pipeline.example import example_files
from dpplib.pipeline.folder import write_files


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write.")],
    seed: common.Seed = None,
    force: common.Force = False,
) -> None:
    """Write a commented example study, with simulated data whose truth is known."""
    write_files(example_files(1 if seed is None else seed), folder, force=force)
    study = shlex.quote(str(folder / "study.yaml"))
    say(f"Wrote an example. Analyse it with:\n  dpplib run {study} --out results")
