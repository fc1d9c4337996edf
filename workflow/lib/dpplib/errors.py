"""The errors and warnings that users see."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that can't be used. Each problem says where, what was found and what to do."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n\n".join(problems))
        self.problems = problems


class RunError(RuntimeError):
    """The input was good, but the work could not be finished."""


class DataWarning(UserWarning):
    """Input that is legal but doubtful."""


@contextmanager
def exit_on_error() -> Iterator[None]:
    """A message in place of a traceback, and status 2 for bad input or 1 for the rest."""
    try:
        yield
    except (InputError, RunError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
