"""The package's options as flags of the command line."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from dpplib.options import OPTIONS, F, with_parameters
from dpplib.text.numbers import parse_integer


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
Out = Annotated[Path, typer.Option(help="The folder for the results.")]

# How an option is typed, where that takes more than its kind.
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
