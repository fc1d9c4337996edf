"""Lay a figure out as a grid of panels."""

import io
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

# This comes first, as it loads Matplotlib in spite of the user's settings.
from dpplib.plots.style import COLUMN_INCHES, ORANGE, our_style

# isort: split
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import FigureCanvasPdf
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from dpplib.plots import panels
from dpplib.plots.alphabets import further_fonts
from dpplib.plots.dated_trees import draw_dated_trees, lines_of
from dpplib.plots.fonts import small_fonts
from dpplib.plots.names import TERMS, wrapped
from dpplib.plots.pair_panels import draw_history, draw_samples
from dpplib.plots.scales import (
    ON_A_SQRT_SCALE,
    label_in_ka_or_ma,
    match_axes,
    needs_sqrt_scale,
    use_sqrt_scale,
)
from dpplib.plots.spec import FigureSpec
from dpplib.plots.tree_panel import draw_tree

_MARGIN_INCHES = 0.7
_NOTE_INCHES = 0.3
_INCHES_PER_LETTER = 0.055
_LETTERS_BESIDE_A_PANEL, _LETTERS_UNDER_A_PANEL = 20, 28
_INCHES_PER_LINE = 0.11
_COLUMN_DPI = 240
_PAIRS_ACROSS = _EVENTS_ACROSS = 4
_WITH_NAMED_ROWS = ("intervals", "matrix", "densities")
_OF_ONE_PAIR = {"history": draw_history, "tree": draw_tree, "samples": draw_samples}


class Images(NamedTuple):
    png: bytes
    pdf: bytes
    svg: bytes


def draw_figure(rows: pd.DataFrame, spec: FigureSpec) -> Images:
    png, pdf, svg = io.BytesIO(), io.BytesIO(), io.BytesIO()
    with our_style(_fonts(rows, spec)), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The report warns of those.
        figure = _figure(rows, spec)
        FigureCanvasAgg(figure).print_figure(
            png, format="png", dpi=_COLUMN_DPI if spec.one_column else None
        )
        FigureCanvasSVG(figure).print_figure(svg, format="svg", metadata={"Date": None})
        with small_fonts(figure):
            FigureCanvasPdf(figure).print_figure(pdf, format="pdf", metadata={"CreationDate": None})
    return Images(png.getvalue(), pdf.getvalue(), svg.getvalue())


def editable_figure(rows: pd.DataFrame, spec: FigureSpec) -> Figure:
    """Draw a figure for the user. It is laid out anew whenever it is saved."""
    with our_style(_fonts(rows, spec)):
        figure = _figure(rows, spec)
    figure.set_layout_engine("constrained")
    FigureCanvasAgg(figure)
    return figure


def _fonts(rows: pd.DataFrame, spec: FigureSpec) -> list[str]:
    names = rows.select_dtypes(exclude=["number", "bool"]).drop_duplicates().to_csv()
    return further_fonts(names + "".join(spec.bands)).families


def _figure(rows: pd.DataFrame, spec: FigureSpec) -> Figure:
    layouts = dict.fromkeys(_OF_ONE_PAIR, _draw_by_pair) | {"dated_trees": _draw_forest}
    return layouts.get(spec.kind, _draw)(rows, spec)


def _titles(rows: pd.DataFrame, template: str, spec: FigureSpec) -> pd.Series:
    fields = [column for column in rows if f"{{{column}" in template]
    if not fields:
        return pd.Series(template, rows.index)
    names = TERMS | spec.names

    def title(group: pd.Series) -> str:
        keys = rows.loc[group.index[0], fields]
        return template.format(**{field: names.get(key, key) for field, key in keys.items()})

    return rows.groupby(fields, sort=False, dropna=False)[fields[0]].transform(title)


def _height(rows: pd.DataFrame, columns: int, spec: FigureSpec) -> float:
    """Give a row of panels' height. For intervals and densities, the spec has that of one line."""
    _, inches = spec.panel_inches
    if spec.one_column and spec.kind in _WITH_NAMED_ROWS:
        lines = max(name.count("\n") + 1 for name in panels.row_names(rows[spec.y].unique(), spec))
        inches = max(inches, _INCHES_PER_LINE * lines + _INCHES_PER_LINE * (lines > 2) / 2)
    if spec.kind in ("matrix", "sizes"):
        return inches * rows[spec.y].nunique() + _MARGIN_INCHES * (spec.kind == "matrix")
    if spec.kind == "intervals":
        return inches * (len(rows) / columns + 1)
    if spec.kind == "densities":
        return inches * (rows[spec.y].nunique() + 1) + _NOTE_INCHES * len(spec.bands) / 2
    return inches


def _draw(rows: pd.DataFrame, spec: FigureSpec) -> Figure:
    across, down = _titles(rows, spec.column_title, spec), _titles(rows, spec.row_title, spec)
    if spec.kind == "spectrum":  # its rows are titled with pairs' names, which may be long
        down = down.map(lambda name: wrapped(name, _LETTERS_BESIDE_A_PANEL))
    columns, lines = list(across.unique()) or [""], list(down.unique()) or [""]
    width = spec.panel_inches[0] * len(columns)
    if spec.kind in _WITH_NAMED_ROWS:
        width += _INCHES_PER_LETTER * min(rows[spec.y].astype(str).str.len().max(), 48)
    heights = [_height(rows[down == line], len(columns), spec) for line in lines]
    height = sum(heights) + _NOTE_INCHES * len(lines) * (spec.kind == "intervals")
    width = COLUMN_INCHES if spec.one_column else width + _MARGIN_INCHES
    figure = Figure((width, height + _MARGIN_INCHES), layout="constrained")
    draw = getattr(panels, spec.kind)
    grid = figure.subplots(len(lines), len(columns), squeeze=False, height_ratios=heights)
    for i, line in enumerate(lines):
        for j, column in enumerate(columns):
            panel = rows[(down == line) & (across == column)]
            if len(panel):
                draw(grid[i, j], panel, spec)
            note = spec.note.format(**panel.iloc[0]) if len(panel) else ""
            _label_panel(grid[i, j], column * (i == 0), line * (j == len(columns) - 1), note, spec)
    match_axes(grid, spec.share_x, spec.share_y)
    _label_figure(figure, grid, spec)
    return _laid_out(figure)


