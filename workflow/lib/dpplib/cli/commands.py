"""The subcommands. Each calls the Python API, and prints what that returns."""

import inspect
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import dpplib
from dpplib.cli.printing import say
from dpplib.errors import InputError
from dpplib.options import CHECKING, OPTIONS, READING, SIMULATING, F, with_parameters
from dpplib.text.numbers import parse_integer

Seed = Annotated[int, typer.Option(min=0, help="The seed of the random numbers.")]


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
    typer.Argument(
        metavar="STUDY", help="A study file, or a config of msBayes, ecoevolity or phycoeval."
    ),
]
Out = Annotated[Path, typer.Option(help="The folder for the results.")]

# These options need more than their type in OPTIONS to be read from the command line.
_PARSING: dict[str, dict[str, Any]] = {
    "draws": {"parser": _count, "metavar": "N"},
    "accept": {"parser": _count, "metavar": "N"},
    "seed": {"min": 0},
    "cores": {"min": 1},
    "states": {"metavar": "N"},
}
_SWITCHES = {"sorted": "--sorted/--ordered", "force": "--force"}
_AS_TEXT = ("states", "profile")


def flags(*names: str) -> Callable[[F], F]:
    """Give a command those of the package's OPTIONS, which it gets as `**options`."""
    return lambda command: with_parameters(command, list(map(_flag, names)))


def _flag(name: str) -> inspect.Parameter:
    kind, text, default = OPTIONS[name]
    spelling = [_SWITCHES[name]] if name in _SWITCHES else []
    option = typer.Option(*spelling, help=text, case_sensitive=False, **_PARSING.get(name, {}))
    annotation: Any = Annotated[(str if name in _AS_TEXT else kind) | None, option]
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, keyword, default=default, annotation=annotation)


@flags("force")
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write.")],
    more: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILES]", help="More for --from.")
    ] = None,
    seed: Seed = 1,
    genomic: Annotated[bool, typer.Option("--genomic", help="VCFs, in place of genes.")] = False,
    trees: Annotated[bool, typer.Option("--trees", help="Taxa of four populations.")] = False,
    own: Annotated[
        list[Path] | None,
        typer.Option("--from", metavar="FILES", help="Your data, and any map of populations."),
    ] = None,
    **options: Any,
) -> None:
    """Write a commented study: an example whose truth is known, or one of your own files."""
    if more and not own:
        raise InputError(f"Found {more[0]} after the folder. Write --from before your own files.")
    files = [*own, *(more or [])] if own else None
    study = dpplib.init(
        folder, seed=seed, genomic=genomic, trees=trees, from_files=files, **options
    )
    what = "a study. Look it over, and analyse" if own else "an example. Analyse"
    say(f"Wrote {what} it with:\n  dpplib run {shlex.quote(str(study))} --out results")


@flags(*CHECKING)
def check(study: StudyPath, **options: Any) -> None:
    """Read everything, list all problems, and state the priors and the expected time."""
    _write(dpplib.check(study, **options).encode())


@flags(*READING)
def stats(study: StudyPath, **options: Any) -> None:
    """Print the observed statistics as TSV, one row for each alignment."""
    _write_table(dpplib.stats(study, **options), digits=None)


@flags(*SIMULATING, "cores")
def simulate(
    study: StudyPath,
    draws: Annotated[int, count_option("Draws from the main prior.")],
    out: Annotated[Path, typer.Option(help="A .parquet or .tsv file.")],
    **options: Any,
) -> None:
    """Write prior-predictive draws, one row for each draw and alignment."""
    from dpplib._api.draws import write_draws  # late: `--help` needs no kernels

    write_draws(study, out, draws=draws, **options)


@flags(*OPTIONS)
def run(study: StudyPath, out: Out, **options: Any) -> None:
    """Analyse a study, and write its tables, figures and report."""
    from dpplib._api.analyses import analyse  # late: `--help` needs no NumPy

    analyse(study, out, **options)


@flags(*OPTIONS)
def validate(
    study: StudyPath,
    out: Out,
    replicates: Annotated[int, count_option("Data sets to simulate.")] = 1000,
    truth: Annotated[
        Path | None, typer.Option(help="Simulate them under this other study's priors.")
    ] = None,
    **options: Any,
) -> None:
    """Find calibration, accuracy and power on data simulated with the study's layout."""
    from dpplib._api.analyses import analyse

    analyse(study, out, replicates, truth, **options)


def prob(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out of `dpplib run`.")],
    statement: Annotated[str, typer.Argument(help='Such as "A == B and B < 2e4", or "A / B".')],
    seed: Seed = 1,
) -> None:
    """Print the probability and Bayes factor of a statement about times, or a value's interval."""
    _write_table(dpplib.prob(folder, statement, seed=seed), digits=5)


@flags("grouping")
def prior(
    pairs: Annotated[int, typer.Option(help="The number of pairs.")],
    concentration: Annotated[float | None, typer.Option(help="With --shape, its mean.")] = None,
    expected_events: Annotated[float | None, typer.Option(help="Find the concentration.")] = None,
    shape: Annotated[float | None, typer.Option(help="Of a gamma prior on it.")] = None,
    scale: Annotated[float | None, typer.Option(help="Of that gamma prior.")] = None,
    events: Annotated[
        Literal["dirichlet", "uniform", "ushaped", "pitman_yor", "set_partitions"],
        typer.Option(case_sensitive=False),
    ] = "dirichlet",
    discount: Annotated[float | None, typer.Option(help="With --events pitman_yor.")] = None,
    split_weight: Annotated[float | None, typer.Option(help="With set_partitions.")] = None,
    **options: Any,
) -> None:
    """Print the exact prior on the number of events; convert concentration and expected events."""
    table = dpplib.prior(
        pairs,
        concentration=concentration,
        expected_events=expected_events,
        shape=shape,
        scale=scale,
        events=events,
        discount=discount,
        split_weight=split_weight,
        **options,
    )
    _write_table(table, digits=10)


@flags("grouping", "force")
def convert(
    source: Annotated[Path, typer.Argument(help="A config, or a list of IM files.")],
    out: Annotated[Path, typer.Option(help="The folder for study.yaml.")],
    **options: Any,
) -> None:
    """Write a study from a config of (dpp-)msBayes, ecoevolity, phycoeval or BPP, or IM files."""
    say(f"Wrote {dpplib.convert(source, out, **options)}")


COMMANDS: tuple[Any, ...] = init, check, stats, simulate, run, validate, prob, prior, convert


def _write(content: bytes) -> None:
    """Print as UTF-8, whatever the locale."""
    sys.stdout.buffer.write(content)
    sys.stdout.buffer.flush()


def _write_table(table: Any, digits: int | None) -> None:
    from dpplib.text.tsv import to_tsv  # late: `--help` needs no pandas

    _write(to_tsv(table, digits=digits))
