"""The marks of one panel, for each kind of figure."""

import re
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.image import BboxImage
from matplotlib.lines import Line2D
from matplotlib.markers import TICKRIGHT
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox, TransformedBbox

from dpplib.plots.events import events_among, mark_event
from dpplib.plots.names import ITALICS, RATIO, wrapped
from dpplib.plots.scales import with_log_ticks
from dpplib.plots.spec import FigureSpec
from dpplib.plots.style import BLUE, GREY, HEAT, LINE_COLOURS, LINE_STYLES, ORANGE, POPULATION_MARKS

_BESIDE: dict[str, Any] = {"ls": "", "marker": "D", "ms": 3, "color": ORANGE, "zorder": 4}
_LONGEST_NAME = 48
_LETTERS_IN_A_COLUMN, _MOST_WITH_THREE_LINES = 26, 12
_SMALL = 6.5  # points
_ROUND = [1, 2, 5, 10]
_JITTER = 0.13
_POINTS_PER_DIGIT = 4
_SIZE_MARKS = dict(zip(("1", "2", "ancestor"), (*POPULATION_MARKS, (GREY, "s")), strict=True))
_LETTERS_OF_A_POPULATION = 15
# An interval may start at 0, which a log axis lacks, so it is cut this factor below its median.
_MOST_BELOW_THE_MEDIAN = 30


def _is_count(values: pd.Series) -> bool:
    return bool((values.dropna() % 1 == 0).all() and values.max() >= 1)


def _ticks(axis: Any, values: pd.Series, most: int = 4) -> None:
    axis.set_major_locator(
        MaxNLocator(most, steps=[1, 2, 5, 10], integer=_is_count(values), min_n_ticks=1)
    )


def _short(names: Any) -> list[str]:
    half = _LONGEST_NAME // 2
    return [
        n if len(n) <= _LONGEST_NAME else f"{n[: half - 1]}\u2026{n[-half:]}"
        for n in map(str, names)
    ]


def row_names(names: Any, spec: FigureSpec) -> list[str]:
    if not spec.one_column:
        return _short(names)
    lines = 3 if len(names) <= _MOST_WITH_THREE_LINES else 2
    return [wrapped(str(name), _LETTERS_IN_A_COLUMN, lines) for name in names]


def _with_italics(name: str) -> str:
    def italic(match: re.Match[str]) -> str:
        return "$\\mathit{" + match[1].replace(" ", "\\ ") + "}$"

    return ITALICS.sub(italic, name)


def _identity(axes: Axes) -> None:
    axes.axline((0, 0), slope=1, color=GREY, lw=0.7, ls="--", zorder=3)


def bars(axes: Axes, rows: pd.DataFrame, spec: FigureSpec) -> None:
    half = (rows[spec.value] if spec.value else 1) * 0.44
    left, right, top = rows[spec.x] - half, rows[spec.x] + half, rows[spec.y].fillna(0)
    corners = np.array([[left, 0 * top], [left, top], [right, top], [right, 0 * top]])
    marks = PolyCollection(list(corners.transpose(2, 0, 1)), facecolors=BLUE, label=spec.name)
    marks.sticky_edges.y.append(0)
    axes.add_collection(marks)
    axes.autoscale_view()
    if spec.beside and rows[spec.beside].notna().any():
        axes.plot(rows[spec.x], rows[spec.beside], label=spec.beside_name, **_BESIDE)
    if spec.threshold:
        axes.axvline(rows[spec.threshold].iloc[0], color=ORANGE, lw=1, ls="--")
    _ticks(axes.xaxis, rows[spec.x], int(spec.panel_inches[0] * 2.5))
    axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))


def calibration(axes: Axes, rows: pd.DataFrame, spec: FigureSpec) -> None:
    _identity(axes)
    axes.vlines(rows[spec.x], rows[spec.lower], rows[spec.upper], color=BLUE, lw=0.8, alpha=0.6)
    axes.plot(rows[spec.x], rows[spec.y], "o", ms=3.5, color=BLUE, label=spec.name, zorder=5)
    if spec.beside and rows[spec.beside].notna().any():
        hollow: dict[str, Any] = _BESIDE | {"mfc": "none", "mew": 0.7}
        axes.plot(rows[spec.x], rows[spec.beside], label=spec.beside_name, **hollow)
    axes.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03), xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])


