"""Panels that each show one pair: a drawing of its history, and a PCA of its animals."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from dpplib.plots.names import wrapped
from dpplib.plots.style import BLUE, GREY, ORANGE, POPULATION_MARKS

_PAST_SPLIT = 1.4  # the drawing reaches so many times as far back as the split
# An epoch is drawn at most so many times as wide as the median, or it would hide the others.
_WIDEST = 3.0
# Gene flow is drawn at so many even steps between the split and the present.
_ARROWS = 7
_LINE = 0.09  # the height of a name, as a share of a PCA's panel
# A PCA names at most so many flagged animals, each with at most so many letters.
_MOST_NAMED, _LETTERS = 4, 16


def draw_history(axes: Axes, rows: pd.DataFrame) -> None:
    """Draw one pair's rows of epochs.tsv: widths are population sizes, and arrows are gene flow."""
    split = rows["young"][rows["population"] == "ancestor"].min()
    rows = rows[(rows["young"] < _PAST_SPLIT * split) & (rows["population"] != "unsampled")]
    widths = np.minimum(rows["theta"], _WIDEST * rows["theta"].median())
    widths = np.maximum(widths / widths.max(), 0.02)
    gap = 0.25
    lefts = np.select(
        [rows["population"] == "first", rows["population"] == "second"],
        [-gap - widths, gap + 0 * widths],
        -widths / 2,
    )
    heights = np.minimum(rows["old"], _PAST_SPLIT * split) - rows["young"]
    colours = np.where(rows["population"] == "ancestor", GREY, BLUE)
    axes.bar(lefts, heights, widths, rows["young"], align="edge", color=colours, lw=0)
    axes.hlines(split, -gap, gap, color=GREY, lw=1.2)
    for population, side, shift in (("first", -1, 0.3), ("second", 1, 0.7)):
        if share := rows["from_unsampled"][rows["population"] == population].iloc[0]:
            _draw_unsampled(axes, side, split, share)
        for time in (np.arange(_ARROWS) + shift) / _ARROWS * split:
            of_side = rows[(rows["population"] == population) & (rows["young"] <= time)]
            if migration := of_side["migration"].iloc[-1]:
                width = float(np.clip(1.5 * np.sqrt(migration), 0.3, 2))
                arrow = {"arrowstyle": "->", "color": ORANGE, "lw": width, "mutation_scale": 6}
                axes.annotate("", (side * gap, time), (-side * gap, time), arrowprops=arrow)
    axes.set(xlim=(-1.3, 1.3), ylim=(0, _PAST_SPLIT * split))
    axes.set_xticks(
        [-0.7, 0.7], [wrapped(rows[f"population_{side}"].iloc[0], 14, 1) for side in "12"], size=6.5
    )
    axes.tick_params(axis="x", length=0)
    axes.yaxis.set_major_locator(MaxNLocator(3))


def _draw_unsampled(axes: Axes, side: int, split: float, share: float) -> None:
    """Draw an arrow from outside, with the share of the genes that came along it."""
    axes.annotate(
        f"{share:.0%}",
        (side * 0.5, split),
        (side * 1.0, (_PAST_SPLIT - 0.1) * split),
        ha="center",
        va="center",
        fontsize="x-small",
        arrowprops={"arrowstyle": "->", "color": ORANGE, "lw": 1.2, "mutation_scale": 6},
    )


def draw_samples(axes: Axes, rows: pd.DataFrame) -> None:
    """Draw one pair's rows of samples.tsv, with the names of the animals that are flagged."""
    by_population = rows.groupby("population", sort=False)
    for (colour, mark), (name, animals) in zip(POPULATION_MARKS, by_population, strict=False):
        axes.plot(
            "pc1",
            "pc2",
            mark,
            data=animals,
            color=colour,
            ms=4,
            alpha=0.7,
            label=f" {wrapped(str(name), _LETTERS, 1)}",
        )
    _name_flagged(axes, rows)
    axes.set_aspect("equal", "datalim")  # or noise along the second axis would look like structure
    axes.set(xticks=[], yticks=[])
    axes.margins(0.12)
    axes.set_xlabel(f"PC 1 ({rows['pc1_variance'].max():.0%})", size=6.5, labelpad=1)
    axes.set_ylabel(f"PC 2 ({rows['pc2_variance'].max():.0%})", size=6.5, labelpad=1)
    name_populations(axes, below=0.1)


def _name_flagged(axes: Axes, rows: pd.DataFrame) -> None:
    """List the names down from the panel's top, a line each, and point each to its animal."""
    flagged = rows[rows["flagged"]].dropna(subset="pc1").head(_MOST_NAMED)
    pointer = {"arrowstyle": "-", "color": GREY, "lw": 0.4, "shrinkA": 0, "shrinkB": 2}
    for line, row in enumerate(flagged.sort_values("pc2", ascending=False).itertuples()):
        is_left = row.pc1 < rows["pc1"].mean()
        axes.annotate(
            wrapped(str(row.sample), _LETTERS, 1),
            (row.pc1, row.pc2),
            (0.03 if is_left else 0.97, 0.97 - _LINE * line),
            size=6,
            ha="left" if is_left else "right",
            textcoords="axes fraction",
            arrowprops=pointer,
        )


def name_populations(axes: Axes, below: float) -> None:
    """Put a legend of the two populations under the panel, by that share of its height."""
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, -below),
        ncols=2,
        fontsize=6.5,
        handletextpad=0,
        columnspacing=0.4,
    )
