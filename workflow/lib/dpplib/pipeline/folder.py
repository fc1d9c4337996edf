"""The output folder of `run` and `validate`: one analysis, and one writer at a time."""

import fcntl
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dpplib.errors import InputError
from dpplib.pipeline.record import RESULTS_FORMAT
from dpplib.runtime.bundles import Bundle, atomic_write

PROVENANCE = "provenance.json"
WORK = "work"

_LOCK = "lock"


def read_provenance(folder: Path) -> dict[str, Any] | None:
    path = folder / PROVENANCE
    try:
        record = json.loads(path.read_bytes())
        newer = record["format"] > RESULTS_FORMAT
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return None
    if newer:
        raise InputError(
            f"{path}: these results have format {record['format']}, but this dpplib knows up to "
            f"{RESULTS_FORMAT}. Upgrade dpplib."
        )
    return record


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system frees the lock when its holder dies, so there is never one to remove."""
    work = folder / WORK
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
        for pattern in (".*.partial", "figures/.*.partial", f"{WORK}/*/.*.partial"):
            for abandoned in folder.glob(pattern):
                abandoned.unlink(missing_ok=True)
        yield


def refuse_other_analysis(folder: Path, identity: str, sizes: dict[str, int]) -> None:
    """The same analysis with more draws or replicates is not another one."""
    previous = read_provenance(folder)
    if previous is None:
        refuse_strangers(folder, [PROVENANCE, "report.html", "n_events.tsv", "replicates.tsv"])
    elif previous.get("identity") != identity or any(
        size < previous["settings"].get(name, 0) for name, size in sizes.items()
    ):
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


def write_files(files: Bundle, folder: Path, *, force: bool, inputs: Iterable[str] = ()) -> None:
    """In their order. A file that exists is replaced only with `force`, and an input never."""
    _refuse_inputs(folder, files, inputs)
    if not force:
        refuse_strangers(folder, files)
    if any(path.is_file() for path in (folder, *folder.parents)):
        raise InputError(f"{folder} can't be a folder, as a file is in the way. Choose another.")
    for name, content in files.items():
        with atomic_write(folder / name) as file:
            file.write(content)


def _refuse_inputs(folder: Path, names: Iterable[str], inputs: Iterable[str]) -> None:
    protected = {Path(name).resolve() for name in inputs}
    for name in names:
        if (folder / name).resolve() in protected:
            raise InputError(f"{folder / name} is an input of the study. Choose another --out.")


def publish(files: Bundle, folder: Path, *, force: bool = True, inputs: Iterable[str] = ()) -> None:
    """Replace the previous analysis's files by `files`, leaving all others."""
    previous = read_provenance(folder)
    old = set(previous.get("files", [])) if previous else set()
    _refuse_inputs(folder, {*files, *old}, inputs)
    if not force:
        refuse_strangers(folder, set(files) - old - {PROVENANCE})
    # All are read first, so that a damaged bundle changes nothing. The record is written first:
    # it marks the files as ours, should we be killed part-way.
    contents = {name: files[name] for name in sorted(files, key=lambda name: name != PROVENANCE)}
    for name in old:
        if (folder / name).resolve().is_relative_to(folder.resolve()):
            (folder / name).unlink(missing_ok=True)
    write_files(contents, folder, force=True)
