"""A PCA of one pair's animals, with the names of those that are flagged."""

import pandas as pd
from matplotlib.axes import Axes

from dpplib.plots.names import wrapped
from dpplib.plots.style import POPULATION_MARKS

_MOST_NAMED, _LETTERS = 4, 16


def draw_samples(axes: Axes, rows: pd.DataFrame) -> None:
    """Draw one pair's rows of samples.tsv."""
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
    for row in rows[rows["flagged"]].dropna(subset="pc1").head(_MOST_NAMED).itertuples():
        side = "left" if row.pc1 < rows["pc1"].mean() else "right"
        axes.annotate(
            wrapped(str(row.sample), _LETTERS, 1),
            (row.pc1, row.pc2),
            (0, 4),
            size=6,
            ha=side,
            textcoords="offset points",
        )
    axes.set_aspect("equal", "datalim")  # or noise along the second axis would look like structure
    axes.set(xticks=[], yticks=[])
    axes.margins(0.12)
    name_populations(axes, below=0)


def name_populations(axes: Axes, below: float) -> None:
    """Put a legend of the two under the panel, by that share of its height."""
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, -below),
        ncols=2,
        fontsize=6.5,
        handletextpad=0,
        columnspacing=0.4,
    )
