"""Options and messages that several commands share."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class GroupingChoice(StrEnum):
    stated = "stated"
    legacy = "legacy"


StudyPath = Annotated[
    Path,
    typer.Argument(metavar="STUDY", help="A study YAML file, or an msBayes or dpp-msbayes config."),
]
Seed = Annotated[int | None, typer.Option(min=0, help="Random seed; else the study's, else 1.")]
Cores = Annotated[int | None, typer.Option(min=1, help="Cores to use; all by default.")]
GroupingOption = Annotated[
    GroupingChoice | None,
    typer.Option(
        case_sensitive=False,
        help="Group pairs into events as the paper states, or as its program did.",
    ),
]
Force = Annotated[bool, typer.Option("--force", help="Replace what the output folder holds.")]


def say(message: str) -> None:
    """Print to stderr as plain text: users' names are never read as markup."""
    print(message, file=sys.stderr, flush=True)
