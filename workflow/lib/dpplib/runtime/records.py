"""A dataclass or named tuple as an .npz file, which `numpy.load` opens without dpplib.

Arrays are stored under their fields' names, and a DataFrame as a record array. The other fields
are JSON text in the member `fields`, and `origin` says what made the file. The zip format checks
each member's CRC, so a damaged file can't be read as data.
"""

import json
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from dpplib.errors import UnusableFileError
from dpplib.runtime.files import atomic_write, unusable_if_damaged
from dpplib.runtime.fingerprint import PACKAGE, as_data, code_fingerprint, numerical_versions

RECORD_FORMAT = 1

T = TypeVar("T")
_STORED_AS_ARRAY = {"stored as": "array"}

# A record notes this many final parts of its path. They name the hash of its settings and its
# draws, so a file that was copied from other settings is noticed.
_NAMED_PARTS = 3


def write_record(path: Path, record: object, origin: Mapping[str, Any]) -> None:
    """Write a record, such that equal records give equal bytes."""
    arrays: dict[str, np.ndarray] = {}
    arrays["fields"] = np.array(json.dumps(_take_apart(record, (), arrays)).encode())
    arrays["origin"] = np.array(json.dumps({"format": RECORD_FORMAT, **origin}).encode())
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            # Not numpy.savez, which stamps each member with the time.
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read_record(path: Path, kind: type[T]) -> tuple[T, dict[str, Any]]:
    """Read a record of that `kind`, and the `origin` that it was written with."""
    with path.open("rb") as content, unusable_if_damaged(path):
        with np.load(content) as archive:
            arrays = dict(archive)
        origin = json.loads(arrays["origin"].item())
        if origin["format"] != RECORD_FORMAT:
            raise UnusableFileError(path, "has another format")
        return _put_together(kind, json.loads(arrays["fields"].item()), (), arrays), origin


def _field_names(kind: Any) -> list[str]:
    if is_dataclass(kind):
        return [field.name for field in fields(kind)]
    return list(getattr(kind, "_fields", ()))


def _take_apart(value: Any, keys: tuple[str, ...], arrays: dict[str, np.ndarray]) -> Any:
    """Move the arrays of `value` into `arrays`, and return the rest as JSON data.

    `keys` are the field names and list indices that lead from the record to `value`.
    """
    if hasattr(value, "to_records"):
        value = _as_record_array(value)
    if isinstance(value, np.ndarray):
        arrays["/".join(keys)] = value
        return _STORED_AS_ARRAY
    if names := _field_names(type(value)):
        return {name: _take_apart(getattr(value, name), (*keys, name), arrays) for name in names}
    if isinstance(value, list):
        return [_take_apart(item, (*keys, str(i)), arrays) for i, item in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def _as_record_array(table: Any) -> np.ndarray:
    columns = [table[name].to_numpy() for name in table]
    columns = [column.astype(str) if column.dtype == object else column for column in columns]
    return np.rec.fromarrays(columns, formats=None, names=list(table))


def _put_together(
    kind: Any, data: Any, keys: tuple[str, ...], arrays: Mapping[str, np.ndarray]
) -> Any:
    if data is None:
        return None
    if get_origin(kind) in (Union, UnionType):
        (kind,) = set(get_args(kind)) - {NoneType}
    if data == _STORED_AS_ARRAY:
        array = arrays["/".join(keys)]
        return kind(array) if hasattr(kind, "to_records") else array
    if names := _field_names(kind):
        hints = get_type_hints(kind)
        return kind(*(_put_together(hints[n], data[n], (*keys, n), arrays) for n in names))
    if get_origin(kind) is list:
        (kind,) = get_args(kind)
        return [_put_together(kind, item, (*keys, str(i)), arrays) for i, item in enumerate(data)]
    return data


def origin_of(
    path: Path, script: Path, settings: Mapping[str, Any], modules: Iterable[Path] = ()
) -> dict[str, Any]:
    """Describe the code, library versions and settings with which `script` will write `path`.

    `modules` are further files of dpplib whose code the result depends on.
    """
    return {
        "file": list(path.parts[-_NAMED_PARTS:]),
        "script": script.name,
        "code": code_fingerprint(script),
        "modules": {str(one.relative_to(PACKAGE)): code_fingerprint(one) for one in modules},
        "versions": numerical_versions(),
        "settings": {name: as_data(value) for name, value in settings.items()},
    }


def read_current(path: Path, kind: type[T], scripts: Path) -> T:
    """Read a record, or raise UnusableFileError if it is damaged or out of date.

    `scripts` is the folder of the workflow's scripts.
    """
    record, origin = read_record(path, kind)
    if origin["file"] != list(path.parts[-_NAMED_PARTS:]):
        raise UnusableFileError(path, f"was made for other settings, as {'/'.join(origin['file'])}")
    if origin["versions"] != numerical_versions():
        raise UnusableFileError(path, "was made with other library versions")
    code = {PACKAGE / name: hashed for name, hashed in origin.get("modules", {}).items()}
    code[scripts / origin["script"]] = origin["code"]
    if any(code_fingerprint(source) != hashed for source, hashed in code.items()):
        raise UnusableFileError(path, "was made by other code")
    return record
