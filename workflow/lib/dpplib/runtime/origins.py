"""What made an intermediate file, and whether it would still make it so."""

import hashlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from dpplib.errors import UnusableFileError
from dpplib.runtime.fingerprint import code_fingerprint, digest, numerical_versions
from dpplib.runtime.records import read_record

T = TypeVar("T")

_NAMED_PARTS = 3  # of a file's path: they hold the hash of its settings, and its draws
_LONGEST_LIST = 30


def as_data(value: Any) -> Any:
    """JSON data that tell settings apart. An array or a long list stands as its hash."""
    if hasattr(value, "fingerprint"):
        return value.fingerprint
    if is_dataclass(value):
        return {field.name: as_data(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return [[key, as_data(item)] for key, item in value.items()]
    if isinstance(value, np.ndarray):
        return {"shape": value.shape, "hash": hashlib.sha256(value.tobytes()).hexdigest()}
    if isinstance(value, range):
        return [value.start, value.stop]
    if isinstance(value, tuple) and len(value) > _LONGEST_LIST:
        return {"length": len(value), "hash": digest(value)}
    if isinstance(value, list | tuple):
        return [as_data(item) for item in value]
    return value


def origin_of(path: Path, script: Path, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Describe what makes a file that `script` is about to write."""
    return {
        "file": list(path.parts[-_NAMED_PARTS:]),
        "script": script.name,
        "code": code_fingerprint(script),
        "versions": numerical_versions(),
        "settings": {name: as_data(value) for name, value in settings.items()},
    }


def read_current(path: Path, kind: type[T], scripts: Path) -> T:
    """The record, unless it is damaged or out of date. `scripts` is the workflow's folder."""
    record, origin = read_record(path, kind)
    if origin["file"] != list(path.parts[-_NAMED_PARTS:]):
        raise UnusableFileError(path, f"was made for other settings, as {'/'.join(origin['file'])}")
    if origin["versions"] != numerical_versions():
        raise UnusableFileError(path, "was made with other library versions")
    if origin["code"] != code_fingerprint(scripts / origin["script"]):
        raise UnusableFileError(path, "was made by other code")
    return record
