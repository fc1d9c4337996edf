"""Options and messages that several commands share."""

import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from dpplib._api import arguments
from dpplib.data.text.numbers import parse_integer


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
    Literal["stated", "legacy"] | None,
    typer.Option(
        case_sensitive=False,
        help="Group pairs into events as the paper states, or as its program did.",
    ),
]
Genotypes = Annotated[
    arguments.Genotypes | None,
    typer.Option(case_sensitive=False, help="Whether a sample is one gene copy or two."),
]
Missing = Annotated[
    arguments.Missing | None,
    typer.Option(
        case_sensitive=False, help="Keep sites called in both populations, or only in all."
    ),
]
Force = Annotated[bool, typer.Option("--force", help="Replace what the output folder holds.")]


Out = Annotated[Path, typer.Option(help="The folder for the results.")]
Method = Annotated[
    arguments.Method | None, typer.Option(case_sensitive=False, help="Default: factorized.")
]
Curves = Annotated[
    arguments.Curves | None,
    typer.Option(case_sensitive=False, help="Default: the likelihood for pairs with many loci."),
]
States = Annotated[
    str | None, typer.Option(metavar="N", help="Likelihood: 2 (as ecoevolity) to 4. Default: auto.")
]
Linkage = Annotated[
    arguments.Linkage | None,
    typer.Option(case_sensitive=False, help="Likelihood: none takes all sites as unlinked."),
]
EngineOption = Annotated[
    Literal["kernel", "msprime"] | None,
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


def write_out(content: bytes) -> None:
    """To stdout as UTF-8, whatever the locale."""
    sys.stdout.buffer.write(content)
    sys.stdout.buffer.flush()


def write_table(table: Any, digits: int | None) -> None:
    from dpplib.data.text.tsv import to_tsv  # late: `--help` needs no pandas

    write_out(to_tsv(table, digits=digits))
