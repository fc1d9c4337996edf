"""The `dpplib` command: its subcommands, and what errors become."""

import sys

import typer

from dpplib._version import __version__
from dpplib.cli.commands import COMMANDS
from dpplib.cli.printing import printing_messages
from dpplib.errors import exit_on_error, refuse_windows


def _show_version(asked: bool) -> None:
    if asked:
        print(f"dpplib {__version__}")
        raise typer.Exit


def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Did pairs of populations split at the same time, and when?"""


def main(arguments: list[str] | None = None) -> None:
    """Exit status: 0 done, 2 bad input, 1 anything else."""
    arguments = sys.argv[1:] if arguments is None else arguments
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_options)
    for command in COMMANDS:
        app.command(short_help=command.__doc__)(command)
    with exit_on_error(), printing_messages():
        refuse_windows()
        app(arguments, prog_name="dpplib")
