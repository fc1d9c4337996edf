"""Reading a folder's finished results: its tables, its figures and statements about its times."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dpplib.errors import InputError
from dpplib.model.calibration import Calibration
from dpplib.model.clock import Clock
from dpplib.model.layout import Alignment, Layout
from dpplib.model.model import Model
from dpplib.plots.rows import figure_rows, with_caution
from dpplib.plots.spec import FigureSpec
from dpplib.posterior.estimates import summarise
from dpplib.posterior.evidence import FEW_DRAWS, evidence
from dpplib.posterior.statements import holds, is_expression, value_of
from dpplib.posterior.time_scales import TimePrior
from dpplib.report.provenance import PROVENANCE, read_provenance
from dpplib.study.pairs_across import named_for_pairs
from dpplib.text.reading import fold, quote, suggestion
from dpplib.text.tsv import is_table, table_from
from dpplib.text.words import listed

_SUMMARIES = ("mean", "median", "hpd_lower", "hpd_upper")


def read_tables(folder: Path) -> dict[str, pd.DataFrame]:
    names = filter(is_table, _record(folder)["files"])
    return {Path(name).stem: _table(folder / name) for name in names}


def figure_of(folder: Path, name: str) -> tuple[pd.DataFrame, FigureSpec]:
    """Give the rows and the description that one of the folder's figures was drawn from."""
    specs = _record(folder).get("figures")
    if specs is None:
        raise InputError(
            f"{folder} is from a release that kept no description of its figures. Run its command "
            "again, or draw from the tables in its folder `figures`."
        )
    stem = fold(Path(name).stem)
    if stem not in specs:
        raise InputError(f"{folder} has no figure {quote(name)}. {suggestion(stem, specs)}")
    spec = FigureSpec(**specs[stem])
    tables = {table: _table(folder / f"{table}.tsv") for table in spec.tables}
    return figure_rows(spec, named_for_pairs(tables)), with_caution(spec, tables)


def _record(folder: Path) -> dict[str, Any]:
    record = read_provenance(folder)
    if record is None:
        raise InputError(f"{folder} has no {PROVENANCE}. Name the --out of `run` or `validate`.")
    return record


def _table(path: Path) -> pd.DataFrame:
    with _reading(path):
        return table_from(path.name, path.read_bytes())


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError):
        raise InputError(
            f"{path} is missing or damaged. Remove it, and run the same command again."
        ) from None


def statement_probability(folder: Path, statement: str, seed: int) -> pd.DataFrame:
    """Tabulate a statement's prior and posterior probability and its Bayes factor, in one row.

    For an expression, the row has its posterior mean, median and interval.
    """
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
        if is_expression(statement):
            found = summarise(value_of(statement, forest.names, times, forest.other_names()))
            return pd.DataFrame(
                [{"statement": statement} | {key: found[key] for key in _SUMMARIES}]
            )
        posterior = is_true(times).mean()
    except InputError as error:
        if not unchanged:
            raise
        raise InputError(f"{error} {_has_no_time(unchanged)}") from None
    true = total = 0
    clock = Clock.from_dict(record.get("clock", {}))
    calibration = Calibration.from_dict(record["settings"].get("calibration"))
    for chunk in TimePrior(models, clock, record["time_unit"], seed, calibration).draws():
        true += int(is_true(chunk).sum())
        total += len(chunk)
    table = evidence([true / total], [posterior], record["effective_draws"])
    inverse = evidence([posterior], [true / total], total)["bayes_factor_bound"][0]
    # Here it is the prior probability that rests on few draws, so its bound is inverted. That needs
    # enough of the posterior's draws on the side that the prior's lack.
    on_that_side = (posterior if true < total / 2 else 1 - posterior) * record["effective_draws"]
    if inverse and on_that_side >= FEW_DRAWS and not table["bayes_factor_bound"][0]:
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
    return f"The data showed no clear change of size in {listed(unchanged)}, so there is no time."
