"""Hashes of code and settings, and library versions, so that any change beneath a result shows."""

import hashlib
import json
import platform
import re
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from dpplib._version import __version__

_PACKAGE = Path(__file__).parents[1]
_FROM_IMPORT = re.compile(r"^\s*from (\.*)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_IMPORT = re.compile(r"^\s*import (.*)", re.MULTILINE)
_NUMERICAL = ("numpy", "scipy", "numba", "msprime")
_PRESENTING = ("pandas", "pyarrow", "matplotlib", "jinja2", "snakemake")


def digest(*values: Any) -> str:
    """Hash JSON data."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:20]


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
    """Hash every byte of the files."""
    return digest(sorted(hashlib.sha256(path.read_bytes()).hexdigest() for path in paths))


def package_fingerprint() -> str:
    """Hash all of dpplib's code and templates."""
    patterns = "*/**/*.py", "*/**/*.jinja", "*.py"
    return files_fingerprint(path for pattern in patterns for path in _PACKAGE.glob(pattern))


@cache
def _imported_files(source: Path) -> tuple[Path, ...]:
    stems = _imported_stems(source, source.read_text("utf-8"))
    files = (file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py"))
    return tuple(file for file in files if file.is_file())


def _imported_stems(source: Path, text: str) -> Iterator[Path]:
    """Yield what may be a module of ours, as a path without its suffix."""
    for names in _IMPORT.findall(text):
        for module in re.findall(r"\bdpplib[\w.]*", names):
            yield _PACKAGE.parent.joinpath(*module.split("."))
    for dots, module, names in _FROM_IMPORT.findall(text):
        if dots or module.partition(".")[0] == "dpplib":
            base = source.parents[len(dots) - 1] if dots else _PACKAGE.parent
            stem = base.joinpath(*module.split("."))
            yield stem
            yield from (stem / name for name in re.findall(r"\w+", names))


@cache
def numerical_versions() -> dict[str, str]:
    """Give the versions of the libraries that could change a simulation or a posterior."""
    return {name: version(name) for name in _NUMERICAL}


def all_versions() -> dict[str, str]:
    ours = {"dpplib": __version__, "python": platform.python_version()}
    return ours | numerical_versions() | {name: version(name) for name in _PRESENTING}
