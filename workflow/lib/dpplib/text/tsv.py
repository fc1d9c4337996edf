"""The tables that we write: TSV that is safe to open in a spreadsheet."""

from pathlib import Path

import numpy as np
import pandas as pd

from dpplib.model.layout import Layout
from dpplib.runtime.files import write_file
from dpplib.summaries.definitions import STATISTICS
from dpplib.text.formulas import guard, unguard

_RESULT_DIGITS = 10

# In these, NA and 007 are names.
_TEXT_COLUMNS = (
    *("pair", "pair_a", "pair_b", "pairs", "locus", "file", "population_1", "population_2"),
    *("name", "model", "bayes_factor_bound", "note", "period", "sample"),
)
_SIZES = ("pair", "locus", "n1", "n2", "length")


def to_tsv(table: pd.DataFrame, *, digits: int | None = 8, header: bool = True) -> bytes:
    text_columns = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    table = table.assign(**{name: table[name].map(guard) for name in text_columns})
    text = table.to_csv(
        sep="\t",
        index=False,
        header=header,
        na_rep="NA",
        float_format=f"%.{digits}g" if digits else None,
        lineterminator="\n",
    )
    return text.encode()


def from_tsv(path: Path) -> pd.DataFrame:
    """The reverse of `to_tsv`."""
    columns = pd.read_csv(path, sep="\t", nrows=0).columns
    return pd.read_csv(
        path,
        sep="\t",
        converters={name: unguard for name in columns if name in _TEXT_COLUMNS},
        keep_default_na=False,
        na_values={name: ["NA"] for name in columns if name not in _TEXT_COLUMNS},
    )


def read_table(path: Path) -> pd.DataFrame:
    return pd.read_parquet(path) if path.suffix == ".parquet" else from_tsv(path)


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write a result as Parquet or TSV, by its suffix."""
    is_parquet = path.suffix == ".parquet"
    write_file(path, table.to_parquet(index=False) if is_parquet else result_tsv(table))


def result_tsv(table: pd.DataFrame) -> bytes:
    return to_tsv(table, digits=_RESULT_DIGITS)


def sizes_table(layout: Layout) -> pd.DataFrame:
    """A row for each alignment: its names, sample sizes and length."""
    rows = layout.alignments
    return pd.DataFrame({name: [getattr(row, name) for row in rows] for name in _SIZES})


def statistics_table(layout: Layout, statistics: np.ndarray) -> pd.DataFrame:
    """The public table of statistics, from an array (alignments, STATISTICS)."""
    return sizes_table(layout).join(pd.DataFrame(statistics, columns=list(STATISTICS)))