def scatter(axes: Axes, rows: pd.DataFrame, spec: FigureSpec) -> None:
    rng = np.random.default_rng(0)
    x, y = (
        rows[name] + _JITTER * _is_count(rows[name]) * rng.standard_normal(len(rows))
        for name in (spec.x, spec.y)
    )
    alpha = float(np.clip(12 / np.sqrt(len(rows)), 0.1, 0.8))
    axes.plot(x, y, "o", ms=2, mew=0, color=BLUE, alpha=alpha, rasterized=True)
    _identity(axes)
    _ticks(axes.xaxis, rows[spec.x])
    _ticks(axes.yaxis, rows[spec.y])


def intervals(axes: Axes, rows: pd.DataFrame, spec: FigureSpec) -> None:
    heights_of_rows = np.arange(len(rows))
    axes.hlines(heights_of_rows, rows[spec.lower], rows[spec.upper], color=BLUE, lw=1.2)
    axes.plot(rows[spec.x], heights_of_rows, "o", ms=3.5, color=BLUE, label=spec.name)
    if spec.beside and rows[spec.beside].notna().any():
        axes.plot(rows[spec.beside], heights_of_rows, label=spec.beside_name, **_BESIDE)
    axes.set_yticks(
        heights_of_rows, row_names(rows[spec.y], spec), size=_SMALL if spec.one_column else 7.5
    )
    if all(key in spec.names for key in rows[spec.y]):  # users' own names are never parsed
        labels = [_with_italics(spec.names[key]) for key in rows[spec.y]]
        axes.set_yticks(heights_of_rows, labels, parse_math=True)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.update_datalim([(0, 0)])
    axes.grid(axis="x", color="#E5E5E5", lw=0.5)
    axes.set_axisbelow(True)
    axes.xaxis.set_major_locator(
        MaxNLocator(5, steps=_ROUND)
        if spec.one_column
        else MaxNLocator(max(int(spec.panel_inches[0] * 1.3), 3))
    )
    if spec.bands:
        axes.autoscale_view()
        _shade_periods(axes, spec)


def lines(axes: Axes, rows: pd.DataFrame, spec: FigureSpec) -> None:
    groups = rows.groupby(spec.value, sort=False) if spec.value else [(spec.name, rows)]
    for (name, line), colour, style in zip(groups, cycle(LINE_COLOURS), cycle(LINE_STYLES)):
        marker = "o" if len(line) < 12 else None
        # matplotlib leaves a label that starts with _ out of the legend.
        label = f" {_short([name])[0]}" if name else ""
        axes.plot(
            line[spec.x], line[spec.y], color=colour, ls=style, marker=marker, ms=3, label=label
        )
        if spec.lower:
            band = line[spec.x], line[spec.lower], line[spec.upper]
            axes.fill_between(*band, color=colour, alpha=0.18, lw=0)
    axes.update_datalim([(rows[spec.x].min(), 0)])
    _ticks(
        axes.xaxis, rows[spec.x], 7 if spec.one_column else max(int(spec.panel_inches[0] * 1.3), 3)
    )


