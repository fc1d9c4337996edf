"""The errors and warnings that users see."""

import errno
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

OUT_OF_MEMORY = (
    "The memory ran out. Close other programs, use fewer --cores or a larger machine, and run the "
    "same command again: finished work is kept."
)
_CANNOT_WRITE = errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOSPC, errno.EDQUOT
MAKE_ROOM = (
    "Make room on the disk, or check the folder's permissions, and run the same command again; "
    "finished work is kept."
)


class InputError(ValueError):
    """Input that can't be used. Each problem says where, what was found and what to do."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n\n".join(problems))
        self.problems = problems


class RunError(RuntimeError):
    """The input was good, but the work could not be finished."""


class UnusableFileError(RunError):
    """An intermediate file that has to be made again."""

    REMEDY = "It has been removed, and the same command will make it again."

    def __init__(self, path: Path, fault: str) -> None:
        super().__init__(f"{path} {fault}.")
        self.path = path

    def after_removing(self) -> RunError:
        self.path.unlink(missing_ok=True)
        return RunError(f"{self} {self.REMEDY}")


class DataWarning(UserWarning):
    """Input that is legal but doubtful."""


@contextmanager
def exit_on_error() -> Iterator[None]:
    """A message in place of a traceback, and status 2 for bad input or 1 for the rest."""
    try:
        yield
    except MemoryError:
        print(f"Error: {OUT_OF_MEMORY}", file=sys.stderr)
        sys.exit(1)
    except (InputError, RunError, OSError) as error:
        print(f"Error: {in_words(error)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def in_words(error: Exception) -> str:
    """Where the system refuses to write, say what to do, and not its number for the error."""
    if not (isinstance(error, OSError) and error.errno in _CANNOT_WRITE):
        return str(error)
    where = f"{error.filename}: " if error.filename else ""
    return f"{where}{error.strerror}. {MAKE_ROOM}"


def refuse_windows() -> None:
    if sys.platform == "win32":
        raise RunError(
            "dpplib does not run on Windows itself. Run `wsl --install`, and install dpplib in WSL."
        )


def for_log(error: Exception) -> str:
    """Word a job's error for the end of its log, such that `error_in` can recover it."""
    return (
        f"{'Error in the input' if isinstance(error, InputError) else 'Error'}: {in_words(error)}"
    )


def error_in(log: str) -> InputError | RunError | None:
    found = re.search(r"^Error( in the input)?: (.*)", log, re.MULTILINE | re.DOTALL)
    if not found:
        return None
    return InputError(*found[2].split("\n\n")) if found[1] else RunError(found[2])
