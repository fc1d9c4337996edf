"""What every script shares. Importing it sends the job's output and errors to the rule's log."""

import atexit
import ctypes
import gc
import io
import os
import sys
import tarfile
import traceback
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, TypeVar

import __main__
from dpplib.errors import OUT_OF_MEMORY, InputError, RunError, UnusableFileError, for_log
from dpplib.runtime.files import atomic_write, write_file
from dpplib.runtime.origins import origin_of, read_current
from dpplib.runtime.records import write_record

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_SCRIPT = Path(__main__.__file__)


def read(path: str, kind: type[T]) -> T:
    """Read an intermediate file, and check that it is whole and current."""
    return read_current(Path(path), kind, _SCRIPT.parent)


def read_all(paths: Iterable[str], kind: type[T]) -> list[T]:
    return [read(path, kind) for path in paths]


def write(path: str, record: object) -> None:
    """Write an intermediate file, with the params, code and library versions that made it."""
    origin = origin_of(Path(path), _SCRIPT, dict(__main__.snakemake.params.items()))
    write_record(Path(path), record, origin)


def write_bytes(path: str, content: bytes) -> None:
    write_file(Path(path), content)


def read_table(path: str) -> "pd.DataFrame":
    from dpplib.text.tsv import read_table  # late: most jobs need no pandas

    return read_table(Path(path))


def read_tables(paths: Iterable[str]) -> dict[str, "pd.DataFrame"]:
    """Read tables, keyed by the names of their files."""
    return {Path(path).stem: read_table(path) for path in paths}


def write_tables(tables: Mapping[str, "pd.DataFrame"]) -> None:
    """Write each table to the rule's output of its name."""
    from dpplib.text.tsv import write_table

    for name, table in tables.items():
        write_table(Path(__main__.snakemake.output[name]), table)


def write_bundle(path: str, files: Mapping[str, bytes]) -> None:
    """Write files whose names the rule can't know, for `unpack_table` or `unpack_figure`."""
    with atomic_write(Path(path)) as file, tarfile.open(fileobj=file, mode="w") as bundle:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            bundle.addfile(member, io.BytesIO(content))


def _leave(status: int) -> None:
    """Exit at once: the outputs are on disk, and taking the libraries down would add 0.2 s."""
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)


def _fail(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    if isinstance(error, UnusableFileError):
        error = error.after_removing()
    if isinstance(error, MemoryError):
        error = RunError(OUT_OF_MEMORY)
    if isinstance(error, InputError | RunError | OSError):
        print(for_log(error), file=sys.stderr)
    else:
        traceback.print_exception(error)
    _leave(2 if isinstance(error, InputError) else 1)


def _start() -> None:
    gc.set_threshold(200_000)  # importing makes many objects, and frees almost none
    with suppress(AttributeError):  # or glibc returns large arrays, and pays for each page again
        for setting in (_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD):
            ctypes.CDLL(None).mallopt(setting, 32_000_000)
    with Path(__main__.snakemake.log[0]).open("wb") as log:
        os.dup2(log.fileno(), sys.stdout.fileno())
        os.dup2(log.fileno(), sys.stderr.fileno())
    sys.excepthook = _fail
    atexit.register(_leave, 0)


_start()