def matrix(axes: Axes, rows: pd.DataFrame, spec: FigureSpec) -> None:
    names = list(dict.fromkeys(rows[spec.y]))
    cells = rows.pivot(index=spec.y, columns=spec.x, values=spec.value).loc[names, names]
    image = axes.imshow(cells, cmap=HEAT, vmin=0, vmax=1, interpolation="nearest", aspect="auto")
    numbers = [str(i + 1) for i in range(len(names))]
    labels = [
        f"{name}  {number}" for name, number in zip(row_names(names, spec), numbers, strict=True)
    ]
    axes.set_yticks(range(len(names)), labels, size=_SMALL)
    step = -(-len(names) // 10)
    axes.set_xticks(range(0, len(names), step), numbers[::step], size=_SMALL)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    if len(names) <= 7:
        for (row, column), value in np.ndenumerate(cells.to_numpy()):
            if np.isnan(value):
                continue
            colour = "white" if value > 0.55 else "black"
            axes.text(
                column, row, f"{value:.2f}", ha="center", va="center", color=colour, size=_SMALL
            )
    axes.figure.colorbar(image, ax=axes, location="bottom", aspect=25, pad=0.01).set_label(
        spec.name, size=7.5
    )


def densities(axes: Axes, rows: pd.DataFrame, spec: FigureSpec) -> None:
    """Draw each pair's density as high as its row, in the colour of any event that it shares."""
    labels, events = [], events_among(rows)
    for event in events.values():
        mark_event(axes, event)
    for line, (pair, density) in enumerate(rows.groupby(spec.y, sort=False)):
        first = density.iloc[0]
        alone = GREY if events or not first.informed else BLUE
        colour = events[first.event].colour if first.event in events else alone
        heights = density[spec.value] / density[spec.value].max()
        axes.fill_between(
            density[spec.x], line, line - 0.8 * heights, color=colour, alpha=0.45, lw=0.4
        )
        axes.hlines(line, first.hpd_lower, first.hpd_upper, color=colour, lw=1.2)
        axes.plot(first["median"], line, "o", ms=3, color=colour)
        labels.append(f"{pair}{'' if first.informed else ' (not dated)'}")
    axes.set_yticks(range(len(labels)), row_names(labels, spec), size=_SMALL)
    axes.set_ylim(len(labels) - 0.6, -1)
    axes.tick_params(axis="y", length=0)
    times = rows[spec.x][rows["informed"] | ~rows["informed"].any()]
    if rows["scale"].iloc[0] == "log":
        axes.set(xscale="log", xlim=(times.min() / 1.3, times.max() * 1.3))
        with_log_ticks(axes.xaxis)
    else:
        axes.set_xlim(0, times.max() * 1.03)
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=_ROUND))
    axes.grid(axis="x", color="#E5E5E5", lw=0.5)
    axes.set_axisbelow(True)
    _shade_periods(axes, spec)


def _shade_periods(axes: Axes, spec: FigureSpec) -> None:
    limits = axes.get_xlim()
    for (name, ends), colour in zip(spec.bands.items(), cycle(LINE_COLOURS[1:])):
        axes.axvspan(
            *ends, color=colour, alpha=0.22, lw=0.5, zorder=0, label=f" {wrapped(name, 22, 2)}"
        )
    axes.set_xlim(limits)


def spectrum(axes: Axes, rows: pd.DataFrame, spec: FigureSpec) -> None:
    is_one_population = rows[spec.y].max() == 0
    (_spectrum_as_bars if is_one_population else _joint_spectrum)(axes, rows, spec)


def _spectrum_as_bars(axes: Axes, rows: pd.DataFrame, spec: FigureSpec) -> None:
    if rows["panel"].iloc[0] == RATIO:
        colours = np.where(rows[spec.value] > 1, ORANGE, BLUE).tolist()
        axes.bar(rows[spec.x], rows[spec.value] - 1, bottom=1, color=colours)
        axes.axhline(1, color=GREY, lw=0.6)
        axes.set_ylim(
            min(rows[spec.value].min(), 0.7) - 0.05, max(rows[spec.value].max(), 1.3) + 0.05
        )
    else:
        axes.bar(rows[spec.x], rows[spec.value], color=BLUE)
        axes.set_ylim(0, 1.05 * max(rows["observed"].max(), rows["fitted"].max(), 1))
        axes.set_ylabel("Sites", size=7.5, labelpad=1)
    axes.set_xlabel(wrapped(rows["population_1"].iloc[0], 18, 1), size=7.5, labelpad=1)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))


def _joint_spectrum(axes: Axes, rows: pd.DataFrame, spec: FigureSpec) -> None:
    cells = np.full((rows[spec.y].max() + 1, rows[spec.x].max() + 1), np.nan)
    cells[rows[spec.y], rows[spec.x]] = rows[spec.value]
    if rows["panel"].iloc[0] == RATIO:
        colours, scale, ticks = "RdBu_r", LogNorm(1 / 3, 3), [1 / 3, 1, 3]
    else:
        most = max(rows["observed"].max(), rows["fitted"].max(), 10)
        colours, scale, ticks = "viridis_r", LogNorm(0.5, most), [1, 10 ** int(np.log10(most))]
    axes.imshow(np.maximum(cells, 0.3), colours, scale, origin="lower", aspect="auto")
    heights = {f"{tick:,.0f}" if tick >= 1 else "1/3": float(scale(tick)) for tick in ticks}
    _colour_bar(axes, colours, heights, "Ratio" if rows["panel"].iloc[0] == RATIO else "Sites")
    first, second = (wrapped(rows[f"population_{side}"].iloc[0], 18, 1) for side in "12")
    axes.set_xlabel(first, size=7.5, labelpad=1)
    axes.set_ylabel(second, size=7.5, labelpad=1)
    _ticks(axes.xaxis, rows[spec.x])
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))


