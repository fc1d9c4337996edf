"""Hashes of code and settings, and library versions, which show when a stored result is stale."""

import hashlib
import json
import platform
import re
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from dpplib._version import __version__

PACKAGE = Path(__file__).parents[1]
_FROM_IMPORT = re.compile(r"^ *from (\.*)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_IMPORT = re.compile(r"^ *import (.*)", re.MULTILINE)
_LONGEST_LIST = 30  # `as_data` replaces a longer tuple by its hash.
# A pattern finds comments and strings, because Python's own tokenizer would take a second for the
# package in every job.
_COMMENT_OR_STRING = re.compile(
    r"#.*"
    r'|"""[^"\\]*(?:(?:\\(?s:.)|"(?!""))[^"\\]*)*"""'
    r'|"[^"\\]*(?:\\(?s:.)[^"\\]*)*"'
    r"|'''[^'\\]*(?:(?:\\(?s:.)|'(?!''))[^'\\]*)*'''"
    r"|'[^'\\]*(?:\\(?s:.)[^'\\]*)*'"
)
_START_OF_A_BODY = re.compile(r":\n +$")
# How many characters before a string to search for the colon that would make it a docstring.
_DEEPEST_INDENT = 40
# This stands in for line ends within strings, so that their empty lines are not dropped.
_LINE_END_IN_A_STRING = "\0"
_NUMERICAL = ("numpy", "scipy", "numba", "msprime")
_PRESENTING = ("pandas", "pyarrow", "matplotlib", "jinja2", "snakemake")


def digest(*values: Any) -> str:
    """Hash JSON data, or values that `as_data` can turn into JSON data."""
    text = json.dumps(values, sort_keys=True, default=as_data)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def as_data(value: Any) -> Any:
    """Turn settings into JSON data that tell them apart. Arrays and long tuples become hashes."""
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


@cache
def code_fingerprint(source: Path) -> str:
    """Hash a Python file together with all that it imports from dpplib."""
    found: set[Path] = set()
    pending = [source]
    while pending:
        path = pending.pop()
        if path not in found:
            found.add(path)
            pending.extend(_imported_files(path))
    return files_fingerprint(found)


def files_fingerprint(paths: Iterable[Path]) -> str:
    """Hash the files' contents, leaving out the comments and docstrings of Python files."""
    return digest(sorted(map(_file_fingerprint, paths)))


def package_fingerprint() -> str:
    """Hash all of dpplib's code and templates."""
    patterns = "**/*.py", "**/*.jinja"
    return files_fingerprint(path for pattern in patterns for path in PACKAGE.glob(pattern))


@cache
def _file_fingerprint(path: Path) -> str:
    text = path.read_text("utf-8")
    code = without_prose(text) if path.suffix == ".py" else text
    return hashlib.sha256(code.encode()).hexdigest()


def without_prose(source: str) -> str:
    """Drop the comments, docstrings and empty lines of Python code that ruff has formatted."""

    def as_code(found: re.Match[str]) -> str:
        text, start = found[0], found.start()
        is_docstring = text.startswith('"""') and (
            start == 0 or _START_OF_A_BODY.search(source, start - _DEEPEST_INDENT, start)
        )
        is_prose = is_docstring or text.startswith("#")
        return "" if is_prose else text.replace("\n", _LINE_END_IN_A_STRING)

    lines = map(str.rstrip, _COMMENT_OR_STRING.sub(as_code, source).split("\n"))
    return "\n".join(filter(None, lines)).replace(_LINE_END_IN_A_STRING, "\n")


@cache
def _imported_files(source: Path) -> tuple[Path, ...]:
    """Find the dpplib modules that a file imports, at its top or inside a function."""
    text, found = source.read_text("utf-8"), []
    for names in _IMPORT.findall(text):
        for module in re.findall(r"\bdpplib[\w.]*", names):
            found += _files_of(PACKAGE.parent, module)
    for dots, module, names in _FROM_IMPORT.findall(text):
        if dots or module.partition(".")[0] == "dpplib":
            base = source.parents[len(dots) - 1] if dots else PACKAGE.parent
            found += _files_of(base, module)
            if _is_package(base, module):  # The names may then be modules too.
                for name in re.findall(r"\w+", names):
                    found += _files_of(base, f"{module}.{name}")
    return tuple(found)


@cache
def _files_of(base: Path, module: str) -> list[Path]:
    stem = base.joinpath(*module.split("."))
    return [file for file in (stem.with_suffix(".py"), stem / "__init__.py") if file.is_file()]


@cache
def _is_package(base: Path, module: str) -> bool:
    return base.joinpath(*module.split(".")).is_dir()


@cache
def numerical_versions() -> dict[str, str]:
    """Give the versions of the libraries that could change a simulation or a posterior."""
    return {name: version(name) for name in _NUMERICAL}


def all_versions() -> dict[str, str]:
    ours = {"dpplib": __version__, "python": platform.python_version()}
    return ours | numerical_versions() | {name: version(name) for name in _PRESENTING}
