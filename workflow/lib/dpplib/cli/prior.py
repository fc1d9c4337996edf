"""`dpplib prior`."""

from enum import StrEnum
from typing import Annotated

import typer

import dpplib
from dpplib.cli import common
from dpplib.cli.common import plain, write_out
from dpplib.data.tsv import to_tsv


class EventsChoice(StrEnum):
    dirichlet = "dirichlet"
    uniform = "uniform"
    ushaped = "ushaped"


def command(
    pairs: Annotated[int, typer.Option(help="The number of pairs.")],
    concentration: Annotated[float | None, typer.Option(help="With --shape, its mean.")] = None,
    expected_events: Annotated[float | None, typer.Option(help="Find the concentration.")] = None,
    shape: Annotated[float | None, typer.Option(help="Of a gamma prior on it.")] = None,
    scale: Annotated[float | None, typer.Option(help="Of that gamma prior.")] = None,
    events: Annotated[EventsChoice, typer.Option(case_sensitive=False)] = EventsChoice.dirichlet,
    grouping: common.GroupingOption = None,
) -> None:
    """Print the exact prior on the number of events; convert concentration and expected events."""
    table = dpplib.prior(
        pairs,
        concentration=concentration,
        expected_events=expected_events,
        shape=shape,
        scale=scale,
        events=plain(events),
        grouping=plain(grouping),
    )
    write_out(to_tsv(table, digits=10))
