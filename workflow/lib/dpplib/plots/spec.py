"""A figure, described as data: which rows of which table, and what marks to make of them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

Sharing = Literal["all", "row", "col", "none"]

PROBABLE_MIGRANT = 0.5  # From this probability on, figures and tables name a sequence as one.


@dataclass(frozen=True)
class FigureSpec:
    """One figure. Fields from `x` to `threshold` name columns; titles format a panel's row."""

    kind: Literal[
        "bars",
        "calibration",
        "scatter",
        "intervals",
        "lines",
        "matrix",
        "densities",
        "spectrum",
        "history",
        "tree",
        "samples",
        "sizes",
        "dated_trees",
    ]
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
    share_x: Sharing = "all"
    share_y: Sharing = "all"
    panel_inches: tuple[float, float] = (1.9, 1.6)  # for intervals, the height of one row
    caption: str = ""
    sort_by: str | None = None
    names: dict[str, str] = field(default_factory=dict)  # shown in place of keys; *italics*
    stamp: str = ""  # a caution to print on the figure
    bands: dict[str, list[float]] = field(default_factory=dict)  # named ranges of x, drawn behind
    one_column: bool = False  # as wide as a journal's column, whatever its names
    supposes_a_change: bool = False  # The figure is void if no population changed size.
    years_on: Literal["x", "y", None] = None  # the axis to put in ka or Ma

    @property
    def tables(self) -> list[str]:
        """The tables that it is drawn from. Some figures order their pairs by their times."""
        times = ["times"] * (self.kind in ("matrix", "densities") or self.supposes_a_change)
        events = ["groups"] * (self.kind in ("densities", "dated_trees"))
        return [self.table, *times, *events, *["pairs"] * self.names_populations]

    @property
    def names_populations(self) -> bool:
        return self.kind in ("sizes", "spectrum", "history", "tree")


def figure_files(names: Iterable[str]) -> list[str]:
    return [f"figures/{name}.{suffix}" for name in names for suffix in ("png", "pdf", "svg", "tsv")]
