"""The tables that we write: TSV that is safe to open in a spreadsheet."""

from collections.abc import Mapping
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd

from dpplib.model.layout import Layout
from dpplib.summaries.definitions import STATISTICS
from dpplib.text.sheets import guard, unguard

_RESULT_DIGITS = 10

# These columns are read as text, so that a name such as NA or 007 stays as it is written.
_TEXT_COLUMNS = (
    *("pair", "pair_a", "pair_b", "pairs", "locus", "file", "population_1", "population_2"),
    *("name", "model", "bayes_factor_bound", "note", "period", "sample"),
    *("across", "taxon", "children", "node", "population_3", "outgroup"),
)
_SIZE_COLUMNS = ("pair", "locus", "n1", "n2", "length")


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


def from_tsv(content: bytes) -> pd.DataFrame:
    """The reverse of `to_tsv`."""
    columns = pd.read_csv(BytesIO(content), sep="\t", nrows=0).columns
    # `parent` is a name in a table of splits, which has the column `taxon`. In a table of the nodes
    # of gene trees it is a number.
    texts = (*_TEXT_COLUMNS, "parent") if "taxon" in columns else _TEXT_COLUMNS
    return pd.read_csv(
        BytesIO(content),
        sep="\t",
        converters={name: unguard for name in columns if name in texts},
        keep_default_na=False,
        na_values={name: ["NA"] for name in columns if name not in texts},
    )


def table_from(name: str, content: bytes) -> pd.DataFrame:
    """Read a result as Parquet or TSV, by the suffix of its file's name."""
    return pd.read_parquet(BytesIO(content)) if name.endswith(".parquet") else from_tsv(content)


def table_as(name: str, table: pd.DataFrame) -> bytes:
    """The reverse of `table_from`."""
    return table.to_parquet(index=False) if name.endswith(".parquet") else result_tsv(table)


def tables_among(files: Mapping[str, bytes]) -> dict[str, pd.DataFrame]:
    """Read the tables at the top of a folder of results, keyed by their names without a suffix."""
    return {
        Path(name).stem: table_from(name, content)
        for name, content in files.items()
        if is_table(name)
    }


def is_table(name: str) -> bool:
    return "/" not in name and name.endswith((".tsv", ".parquet"))


def result_tsv(table: pd.DataFrame) -> bytes:
    return to_tsv(table, digits=_RESULT_DIGITS)


def as_result_files(tables: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
    return {f"{name}.tsv": result_tsv(table) for name, table in tables.items()}


def sizes_table(layout: Layout) -> pd.DataFrame:
    """A row for each alignment: its names, sample sizes and length."""
    rows = layout.alignments
    return pd.DataFrame({name: [getattr(row, name) for row in rows] for name in _SIZE_COLUMNS})


def statistics_table(layout: Layout, statistics: np.ndarray) -> pd.DataFrame:
    """Make the table of summary statistics that users see, with a row for each alignment.

    `statistics` has shape (alignments, len(STATISTICS)).
    """
    return sizes_table(layout).join(pd.DataFrame(statistics, columns=list(STATISTICS)))