def _draw_by_pair(rows: pd.DataFrame, spec: FigureSpec) -> Figure:
    """Give each pair a panel, in lines of a few."""
    by_pair = rows.groupby("pair", sort=False)
    columns = min(len(by_pair), _PAIRS_ACROSS)
    lines, (width, height) = -(-len(by_pair) // columns), spec.panel_inches
    inches = width * columns + _MARGIN_INCHES, height * lines + _MARGIN_INCHES
    figure = Figure(inches, layout="constrained")
    grid = figure.subplots(lines, columns, squeeze=False)
    for axes, (pair, of_pair) in zip(grid.flat, by_pair, strict=False):
        _OF_ONE_PAIR[spec.kind](axes, of_pair)
        axes.set_title(wrapped(str(pair)), size=7.5)
    for axes in grid.flat[len(by_pair) :]:
        axes.set_axis_off()
    if spec.share_y == "all" and spec.kind == "history":
        spec = replace(spec, y_label=spec.y_label + _share_time(grid, len(by_pair)))
    _label_figure(figure, grid, spec)
    return _laid_out(figure)


def _share_time(grid: Any, count: int) -> str:
    """Give the first panels one axis of time, upwards. Returns what to add to its label."""
    drawn = grid.flat[:count]
    tops = [axes.get_ylim()[1] for axes in drawn]
    for axes in drawn:
        if needs_sqrt_scale(tops):
            use_sqrt_scale(axes, "y", max(tops), gap=0.18)
        axes.set_ylim(0, max(tops))
    for axes in grid[:, 1:].flat:
        axes.tick_params(axis="y", labelleft=False)
    return ON_A_SQRT_SCALE * needs_sqrt_scale(tops)


def _draw_forest(rows: pd.DataFrame, spec: FigureSpec) -> Figure:
    """Draw all the dated trees in one panel. The spec has the height of one tip."""
    width, line = spec.panel_inches
    legend = _INCHES_PER_LINE * 1.5 * -(-rows["event"].nunique() // _EVENTS_ACROSS)
    figure = Figure(
        (width, line * lines_of(rows) + legend + _MARGIN_INCHES),
        dpi=_COLUMN_DPI,
        layout="constrained",
    )
    axes = figure.subplots()
    draw_dated_trees(axes, rows)
    label = label_in_ka_or_ma([axes.xaxis], spec.x_label) if spec.years_on else spec.x_label
    axes.set_xlabel(label + ON_A_SQRT_SCALE * needs_sqrt_scale(rows["median"]))
    if rows["event"].notna().any():
        figure.legend(loc="outside upper center", ncols=_EVENTS_ACROSS, fontsize=7)
    return _laid_out(figure)


def _laid_out(figure: Figure) -> Figure:
    # The layout is computed once. With an engine still set, each save would draw the figure twice.
    ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)
    return figure


def _label_panel(axes: Any, column_title: str, row_title: str, note: str, spec: FigureSpec) -> None:
    if note:
        axes.set_title(note, loc="right", size=7.5, pad=3, y=1)
    on_axes = {"xycoords": "axes fraction", "textcoords": "offset points", "weight": "bold"}
    if column_title:
        axes.annotate(column_title, (0.5, 1), (0, 16 if note else 5), ha="center", **on_axes)
    if row_title:
        right = 1.42 if spec.kind == "spectrum" else 1  # past a colour bar
        axes.annotate(row_title, (right, 0.5), (6, 0), va="center", rotation=270, **on_axes)


def _label_figure(figure: Figure, grid: Any, spec: FigureSpec) -> None:
    labels = {"x": spec.x_label, "y": spec.y_label}
    if name := spec.years_on:
        drawn = (getattr(axes, f"{name}axis") for axes in grid.flat if axes.has_data())
        labels[name] = label_in_ka_or_ma(drawn, labels[name])
    if grid.shape[1] == 1 and not (spec.one_column and len(labels["x"]) > _LETTERS_UNDER_A_PANEL):
        grid[-1, 0].set_xlabel(labels["x"])
    elif labels["x"]:
        figure.supxlabel(labels["x"], size=8.5 if spec.one_column else 9.5)
    if labels["y"]:
        (grid[0, 0].set_ylabel if grid.shape[0] == 1 else figure.supylabel)(labels["y"])
    legend: dict[str, Any] = {}
    for axes in (axes for axes in grid.flat if not axes.get_legend()):
        handles, names = axes.get_legend_handles_labels()
        legend.update(zip(names, handles, strict=True))
    stamp = spec.stamp
    title = {"title": stamp, "title_fontproperties": {"weight": "bold"}} if stamp else {}
    entries = legend if len(legend) > 1 or spec.bands else {}
    if entries or stamp:
        look: dict[str, Any] = {"ncols": 2, "fontsize": 7} if spec.one_column else {"ncols": 3}
        box = figure.legend(entries.values(), entries, loc="outside upper center", **look, **title)
        box.get_title().set_color(ORANGE)
