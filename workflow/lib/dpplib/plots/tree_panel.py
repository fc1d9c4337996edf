"""A drawing of one gene tree, with the present on the right and its tips marked by population."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from dpplib.plots.names import wrapped
from dpplib.plots.pair_panels import name_populations
from dpplib.plots.spec import PROBABLE_MIGRANT
from dpplib.plots.style import GREY, POPULATION_MARKS

_TIPS = dict(enumerate(POPULATION_MARKS, 1))
_MOST_NAMED, _END_OF_A_NAME = 3, 10
# A drawing names at most so many probable migrants, and samples.tsv has them all.
_MOST_MIGRANTS = 8
# The names of tips get this much room, as a share of the tree's depth.
_ROOM_FOR_NAMES = 0.9


def draw_tree(axes: Axes, rows: pd.DataFrame) -> None:
    """Draw one locus's rows of gene_trees.tsv."""
    times, parents = rows["time"].to_numpy(), rows["parent"].to_numpy()[:-1].astype(int)
    populations = rows["population"].dropna().to_numpy()
    clades = _clades(parents, len(populations))
    heights = _heights(parents, clades)
    branches = [
        [
            (times[node], heights[node]),
            (times[above], heights[node]),
            (times[above], heights[above]),
        ]
        for node, above in enumerate(parents)
    ]
    axes.add_collection(LineCollection(branches, colors=GREY, linewidths=0.6))
    size = float(np.clip(110 / len(populations), 1.2, 4))
    for population, (colour, marker) in _TIPS.items():
        tips = np.flatnonzero(populations == population)
        look: dict[str, Any] = {
            "color": colour,
            "markersize": size,
            "markeredgewidth": 0,
            "clip_on": False,
        }
        axes.plot(
            0 * tips,
            heights[tips],
            marker,
            label=f" {wrapped(rows[f'population_{population}'].iloc[0], 14, 1)}",
            **look,
        )
    axes.axvline(rows["split"].iloc[0], color="black", lw=0.8, ls="--")
    name_populations(axes, below=0.14)
    named = _named_tips(rows, clades, populations)
    for tip, name in named.items():
        axes.annotate(
            name, (0, heights[tip]), (4, 0), textcoords="offset points", va="center", size=6
        )
    depth = 1.04 * max(times[-1], rows["split"].iloc[0])
    axes.set(xlim=(depth, -depth * (_ROOM_FOR_NAMES if named else 0.03)), yticks=[])
    axes.set_ylim(-1, len(populations))
    axes.set_xticks([tick for tick in MaxNLocator(2).tick_values(0, depth) if tick <= depth])
    axes.spines["left"].set_visible(False)
    axes.spines["bottom"].set_bounds(depth, 0)


def _named_tips(
    rows: pd.DataFrame, clades: list[list[int]], populations: np.ndarray
) -> dict[int, str]:
    """Name the probable migrants with their probabilities, if those are known, or the odd tips."""
    tips = rows.iloc[: len(populations)]
    names = list(map(_shortened, tips["sample"].astype(str)))
    if "p_migrant" not in tips:
        return {tip: names[tip] for tip in _odd_tips(clades, populations)}
    chances = tips["p_migrant"].to_numpy()
    probable = [
        tip for tip in np.argsort(-chances, kind="stable") if chances[tip] >= PROBABLE_MIGRANT
    ]
    of_migrants = {tip: f"{names[tip]} ({chances[tip]:.2f})" for tip in probable[:_MOST_MIGRANTS]}
    return {tip: names[tip] for tip in _far_from_the_rest(clades)} | of_migrants


def _shortened(name: str) -> str:
    if len(name) <= 2 * _END_OF_A_NAME:
        return name
    return f"{name[:_END_OF_A_NAME]}\u2026{name[-_END_OF_A_NAME:]}"


def _clades(parents: np.ndarray, tips: int) -> list[list[int]]:
    """The tips below each node, in the order of the drawing. Children precede their parents."""
    clades = [[node] if node < tips else [] for node in range(len(parents) + 1)]
    for node, parent in enumerate(parents):
        clades[parent] += clades[node]
    return clades


def _heights(parents: np.ndarray, clades: list[list[int]]) -> np.ndarray:
    heights = np.zeros(len(clades))
    heights[clades[-1]] = np.arange(len(clades[-1]))
    for node, parent in enumerate(parents):
        heights[parent] += heights[node] / 2
    return heights


def _odd_tips(clades: list[list[int]], populations: np.ndarray) -> list[int]:
    """Find the few tips, if any, but for which the root would part the two populations."""
    if far := _far_from_the_rest(clades):
        return far
    odd: list[int] = []
    for side in _sides_of_root(clades):
        fewer = min(_TIPS, key=list(populations[side]).count)
        odd += [tip for tip in side if populations[tip] == fewer]
    return odd if len(odd) <= min(_MOST_NAMED, len(populations) // 5) else []


def _far_from_the_rest(clades: list[list[int]]) -> list[int]:
    """Find the very few tips, if any, that the root parts from all the others."""
    most = min(_MOST_NAMED, len(clades[-1]) // 8)
    return next((side for side in _sides_of_root(clades) if len(side) <= most), [])


def _sides_of_root(clades: list[list[int]]) -> tuple[list[int], list[int]]:
    older = clades[-2]
    return older, [tip for tip in clades[-1] if tip not in older]
