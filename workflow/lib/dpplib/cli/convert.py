"""`dpplib convert`."""

from pathlib import Path
from typing import Annotated

import typer

from dpplib.cli import common
from dpplib.cli.common import plain, say, say_doubts
from dpplib.data.convert import convert
from dpplib.data.reading import Reading
from dpplib.pipeline.folder import write_files


def command(
    source: Annotated[Path, typer.Argument(help="A legacy config, or a list of IM files.")],
    out: Annotated[Path, typer.Option(help="The folder for study.yaml.")],
    grouping: common.GroupingOption = None,
    force: common.Force = False,
) -> None:
    """Write a study file from an msBayes or dpp-msbayes config, or from IM files."""
    reading = Reading()
    files = convert(reading, source, out, plain(grouping))
    write_files(files, out, force=force, inputs=reading.checksums)
    say_doubts(reading.notes, reading.warnings)
    say(f"Wrote {out / 'study.yaml'}")
