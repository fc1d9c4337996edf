"""Files that are written whole or not at all."""

import os
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from dpplib.errors import MAKE_ROOM, RunError, UnusableFileError

PARTIAL_FILES = ".*.partial"  # This pattern matches the files that a killed writer leaves.

# In characters. Each takes up to four bytes, and most file systems allow a name 255 bytes.
_LONGEST_FILE_NAME = 60


@contextmanager
def atomic_write(path: Path) -> Iterator[IO[bytes]]:
    """Open a file that takes the name `path` only once it is complete and on disk."""
    with _under_another_name(path) as partial:
        with partial.open("wb") as file:
            yield file
            _put_on_disk(file)
        partial.replace(path)


def write_together(files: Mapping[Path, bytes]) -> None:
    """Write several files, such that none is replaced unless all of them could be written."""
    with ExitStack() as stack:
        partials = {}
        for path, content in files.items():
            partials[path] = stack.enter_context(_under_another_name(path))
            with partials[path].open("wb") as file:
                file.write(content)
                _put_on_disk(file)
        for path, partial in partials.items():
            partial.replace(path)


@contextmanager
def _under_another_name(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, and remove any file that is left there afterwards."""
    # The name is cut short, as it may already be as long as the file system allows.
    partial = path.with_name(f".{path.name[:40]}.{os.urandom(4).hex()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
    except OSError as error:
        raise RunError(f"Could not write {path}: {error.strerror or error}. {MAKE_ROOM}") from error
    finally:
        if os.path.lexists(partial):
            partial.unlink()


def _put_on_disk(file: IO[bytes]) -> None:
    file.flush()
    os.fsync(file.fileno())


def write_file(path: Path, content: bytes) -> None:
    with atomic_write(path) as file:
        file.write(content)


def write_bundle(path: Path, files: Mapping[str, bytes]) -> None:
    """Write results as one zip file, since a rule's outputs are fixed and a study's are not."""
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as bundle:
        for name, content in files.items():
            # A bare ZipInfo has a fixed date, so equal contents give equal bytes.
            bundle.writestr(zipfile.ZipInfo(name), content)


def read_bundles(paths: Iterable[Path]) -> dict[str, bytes]:
    """Read all files of the bundles. The zip format checks each one's CRC."""
    files: dict[str, bytes] = {}
    for path in paths:
        with path.open("rb") as file, unusable_if_damaged(path), zipfile.ZipFile(file) as bundle:
            files |= {name: bundle.read(name) for name in bundle.namelist()}
    return files


@contextmanager
def unusable_if_damaged(path: Path) -> Iterator[None]:
    try:
        yield
    except (UnusableFileError, MemoryError):
        raise
    except Exception as error:  # A garbled header can fail in any part of zipfile or NumPy.
        raise UnusableFileError(path, "is cut short or damaged") from error


def file_names(names: Iterable[str], form: str) -> dict[str, str]:
    """Map each of the user's names to a file name, by filling in the format string `form`.

    Unsafe characters are replaced and long names are cut. Names that would then clash, even on a
    file system that ignores case, get a number.
    """
    files: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"^[.-]|[^\w.-]", "_", name)[:_LONGEST_FILE_NAME]
        taken, file, number = {one.casefold() for one in files.values()}, form.format(stem), 1
        while file.casefold() in taken:
            number += 1
            file = form.format(f"{stem}_{number}")
        files[name] = file
    return files
