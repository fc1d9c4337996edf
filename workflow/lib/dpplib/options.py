"""The options of the commands, declared once for the Python API and the command line."""

import functools
import inspect
import textwrap
from collections.abc import Callable
from numbers import Real
from os import PathLike
from typing import Any, Literal, NamedTuple, TypeVar, cast

from dpplib.errors import InputError

File = str | PathLike[str]
Method = Literal["factorized", "rejection"]
Engine = Literal["kernel", "msprime"]
Grouping = Literal["stated", "legacy"]
Genotypes = Literal["auto", "haploid", "diploid"]
Missing = Literal["by_site", "drop_columns"]
Curves = Literal["auto", "simulated", "likelihood", "gene_trees"]
History = Literal["auto", "stated", "averaged"]
Linkage = Literal["loci", "none"]
DataCheck = Literal[
    "losses",
    "positions",
    "diversity",
    "called_alike",
    "genotypes",
    "alignment",
    "far_sequence",
    "contigs",
    "spectrum",
    "thinning",
    "mask",
    "rare_alleles",
    "samples",
    "same_animals",
]
F = TypeVar("F", bound=Callable[..., Any])


class Option(NamedTuple):
    kind: Any
    help: str
    default: Any = None  # None: as the study says


OPTIONS = {
    "method": Option(Method, "How to find the posterior. Default: factorized."),
    "draws": Option(int, "How many simulations of each pair, or for rejection of each prior."),
    "accept": Option(int, "For rejection: how many of the nearest draws to keep. Default: 1,000."),
    "sorted": Option(bool, "For rejection: whether to sort the pairs by pi_between."),
    "seed": Option(int, "The seed of all random numbers. Default: the study's, else 1."),
    "grouping": Option(Grouping, "Group pairs as the paper states, or as its program did."),
    "genotypes": Option(Genotypes, "Whether a sample is one gene copy or two. Default: auto."),
    "missing": Option(Missing, "Keep sites that are called in both populations, or only in all."),
    "curves": Option(Curves, "Where curves come from. Default: gene trees, or the likelihood."),
    "states": Option(float | str, "For the likelihood: 2 (as ecoevolity) to 4. Default: auto."),
    "linkage": Option(Linkage, "For the likelihood: none takes all sites as unlinked."),
    "history": Option(History, "Average over histories, or keep to the stated one. Default: auto."),
    "engine": Option(Engine, "The simulator. Default: the kernel; msprime is its slow check."),
    "cores": Option(int, "How many cores to use. Default: all."),
    "profile": Option(File, "A Snakemake profile, to run on a cluster: a folder, or slurm."),
    "force": Option(bool, "Replace what the output folder holds.", default=False),
}
READING = ("grouping", "genotypes", "missing")
SIMULATING = ("seed", "engine", "history", *READING)
CHECKING = ("method", "draws", "seed", "cores", *READING, "curves", "states", "linkage", "history")


def with_parameters(function: F, added: list[inspect.Parameter]) -> F:
    """Make a function take, and show in its signature, these in place of its `**options`."""
    signature = inspect.signature(function)
    named = [one for one in signature.parameters.values() if one.kind is not one.VAR_KEYWORD]
    signature = signature.replace(parameters=named + added)

    @functools.wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        given = signature.bind(*arguments, **keywords)
        given.apply_defaults()
        return function(*given.args, **given.kwargs)

    checked.__signature__ = signature  # type: ignore[attr-defined]
    return cast(F, checked)


def takes(*names: str) -> Callable[[F], F]:
    """Give a public function those OPTIONS, and put their help at `{options}` in its docstring."""

    def decorate(function: F) -> F:
        added, lines = [], []
        for name in names:
            kind, text, default = OPTIONS[name]
            annotation = kind | None if default is None else kind
            keyword = inspect.Parameter.KEYWORD_ONLY
            added.append(inspect.Parameter(name, keyword, default=default, annotation=annotation))
            lines.append(f"{name}: {text}")
        decorated = with_parameters(function, added)
        described = textwrap.indent("\n".join(lines), "    ").lstrip()
        decorated.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("{options}", described)
        return decorated

    return decorate


def whole_number(name: str, value: Any, least: int = 1) -> int:
    if not (isinstance(value, Real) and least <= float(value) and float(value).is_integer()):
        shown = value if isinstance(value, Real) else f"of type {type(value).__name__}"
        bound = "above 0" if least == 1 else f"from {least} up"
        raise InputError(f"{name} is {shown}. Give a whole number {bound}.")
    return int(value)  # type: ignore[call-overload]
