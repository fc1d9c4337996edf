"""The sizes of each pair's two populations and of their ancestor, by their names."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from dpplib.plots.names import wrapped
from dpplib.plots.spec import FigureSpec
from dpplib.plots.style import GREY, POPULATION_MARKS
from dpplib.plots.time_axis import with_log_ticks

_MARKS = dict(zip(("1", "2", "ancestor"), (*POPULATION_MARKS, (GREY, "s")), strict=True))
_LETTERS = 15
_MOST_BELOW_THE_MEDIAN = 30  # an interval may start at 0, which a log axis lacks


def draw_sizes(axes: Axes, rows: pd.DataFrame, spec: FigureSpec) -> None:
    """Draw rows of parameters.tsv, with the names of the pairs' populations."""
    pairs, rows = list(dict.fromkeys(rows["pair"])), rows.dropna(subset=spec.x)
    kinds, places = rows["parameter"].str.partition("_")[2], rows["pair"].map(pairs.index)
    left = np.maximum(rows[spec.lower], rows[spec.x] / _MOST_BELOW_THE_MEDIAN).min() / 1.2
    lower = rows[spec.lower].clip(lower=left)
    heights, names = [], []
    for number, (kind, (colour, mark)) in enumerate(_MARKS.items()):
        own = kinds == kind
        at = places[own] + (number - 1) * 0.29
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
            wrapped(name, _LETTERS, 1),
            size=6.5,
            va="center",
            transform=axes.get_yaxis_transform(),
        )
    if len(rows):
        axes.set(xscale="log", xlim=(left, rows[spec.upper].max() * 1.2))
        with_log_ticks(axes.xaxis, most=4)
