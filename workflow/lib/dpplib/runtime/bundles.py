"""What a step leaves on disk: a zip file of named values, written whole or not at all.

A value is an array, a DataFrame, bytes (a finished file, named by its path) or JSON data. The zip
format checks each member's CRC, so a damaged bundle can't be read as data.
"""

import io
import json
import os
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from dpplib.errors import RunError

FORMAT = b"dpplib bundle 1"

Bundle = Mapping[str, Any]


class DamagedBundleError(RunError):
    PHRASE = "is cut short or damaged"  # how it is recognised in a job's log

    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} {self.PHRASE}.")
        self.path = path


@contextmanager
def discarding_damaged() -> Iterator[None]:
    """Remove a bundle that proves damaged, so that the next attempt makes it again."""
    try:
        yield
    except DamagedBundleError as error:
        error.path.unlink(missing_ok=True)
        raise


@contextmanager
def atomic_write(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the name `path` only once it is complete and on disk."""
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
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


def write_bundle(file: IO[bytes], bundle: Bundle) -> None:
    """Equal bundles give equal bytes."""
    with zipfile.ZipFile(file, "w") as archive:
        archive.comment = FORMAT
        for name, value in bundle.items():
            kind = _kind(value)
            with archive.open(zipfile.ZipInfo(f"{kind}/{name}"), "w", force_zip64=True) as member:
                if kind == "array":
                    np.lib.format.write_array(member, value, allow_pickle=False)
                elif kind == "table":
                    member.write(value.to_parquet(index=False))
                else:
                    member.write(value if kind == "file" else json.dumps(value).encode())


def _kind(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return "array"
    if isinstance(value, bytes):
        return "file"
    return "table" if hasattr(value, "to_parquet") else "json"


class StoredBundle(Mapping[str, Any]):
    """Reads a value from disk each time it is asked for, so many shards take no memory."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._open() as archive:
            if archive.comment != FORMAT:
                raise DamagedBundleError(path)
            members = [member.partition("/") for member in archive.namelist()]
        self._kinds = {name: kind for kind, _, name in members}

    @contextmanager
    def _open(self) -> Iterator[zipfile.ZipFile]:
        try:
            with zipfile.ZipFile(self.path) as archive:
                yield archive
        except (zipfile.BadZipFile, EOFError, ValueError, NotImplementedError) as error:
            raise DamagedBundleError(self.path) from error

    def __getitem__(self, name: str) -> Any:
        kind = self._kinds[name]
        with self._open() as archive:
            content = archive.read(f"{kind}/{name}")
        if kind == "array":
            return np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
        if kind == "table":
            import pandas as pd  # late, as most jobs never need it

            return pd.read_parquet(io.BytesIO(content))
        return content if kind == "file" else json.loads(content)

    def __contains__(self, name: object) -> bool:
        return name in self._kinds

    def __iter__(self) -> Iterator[str]:
        return iter(self._kinds)

    def __len__(self) -> int:
        return len(self._kinds)
