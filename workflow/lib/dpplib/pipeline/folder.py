"""A folder that a command writes to: its name, and the lock that gives it one writer."""

import fcntl
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from dpplib.errors import InputError
from dpplib.pipeline.publishing import refuse_inputs
from dpplib.report.provenance import read_provenance
from dpplib.runtime.files import write_together
from dpplib.runtime.fingerprint import digest
from dpplib.study.load import study_file

WORK = "work"

_LOCK = "lock"


@contextmanager
def locked(folder: Path) -> Iterator[int]:
    """Lock the folder, and yield the lock's descriptor. The system frees it when its holders die.

    If the study can't even be read, the folders that were made for it are removed.
    """
    work = folder / WORK
    made = [path for path in (work, *work.parents) if not os.path.lexists(path)]
    with _open_lock(folder) as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"Another dpplib is working in {folder}. Wait for it, or choose another --out."
            ) from None
        except OSError:
            pass  # This file system has no locks. Every write is still whole or absent.
        try:
            yield lock.fileno()
        except InputError:
            if made and not any(work.rglob("study.json")):
                shutil.rmtree(work, ignore_errors=True)
                for path in made[1:]:
                    with suppress(OSError):  # Someone else has put a file there since.
                        path.rmdir()
            raise


def _open_lock(folder: Path) -> IO[str]:
    work = folder / WORK
    try:
        is_in_use = work.is_file() or (work.is_dir() and any(work.iterdir()))
        if is_in_use and not (work / _LOCK).exists():
            raise InputError(f"{work} exists and is not dpplib's. Choose another --out.")
        work.mkdir(parents=True, exist_ok=True)
        # The results are written last, so test now that the folder is writable, before any work.
        with tempfile.TemporaryFile(dir=folder):
            return (work / _LOCK).open("a")
    except OSError as error:
        raise InputError(
            f"Can't write in the folder {folder}: {error.strerror}. Choose another --out, or "
            "change its permissions."
        ) from None


def write_files(
    files: Mapping[str, bytes], folder: Path, *, force: bool, inputs: Iterable[str] = ()
) -> None:
    """Write a study's files. An existing file is replaced only with `force`, and an input never."""
    refuse_inputs(folder, files, inputs)
    for path in (folder / name for name in files if not force):
        if path.exists():
            raise InputError(f"{path} exists and would be replaced. Add --force, or go elsewhere.")
    if any(path.is_file() for path in (folder, *folder.parents)):
        raise InputError(f"{folder} can't be a folder, as a file is in the way. Choose another.")
    write_together({folder / name: content for name, content in files.items()})


def folder_name(study: Path, studies: Path) -> str:
    """Name the results after the study file's folder and name, since many are `study.yaml`.

    If another study's results in `studies` have that name, a hash of the study's path is added.
    """
    name = re.sub(r"[^\w-]+", "_", f"{study.resolve().parent.name}_{study.resolve().stem}")
    relative_path = path_from(studies / name, study)
    unique = f"{name}-{digest(relative_path)[:6]}"
    if (studies / unique).exists() or _owner(studies / name) not in (None, relative_path):
        return unique
    return name


def path_from(folder: Path, study: Path) -> str:
    """Give the study's path relative to the folder, which stays true if the project is moved."""
    return os.path.relpath(study_file(study).resolve(), folder.resolve())


def _owner(folder: Path) -> str | None:
    record = read_provenance(folder)
    if record is None:
        return None
    # Results without `study_file` list it as their first input, from the working directory.
    return record.get("study_file") or path_from(folder, Path(next(iter(record["inputs"]))))
