"""Give panels the same limits and ticks.

Matplotlib's own shared axes consult each other at every step, which doubles a large grid's time.
"""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator

from dpplib.plots.spec import Sharing


def match_axes(grid: np.ndarray, share_x: Sharing, share_y: Sharing) -> None:
    for panels in _groups(grid, share_x):
        _match(panels, "x")
    for panels in _groups(grid, share_y):
        _match(panels, "y")
    for axes in grid[:-1].flat if share_x in ("all", "col") else ():
        axes.tick_params(axis="x", labelbottom=False)
        axes.xaxis.offsetText.set_visible(False)
    for axes in grid[:, 1:].flat if share_y in ("all", "row") else ():
        axes.tick_params(axis="y", labelleft=False)
        axes.yaxis.offsetText.set_visible(False)


def _groups(grid: np.ndarray, sharing: Sharing) -> Iterable[list[Axes]]:
    groups = {"all": grid.reshape(1, -1), "row": grid, "col": grid.T, "none": grid.reshape(-1, 1)}
    return groups[sharing].tolist()


def _match(panels: list[Axes], name: str) -> None:
    if len(panels) == 1:
        return
    drawn = [axes for axes in panels if axes.has_data()] or panels
    limits = np.array([getattr(axes, f"get_{name}lim")() for axes in drawn])
    low, high = limits.min(), limits.max()
    leader = getattr(drawn[-1], f"{name}axis")
    ends = (high, low) if leader.get_inverted() else (low, high)
    for axes in panels:
        axes.set(**{f"{name}lim": ends})
    if isinstance(leader.get_major_locator(), FixedLocator):
        return  # the ticks are names
    ticks = [tick for tick in leader.get_majorticklocs() if low <= tick <= high]
    for axes in panels:
        getattr(axes, f"{name}axis").set_major_locator(FixedLocator(ticks))
