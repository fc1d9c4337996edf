"""Questions put to the results in a folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dpplib.errors import InputError
from dpplib.model.clock import Clock
from dpplib.model.layout import Alignment, Layout
from dpplib.model.model import Model
from dpplib.posterior.evidence import evidence
from dpplib.posterior.statements import holds
from dpplib.posterior.time_scales import TimePrior
from dpplib.report.provenance import PROVENANCE, read_provenance
from dpplib.text.tsv import is_table, table_from
from dpplib.text.words import listed


def read_tables(folder: Path) -> dict[str, pd.DataFrame]:
    record = read_provenance(folder)
    if record is None:
        raise InputError(f"{folder} has no {PROVENANCE}. Name the --out of `run` or `validate`.")
    tables = {}
    for name in filter(is_table, record["files"]):
        with _reading(folder / name):
            tables[Path(name).stem] = table_from(name, (folder / name).read_bytes())
    return tables


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError):
        raise InputError(
            f"{path} is missing or damaged. Remove it, and run the same command again."
        ) from None


def statement_probability(folder: Path, statement: str, seed: int) -> pd.DataFrame:
    """One row: the statement, its prior and posterior probability, and its Bayes factor."""

    record, times = _read_draws(folder)
    unchanged = record.get("without_event", [])
    layout = Layout(tuple(Alignment(pair, "", 1, 1, 1) for pair in record["pairs"]))
    models = [
        Model.from_dict(record["priors"][name], layout).without(unchanged)
        for name in record["averaged_priors"]
    ]
    forest = models[0].forest
    is_true = partial(holds, statement, forest.names, other_names=forest.other_names())
    try:
        posterior = is_true(times).mean()
    except InputError as error:
        if not unchanged:
            raise
        raise InputError(f"{error} {_has_no_time(unchanged)}") from None
    true = total = 0
    clock = Clock.from_dict(record.get("clock", {}))
    for chunk in TimePrior(models, clock, record["time_unit"], seed).draws():
        true += int(is_true(chunk).sum())
        total += len(chunk)
    table = evidence([true / total], [posterior], record["effective_draws"])
    inverse = evidence([posterior], [true / total], total)["bayes_factor_bound"][0]
    if inverse and not table["bayes_factor_bound"][0]:  # it is the prior that rests on few draws
        table["bayes_factor_bound"] = (
            f"{'>' if inverse[0] == '<' else '<'} {1 / float(inverse[2:]):.2g}"
        )
    table.insert(0, "statement", statement)
    return table


def _read_draws(folder: Path) -> tuple[dict[str, Any], np.ndarray]:
    record = read_provenance(folder)
    if record is None or record.get("command") != "run":
        raise InputError(
            f"{folder} has no {PROVENANCE} of `dpplib run`. Name that command's --out."
        )
    if not record["ordered"]:
        raise InputError(
            f"{folder} holds a sorted analysis, in which no time belongs to a given pair. "
            "Run the study without --sorted."
        )
    if not _dated_pairs(record):
        raise InputError(f"{folder} holds no times. {_has_no_time(record['without_event'])}")
    path = folder / "posterior.parquet"
    with _reading(path):
        times = pd.read_parquet(path, columns=["tau"])["tau"].to_numpy()
        return record, times.reshape(-1, len(_dated_pairs(record)))


def _dated_pairs(record: dict[str, Any]) -> list[str]:
    return [pair for pair in record["pairs"] if pair not in record.get("without_event", ())]


def _has_no_time(unchanged: list[str]) -> str:
    return f"The data showed no change of size in {listed(unchanged)}, and so gave it no time."
