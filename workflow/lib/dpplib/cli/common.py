"""Options and messages that several commands share."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from dpplib.data.numbers import parse_integer


class GroupingChoice(StrEnum):
    stated = "stated"
    legacy = "legacy"


class MethodChoice(StrEnum):
    factorized = "factorized"
    rejection = "rejection"


class EngineChoice(StrEnum):
    kernel = "kernel"
    msprime = "msprime"


class GenotypesChoice(StrEnum):
    auto = "auto"
    haploid = "haploid"
    diploid = "diploid"


class MissingChoice(StrEnum):
    by_site = "by_site"
    drop_columns = "drop_columns"


class CurvesChoice(StrEnum):
    auto = "auto"
    simulated = "simulated"
    likelihood = "likelihood"


class LinkageChoice(StrEnum):
    loci = "loci"
    none = "none"


def _count(text: str) -> int:
    try:
        if (value := parse_integer(str(text))) >= 1:
            return value
    except ValueError:
        pass
    raise typer.BadParameter(f"found {text!r}. Write a whole number above 0, such as 20000 or 1e6.")


def count_option(description: str) -> Any:
    return typer.Option(parser=_count, metavar="N", help=description)


StudyPath = Annotated[
    Path,
    typer.Argument(metavar="STUDY", help="A study file, or a config of msBayes or ecoevolity."),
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
Genotypes = Annotated[
    GenotypesChoice | None,
    typer.Option(case_sensitive=False, help="Whether a sample is one gene copy or two."),
]
Missing = Annotated[
    MissingChoice | None,
    typer.Option(
        case_sensitive=False, help="Keep sites called in both populations, or only in all."
    ),
]
Force = Annotated[bool, typer.Option("--force", help="Replace what the output folder holds.")]


Out = Annotated[Path, typer.Option(help="The folder for the results.")]
Method = Annotated[
    MethodChoice | None, typer.Option(case_sensitive=False, help="Default: factorized.")
]
Curves = Annotated[
    CurvesChoice | None,
    typer.Option(case_sensitive=False, help="Default: the likelihood for pairs with many loci."),
]
States = Annotated[
    str | None, typer.Option(metavar="N", help="Likelihood: 2 (as ecoevolity) to 4. Default: auto.")
]
Linkage = Annotated[
    LinkageChoice | None,
    typer.Option(case_sensitive=False, help="Likelihood: none takes all sites as unlinked."),
]
EngineOption = Annotated[
    EngineChoice | None,
    typer.Option(case_sensitive=False, help="Default: the kernel. msprime is its slow check."),
]
Draws = Annotated[
    int | None, count_option("Simulations of each pair, or for rejection each prior.")
]
Accept = Annotated[int | None, count_option("Rejection: draws to keep.")]
Sorted = Annotated[
    bool | None, typer.Option("--sorted/--ordered", help="Rejection: sort the pairs by pi_between.")
]
Profile = Annotated[
    str | None, typer.Option(help="A Snakemake profile, to run on a cluster: a folder, or slurm.")
]


def plain(choice: str | None) -> Any:
    return None if choice is None else str(choice)


def write_out(content: bytes) -> None:
    """To stdout as UTF-8, whatever the locale."""
    sys.stdout.buffer.write(content)
    sys.stdout.buffer.flush()
