"""The limits and ticks of axes: matched among panels, in ka or Ma, and on other scales."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, NullFormatter
from numpy.typing import ArrayLike

from dpplib.plots.spec import Sharing

ON_A_SQRT_SCALE = ", on a square-root scale"

# An axis gets a square-root scale if its oldest time is so many times its youngest.
_RANGE_FOR_SQRT = 15


def match_axes(grid: np.ndarray, share_x: Sharing, share_y: Sharing) -> None:
    """Give panels the same limits and ticks.

    Matplotlib's shared axes consult each other at every step, which doubles a large grid's time.
    """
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


def label_in_ka_or_ma(axes: Iterable[Axis], label: str) -> str:
    """Divide the ticks of axes that are in years, and return their label with the new unit."""
    axes = list(axes)
    oldest = max(max(axis.get_view_interval()) for axis in axes)
    unit, years = ("Ma", 1e6) if oldest >= 1.5e6 else ("ka", 1e3) if oldest >= 3e3 else ("", 1)
    for axis in axes:
        axis.set_major_formatter(lambda value, _: f"{value / years:,.10g}")
    return label.replace("years ago", unit) if unit else label


def needs_sqrt_scale(times: ArrayLike) -> bool:
    """Whether the young ones among those times would crowd together on an even axis."""
    return bool(np.nanmax(times) > _RANGE_FOR_SQRT * np.nanmin(times))


def use_sqrt_scale(axes: Axes, name: str, oldest: float, gap: float = 0.12) -> None:
    """Put the axis x or y on a square-root scale, which unlike a log scale reaches the present.

    Its ticks are at round times, and at least a `gap` of the axis apart.
    """
    functions = lambda time: np.sqrt(np.abs(time)), np.square
    getattr(axes, f"set_{name}scale")("function", functions=functions)
    powers, ticks = 10 ** np.floor(np.log10(oldest) - np.arange(3)), []
    room = 1.0
    for time in np.outer(powers, [5, 2, 1]).ravel():
        if gap < (share := np.sqrt(time / oldest)) <= room:
            ticks.append(time)
            room = share - gap
    getattr(axes, f"{name}axis").set_major_locator(FixedLocator([0, *ticks]))


def with_log_ticks(axis: Axis, most: int = 6) -> None:
    """Label as many round values as fit."""
    low, high = axis.get_view_interval()
    powers = np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    for steps in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)):
        ticks = [tick for tick in np.outer(10**powers, steps).ravel() if low <= tick <= high]
        if len(ticks) <= most:
            break
    axis.set_major_locator(FixedLocator(ticks, most))
    axis.set_major_formatter(lambda value, _: _short(value))
    axis.set_minor_formatter(NullFormatter())


def _short(value: float) -> str:
    for size, mark in ((1e6, "M"), (1e3, "k")):
        if value >= size:
            return f"{value / size:g}{mark}"
    return f"{value:g}".replace("e-0", "e-")
