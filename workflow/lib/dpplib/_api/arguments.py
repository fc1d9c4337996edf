"""What the public functions take: paths, a study as a dict, and the results of `run`."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from dpplib.errors import InputError
from dpplib.options import File
from dpplib.runtime.files import write_file
from dpplib.runtime.machine import private_folder, spare_cache, user_cache

if TYPE_CHECKING:
    import pandas as pd

StudyLike = File | Mapping[str, Any]


class Results(dict[str, "pd.DataFrame"]):
    """The tables of a folder of results, by name. It can stand wherever that folder's path does."""

    def __init__(self, tables: Mapping[str, "pd.DataFrame"], folder: Path) -> None:
        super().__init__(tables)
        self.folder = folder.absolute()

    def __fspath__(self) -> str:
        return str(self.folder)


def wrong_type(name: str, value: object, wanted: str) -> InputError:
    return InputError(f"{name} is of type {type(value).__name__}. Give {wanted}.")


def as_path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise wrong_type(name, value, "a path, as a str or a Path")
    return Path(value)


def as_text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise wrong_type(name, value, "a str")
    return value


def study_path(name: str, study: object) -> File:
    """Give a study's file. A dict is written to one in the user's cache, which jobs can read."""
    if isinstance(study, str | os.PathLike):
        return study
    if not isinstance(study, Mapping):
        raise wrong_type(name, study, "the path of a study file, or a dict of its keys")
    keys = _plain({"name": "study", **study})
    keys["folder"] = str(Path(str(keys.get("folder") or "")).absolute())
    content = yaml.safe_dump(keys, sort_keys=False, allow_unicode=True).encode()
    cache = private_folder(user_cache() / "dpplib") or private_folder(spare_cache())
    if cache is None:
        raise InputError(f"Can't write the {name} in {user_cache()}. Give it as a file.")
    path = cache / "studies" / f"{hashlib.sha256(content).hexdigest()[:16]}.yaml"
    if not path.exists() or path.read_bytes() != content:
        write_file(path, content)
    return path


def _plain(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Turn paths, tuples, NumPy's numbers and a DataFrame of rows into what YAML has."""

    def converted(value: Any) -> Any:
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, Mapping):
            return dict(value)
        if hasattr(value, "iterrows"):
            return [row.dropna().to_dict() for _, row in value.convert_dtypes().iterrows()]
        if hasattr(value, "tolist"):
            return value.tolist()
        raise wrong_type("A value in the study", value, "text, numbers, lists and dicts")

    try:
        return json.loads(json.dumps(keys, default=converted))
    except (TypeError, ValueError) as error:
        raise InputError(f"The study can't be read: {error}. Give its keys as text.") from None
