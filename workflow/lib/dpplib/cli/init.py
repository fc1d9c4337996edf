"""`dpplib init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

import dpplib
from dpplib.cli import common
from dpplib.cli.printing import say


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write.")],
    seed: common.Seed = None,
    force: common.Force = False,
    genomic: Annotated[bool, typer.Option("--genomic", help="VCFs, in place of genes.")] = False,
) -> None:
    """Write a commented example study, with simulated data whose truth is known."""
    study = dpplib.init(folder, seed=1 if seed is None else seed, force=force, genomic=genomic)
    say(f"Wrote an example. Analyse it with:\n  dpplib run {shlex.quote(str(study))} --out results")
