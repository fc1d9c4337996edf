"""The tidy table behind a figure."""

from collections.abc import Mapping

import pandas as pd

from dpplib.plots.spec import FigureSpec


def figure_rows(spec: FigureSpec, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    table = tables[spec.table]
    if spec.kind == "matrix":
        table = _both_ways(table, tables["times"].sort_values("median", kind="stable")["pair"])
    if spec.sort_by:
        table = table.sort_values(spec.sort_by, kind="stable")
    parts = []
    for conditions in spec.where or [{}]:
        part = table
        for column, wanted in reversed(conditions.items()):
            values = wanted if isinstance(wanted, list) else [wanted]
            part = pd.concat([part[part[column] == value] for value in values])
        parts.append(part)
    return pd.concat(parts, ignore_index=True)


def _both_ways(sharing: pd.DataFrame, order: pd.Series) -> pd.DataFrame:
    cells = pd.concat([sharing, sharing.rename(columns={"pair_a": "pair_b", "pair_b": "pair_a"})])
    square = pd.MultiIndex.from_product([order, order], names=["pair_a", "pair_b"])
    return cells.set_index(square.names)["posterior"].reindex(square, fill_value=1.0).reset_index()
