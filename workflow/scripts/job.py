"""What every script shares. Importing it sends the job's output and errors to the rule's log."""

import atexit
import ctypes
import gc
import os
import sys
import traceback
from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any, TypeVar

import __main__
from dpplib.errors import OUT_OF_MEMORY, InputError, RunError, UnusableFileError, for_log
from dpplib.runtime.files import read_bundles, write_bundle, write_file
from dpplib.runtime.records import origin_of, read_current, write_record

if TYPE_CHECKING:
    import pandas as pd

    from dpplib.curves.interface import CurveMethod
    from dpplib.curves.tasks import Batch

T = TypeVar("T")

# These are glibc's codes for two settings of mallopt.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_SCRIPT = Path(__main__.__file__)


def read(path: str, kind: type[T]) -> T:
    """Read an intermediate file, and check that it is whole and current."""
    return read_current(Path(path), kind, _SCRIPT.parent)


def read_trainings(paths: Iterable[str], batch: "Batch") -> dict[str, list[Any]]:
    """Read a batch's trainings. The `paths` are its `training_files`, as Snakemake found them."""
    return {
        file: read(path, list[method.training_type()])
        for path, (file, method) in zip(paths, batch.training_files.items(), strict=True)
    }


def read_fits(curves: Iterable[str], details: Iterable[str], methods: Mapping[str, Any]) -> dict:
    """Read the pairs' curves with their details. `methods` has each pair's method."""
    from dpplib.curves.curve import Fitted, PairCurves

    fits = {}
    for of_curves, of_details in zip(curves, details, strict=True):
        batch = read(of_curves, PairCurves)
        found = read(of_details, list[methods[batch.pairs[0]].details_type])
        fits |= zip(batch.pairs, map(Fitted, batch.curves, found), strict=True)
    return fits


def read_all(paths: Iterable[str], kind: type[T]) -> list[T]:
    return [read(path, kind) for path in paths]


def write(path: str, record: object, methods: Iterable["CurveMethod"] = ()) -> None:
    """Write an intermediate file, with the params, code and library versions that made it.

    No script imports the curve `methods` itself, so they are passed in to have their code recorded.
    """
    params, modules = dict(__main__.snakemake.params.items()), [one.source for one in methods]
    origin = origin_of(Path(path), _SCRIPT, params, modules)
    write_record(Path(path), record, origin)


def write_bytes(path: str, content: bytes) -> None:
    write_file(Path(path), content)


def read_files(paths: Iterable[str]) -> dict[str, bytes]:
    """Read the files of bundles, and plain files, keyed by their names."""
    files = {}
    for path in map(Path, paths):
        files |= read_bundles([path]) if path.suffix == ".zip" else {path.name: path.read_bytes()}
    return files


def write_results(path: str, files: Mapping[str, bytes]) -> None:
    write_bundle(Path(path), files)


def read_tables(
    paths: Iterable[str], only: Container[str] | None = None
) -> dict[str, "pd.DataFrame"]:
    """Read the tables among those files and bundles, keyed by their names without a suffix."""
    from dpplib.study.pairs_across import named_for_pairs  # late: most jobs need no pandas
    from dpplib.text.tsv import tables_among

    files = read_files(paths)
    wanted = {name: files[name] for name in files if not only or Path(name).stem in only}
    return named_for_pairs(tables_among(wanted))


def write_tables(tables: Mapping[str, "pd.DataFrame"]) -> None:
    """Write each table to the rule's output of its name."""
    from dpplib.text.tsv import table_as

    for name, table in tables.items():
        path = __main__.snakemake.output[name]
        write_bytes(path, table_as(path, table))


def _leave(status: int) -> None:
    """Exit at once. The outputs are on disk, and Python's usual shutdown would add 0.2 s."""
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
    gc.set_threshold(200_000)  # Importing makes many objects, and frees almost none.
    # By default glibc gives a freed large array back to the system, and the next array pays a page
    # fault for each page again. Other C libraries may have no mallopt.
    with suppress(AttributeError):
        for setting in (_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD):
            ctypes.CDLL(None).mallopt(setting, 32_000_000)
    with Path(__main__.snakemake.log[0]).open("wb") as log:
        os.dup2(log.fileno(), sys.stdout.fileno())
        os.dup2(log.fileno(), sys.stderr.fileno())
    sys.excepthook = _fail
    atexit.register(_leave, 0)


_start()
