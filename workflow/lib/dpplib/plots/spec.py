"""A figure, described as data: which rows of which table, and what marks to make of them."""

from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd


@dataclass(frozen=True)
class FigureSpec:
    """Fields from `x` to `threshold` name columns. Titles and `note` format a panel's row."""

    kind: Literal["bars", "calibration", "scatter", "intervals", "lines", "matrix"]
    table: str
    x: str
    y: str
    lower: str | None = None
    upper: str | None = None
    value: str | None = None  # a matrix cell's colour; a bar's width; the name of a line
    beside: str | None = None  # marks to compare with, named by `beside_name`
    threshold: str | None = None  # a dashed vertical line
    # Keep the rows whose columns hold these values, in their order. Several filters add up.
    where: list[dict[str, Any]] = field(default_factory=list)
    row_title: str = ""  # rows of the table with one title share a row of panels
    column_title: str = ""
    note: str = ""
    x_label: str = ""
    y_label: str = ""
    name: str = ""  # of the main marks, in the legend
    beside_name: str = ""
    share_x: Literal["all", "row", "col", "none"] = "all"
    share_y: Literal["all", "row", "col", "none"] = "all"
    panel_inches: tuple[float, float] = (1.9, 1.6)  # for intervals, the height is that of one
    caption: str = ""

    def select(self, table: pd.DataFrame) -> pd.DataFrame:
        """The tidy table behind the figure."""
        parts = []
        for conditions in self.where or [{}]:
            part = table
            for column, wanted in reversed(conditions.items()):
                values = wanted if isinstance(wanted, list) else [wanted]
                part = pd.concat([part[part[column] == value] for value in values])
            parts.append(part)
        return pd.concat(parts, ignore_index=True)
