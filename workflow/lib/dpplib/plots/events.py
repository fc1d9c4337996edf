"""The events that splits probably share, as two figures show them: by a colour and a letter."""

from string import ascii_uppercase
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from dpplib.plots.style import LINE_COLOURS

_COLOURS = LINE_COLOURS[:-1]  # The last is black, as the branches of trees are.


class Event(NamedTuple):
    letter: str
    colour: str
    members: pd.DataFrame  # a row for each of its splits, with the event's times and probability


def events_among(rows: pd.DataFrame) -> dict[Any, Event]:
    """Find the events, from the youngest, by their numbers in the column `event`."""
    groups = rows.dropna(subset="event").groupby("event")
    return {
        event: Event(ascii_uppercase[n % 26] * (1 + n // 26), _COLOURS[n % len(_COLOURS)], members)
        for n, (event, members) in enumerate(groups)
    }


def mark_event(axes: Axes, event: Event) -> None:
    """Draw a dotted line at the event's median time, with its letter on top."""
    median = event.members["event_median"].iloc[0]
    axes.axvline(median, color=event.colour, lw=0.6, ls=":", zorder=0)
    on_top: dict[str, Any] = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
    look: dict[str, Any] = {"ha": "center", "color": event.colour, "weight": "bold", "size": 7.5}
    axes.annotate(event.letter, (median, 1), (0, 2), **look, **on_top)