def _colour_bar(axes: Axes, colours: str, ticks: dict[str, float], title: str) -> None:
    """Draw a colour bar right of a panel. `ticks` gives each label's height, from 0 to 1.

    Matplotlib's colour bar has axes of its own, and takes as long to draw as the panel does.
    """
    box = Bbox.from_bounds(1.03, 0, 0.05, 1)
    beside: dict[str, Any] = {"transform": axes.transAxes, "clip_on": False}
    shades = BboxImage(TransformedBbox(box, axes.transAxes), cmap=colours, origin="lower")
    shades.set(data=np.linspace(0, 1, 256)[:, None], clip_on=False, in_layout=False)
    axes.add_artist(shades)
    axes.add_artist(Rectangle((box.x0, 0), box.width, 1, fill=False, ec=GREY, lw=0.6, **beside))
    marks: dict[str, Any] = {"ls": "", "marker": TICKRIGHT, "ms": 3.5, "mew": 0.8, "c": "black"}
    axes.add_artist(Line2D([box.x1] * len(ticks), list(ticks.values()), **marks, **beside))
    at: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
    for label, height in ticks.items():
        axes.annotate(label, (box.x1, height), (7, 0), va="center_baseline", size=7.5, **at)
    past_labels = 7 + _POINTS_PER_DIGIT * max(map(len, ticks))
    axes.annotate(title, (box.x1, 0.5), (past_labels, 0), va="center", rotation=90, size=7, **at)


def sizes(axes: Axes, rows: pd.DataFrame, spec: FigureSpec) -> None:
    """Draw the sizes of each pair's two populations and of their ancestor, by their names."""
    pairs, rows = list(dict.fromkeys(rows["pair"])), rows.dropna(subset=spec.x)
    if rows.empty:
        axes.text(0.5, 0.5, "No pair's data gave an estimate.", ha="center")
        axes.set_axis_off()
        return
    kinds, heights_of_rows = rows["parameter"].str.partition("_")[2], rows["pair"].map(pairs.index)
    left = np.maximum(rows[spec.lower], rows[spec.x] / _MOST_BELOW_THE_MEDIAN).min() / 1.2
    lower = rows[spec.lower].clip(lower=left)
    heights, names = [], []
    for number, (kind, (colour, mark)) in enumerate(_SIZE_MARKS.items()):
        own = kinds == kind
        at = heights_of_rows[own] + (number - 1) * 0.29
        axes.hlines(at, lower[own], rows[spec.upper][own], color=colour, lw=1)
        axes.plot(rows[spec.x][own], at, mark, ms=3, color=colour)
        heights += list(at)
        names += list(rows[f"population_{kind}"][own]) if kind.isdecimal() else [kind] * len(at)
    axes.set_yticks(range(len(pairs)), [wrapped(pair) for pair in pairs], size=6.5)
    axes.set_ylim(len(pairs) - 0.5, -0.5)
    axes.hlines(
        np.arange(1, len(pairs)) - 0.5,
        0,
        1,
        "#E5E5E5",
        lw=0.5,
        transform=axes.get_yaxis_transform(),
    )
    axes.tick_params(axis="y", length=0)
    for height, name in zip(heights, names, strict=True):
        axes.text(
            1.02,
            height,
            wrapped(name, _LETTERS_OF_A_POPULATION, 1),
            size=6.5,
            va="center",
            transform=axes.get_yaxis_transform(),
        )
    axes.set(xscale="log", xlim=(left, rows[spec.upper].max() * 1.2))
    with_log_ticks(axes.xaxis, most=4)
