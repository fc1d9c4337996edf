"""Axes of time: in ka or Ma where they are years, and with enough ticks on a log scale."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, NullFormatter


def label_in_ka_or_ma(axes: Iterable[Axis], label: str) -> str:
    """Divide the ticks of axes that are in years, and return their label with the new unit."""
    axes = list(axes)
    oldest = max(max(axis.get_view_interval()) for axis in axes)
    unit, years = ("Ma", 1e6) if oldest >= 1.5e6 else ("ka", 1e3) if oldest >= 3e3 else ("", 1)
    for axis in axes:
        axis.set_major_formatter(lambda value, _: f"{value / years:,.10g}")
    return label.replace("years ago", unit) if unit else label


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
