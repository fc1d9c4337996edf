"""A study's folder of results: its name, its one writer, and what may be replaced in it."""

import fcntl
import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from dpplib.errors import InputError
from dpplib.pipeline.provenance import PROVENANCE, read_provenance
from dpplib.runtime.files import PARTIAL_FILES, write_file
from dpplib.runtime.fingerprint import digest
from dpplib.study.load import study_file

WORK = "work"
METHODS_FILES = "methods.md", "references.bib"

_LOCK = "lock"


@contextmanager
def locked(folder: Path) -> Iterator[int]:
    """Lock the folder, and yield the lock's descriptor. The system frees it when its holders die.

    If the input proves bad, the folders that were made for it are removed.
    """
    work = folder / WORK
    made = [path for path in (work, *work.parents) if not os.path.lexists(path)]
    if work.exists() and not (work / _LOCK).exists() and (work.is_file() or any(work.iterdir())):
        raise InputError(f"{work} exists and is not dpplib's. Choose another --out.")
    try:
        work.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            f"Can't make the folder {folder}: {error.strerror}. Choose another --out."
        ) from None
    with (work / _LOCK).open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"Another dpplib is working in {folder}. Wait for it, or choose another --out."
            ) from None
        except OSError:
            pass  # a file system without locks; every write is still whole or absent
        for place in (folder, folder / "figures", folder / "demes"):
            for abandoned in place.glob(PARTIAL_FILES):
                abandoned.unlink(missing_ok=True)
        try:
            yield lock.fileno()
        except InputError:
            if made:
                shutil.rmtree(work, ignore_errors=True)
            for path in made[1:]:
                with suppress(OSError):  # someone else has put a file there since
                    path.rmdir()
            raise


def refuse_other_analysis(folder: Path, is_same: Callable[[dict[str, Any]], bool]) -> None:
    """Refuse a folder with other results, by what `is_same` says of its provenance."""
    previous = read_provenance(folder)
    if previous is None:
        refuse_strangers(folder, [PROVENANCE, "report.html", "n_events.tsv", "replicates.tsv"])
    elif not is_same(previous):
        raise InputError(
            f"{folder} holds a different analysis (other data, priors or settings). Choose another "
            "--out, or add --force to replace it; simulations that still apply are kept."
        )


def refuse_strangers(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        if (folder / name).exists():
            raise InputError(
                f"{folder / name} exists and would be replaced. Add --force, or go elsewhere."
            )


def write_files(
    files: Mapping[str, bytes], folder: Path, *, force: bool, inputs: Iterable[str] = ()
) -> None:
    """Write the files in order. One that exists is replaced only with `force`, an input never."""
    _refuse_inputs(folder, files, inputs)
    if not force:
        refuse_strangers(folder, files)
    if any(path.is_file() for path in (folder, *folder.parents)):
        raise InputError(f"{folder} can't be a folder, as a file is in the way. Choose another.")
    for name, content in files.items():
        write_file(folder / name, content)


def _refuse_inputs(folder: Path, names: Iterable[str], inputs: Iterable[str]) -> None:
    protected = {Path(name).resolve() for name in inputs}
    for name in names:
        if (folder / name).resolve() in protected:
            raise InputError(f"{folder / name} is an input of the study. Choose another --out.")


def refuse_to_replace(
    folder: Path, names: Iterable[str], *, force: bool, inputs: Iterable[str]
) -> None:
    """Refuse to replace an input or, but for `force`, any file that is no earlier result."""
    earlier = _earlier_results(folder)
    _refuse_inputs(folder, {*names, *earlier}, inputs)
    if not force:
        refuse_strangers(folder, set(names) - earlier - {PROVENANCE})


def refuse_users_methods(folder: Path) -> None:
    """Refuse results from before 0.3.0 if the user has put methods of their own beside them.

    Snakemake replaces its outputs without asking.
    """
    earlier = _earlier_results(folder)
    for name in METHODS_FILES:
        if earlier and name not in earlier and (folder / name).exists():
            raise InputError(
                f"{folder / name} is not among the results that dpplib wrote there, and would be "
                "replaced. Rename it, or move it elsewhere."
            )


def remove_earlier_results(folder: Path, *, but: Iterable[str] = ()) -> None:
    """Remove the files that the folder's provenance lists, and no other."""
    for name in _earlier_results(folder) - set(but):
        if (folder / name).resolve().is_relative_to(folder.resolve()):
            (folder / name).unlink(missing_ok=True)


def _earlier_results(folder: Path) -> set[str]:
    return set((read_provenance(folder) or {}).get("files", []))


def folder_name(study: Path, studies: Path) -> str:
    """Name the results after the file's folder and name, since many are called `study.yaml`.

    If those already name another study's results in `studies`, a hash of its place follows.
    """
    name = re.sub(r"[^\w-]+", "_", f"{study.resolve().parent.name}_{study.resolve().stem}")
    place = place_from(studies / name, study)
    unique = f"{name}-{digest(place)[:6]}"
    if (studies / unique).exists() or _owner(studies / name) not in (None, place):
        return unique
    return name


def place_from(folder: Path, study: Path) -> str:
    """Give the study's path from the folder, which holds when the whole project is moved."""
    return os.path.relpath(study_file(study).resolve(), folder.resolve())


def _owner(folder: Path) -> str | None:
    record = read_provenance(folder)
    if record is None:
        return None
    # Results without `study_file` list it as their first input, from the working directory.
    return record.get("study_file") or place_from(folder, Path(next(iter(record["inputs"]))))
