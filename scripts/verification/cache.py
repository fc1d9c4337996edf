"""Keep each data set's outcome, so that a calibration that was stopped goes on from there.

Outcomes are under results/calibration, in a folder for each state of the code and the libraries.
"""

import inspect
import pickle
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from scripts.verification.studies import ROOT

from dpplib.runtime.files import write_file
from dpplib.runtime.fingerprint import code_fingerprint, digest, numerical_versions

KEPT = ROOT / "results/calibration"


def table(pool: Executor, find: Callable[..., dict], cases: Iterable[tuple]) -> pd.DataFrame:
    """Give a row for each case, which holds the arguments of `find`."""
    kept = partial(_kept, KEPT / _fingerprint(find) / find.__name__, find)
    return pd.DataFrame(pool.map(kept, *zip(*cases, strict=True)))


def _fingerprint(find: Callable[..., dict]) -> str:
    """Hash the module of `find`, those beside it, what they import of dpplib, and the libraries."""
    modules = Path(inspect.getfile(find)).parent.glob("*.py")
    return digest(sorted(map(code_fingerprint, modules)), numerical_versions())


def _kept(folder: Path, find: Callable[..., dict], *arguments: Any) -> dict:
    path = folder / "-".join(map(str, arguments))
    if not path.exists():
        write_file(path, pickle.dumps(find(*arguments)))
    return pickle.loads(path.read_bytes())
