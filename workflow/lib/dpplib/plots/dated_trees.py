"""The taxa's dated trees on one axis of time, with the events that they share as bands."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from dpplib.model.forest import LITTLE_SUPPORT
from dpplib.plots.events import Event, events_among, mark_event
from dpplib.plots.names import wrapped
from dpplib.plots.scales import needs_sqrt_scale, use_sqrt_scale
from dpplib.plots.style import GREY

_GAP = 1.3  # lines above each taxon, for its name
_LETTERS_OF_A_TIP = 32


def lines_of(nodes: pd.DataFrame) -> float:
    """The height of the drawing, in lines of text."""
    return (nodes["kind"] == "population").sum() + _GAP * nodes["taxon"].nunique()


def draw_dated_trees(axes: Axes, nodes: pd.DataFrame) -> None:
    """Draw the rows of dated_trees.tsv, with the present on the right."""
    dated = nodes[nodes["kind"] != "population"]
    _set_time_axis(axes, dated)
    events = events_among(dated)
    for event in events.values():
        _draw_band(axes, event)
    colours = {number: event.colour for number, event in events.items()}
    top = 0.0
    for taxon, of_taxon in nodes.groupby("taxon", sort=False):
        _name_taxon(axes, str(taxon), top + _GAP - 1)
        heights = _heights(of_taxon, top + _GAP)
        _draw_tree(axes, of_taxon.assign(height=heights), colours)
        top = heights.max() + 1
    axes.set(ylim=(top - 0.3, -0.5), yticks=[])
    axes.spines["left"].set_visible(False)


def _set_time_axis(axes: Axes, dated: pd.DataFrame) -> None:
    oldest = 1.04 * dated[["hpd_upper", "median"]].max(axis=None)
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    if needs_sqrt_scale(dated["median"]):
        use_sqrt_scale(axes, "x", oldest)
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axes.set_xlim(oldest, 0)


def _draw_band(axes: Axes, event: Event) -> None:
    first = event.members.iloc[0]
    label = f"{event.letter}: {len(event.members)} splits, P = {first.event_posterior:.2f}"
    ends = first.event_hpd_lower, first.event_hpd_upper
    axes.axvspan(*ends, color=event.colour, alpha=0.16, lw=0, zorder=0, label=label)
    mark_event(axes, event)


def _name_taxon(axes: Axes, taxon: str, height: float) -> None:
    name = wrapped(taxon, _LETTERS_OF_A_TIP, 1)
    axes.annotate(
        name, (0, height), (4, 0), textcoords="offset points", va="center", weight="bold", size=7.5
    )


def _heights(nodes: pd.DataFrame, top: float) -> pd.Series:
    """Give each tip a line, with the smaller clades first, and put each split amid its children."""
    heights = pd.Series(np.nan, nodes.index)

    def children(node: Any) -> list[Any]:
        is_tip = node.kind == "population"
        return [] if is_tip else list(nodes[nodes["parent"] == node.node].itertuples())

    def count_tips(node: Any) -> int:
        return sum(map(count_tips, children(node))) or 1

    def lay_out(node: Any, line: float) -> float:
        below = sorted(children(node), key=count_tips)
        heights[node.Index] = line
        for child in below:
            line = lay_out(child, line)
        if below:
            heights[node.Index] = (heights[below[0].Index] + heights[below[-1].Index]) / 2
        return line if below else line + 1

    (root,) = nodes[nodes["parent"] == ""].itertuples()
    lay_out(root, top)
    return heights


def _draw_tree(axes: Axes, nodes: pd.DataFrame, colours: Mapping[Any, str]) -> None:
    nodes = nodes.fillna({"median": 0})
    is_tip = nodes["kind"] == "population"
    splits = nodes[~is_tip].set_index("node")
    branches = []
    for node in nodes[nodes["parent"] != ""].itertuples():
        time, height = splits.loc[node.parent, ["median", "height"]]
        branches.append([(node.median, node.height), (time, node.height), (time, height)])
    axes.add_collection(LineCollection(branches, colors="black", linewidths=0.8, zorder=2))
    for tip in nodes[is_tip].itertuples():
        name = wrapped(tip.node, _LETTERS_OF_A_TIP, 1)
        axes.annotate(
            name, (0, tip.height), (4, 0), textcoords="offset points", va="center", size=7
        )
    for split in splits.itertuples():
        _draw_split(axes, split, colours.get(split.event, GREY))


def _draw_split(axes: Axes, split: Any, colour: str) -> None:
    """A change of size is a diamond. A clade with little support is hollow, and has its support."""
    is_weak = split.support < LITTLE_SUPPORT
    ends = split.hpd_lower, split.hpd_upper
    axes.hlines(split.height, *ends, color=colour, lw=3.5, alpha=0.55, zorder=3)
    marker = "D" if split.kind == "size_change" else "o"
    face = "white" if is_weak else colour
    axes.plot(split.median, split.height, marker, ms=4, color=colour, mfc=face, mew=0.9, zorder=4)
    if is_weak:
        where = split.hpd_upper, split.height
        axes.annotate(
            f"{split.support:.2f}", where, (-1, 2), textcoords="offset points", ha="right", size=5.5
        )
