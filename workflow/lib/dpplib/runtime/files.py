"""Files that are written whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from dpplib.errors import RunError

PARTIAL_FILES = ".*.partial"  # what a killed writer leaves behind


@contextmanager
def atomic_write(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the name `path` only once it is complete and on disk."""
    partial = path.with_name(f".{path.name}.{os.urandom(4).hex()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise RunError(
            f"Could not write {path}: {error.strerror or error}. Make room on the disk, or check "
            "the folder's permissions, and run the same command again; finished work is kept."
        ) from error
    finally:
        if os.path.lexists(partial):
            partial.unlink()


def write_file(path: Path, content: bytes) -> None:
    with atomic_write(path) as file:
        file.write(content)
