"""`dpplib prior`."""

from typing import Annotated, Literal

import typer

import dpplib
from dpplib.cli import common


def command(
    pairs: Annotated[int, typer.Option(help="The number of pairs.")],
    concentration: Annotated[float | None, typer.Option(help="With --shape, its mean.")] = None,
    expected_events: Annotated[float | None, typer.Option(help="Find the concentration.")] = None,
    shape: Annotated[float | None, typer.Option(help="Of a gamma prior on it.")] = None,
    scale: Annotated[float | None, typer.Option(help="Of that gamma prior.")] = None,
    events: Annotated[
        Literal["dirichlet", "uniform", "ushaped", "pitman_yor", "set_partitions"],
        typer.Option(case_sensitive=False),
    ] = "dirichlet",
    grouping: common.GroupingOption = None,
    discount: Annotated[float | None, typer.Option(help="With --events pitman_yor.")] = None,
    split_weight: Annotated[float | None, typer.Option(help="With set_partitions.")] = None,
) -> None:
    """Print the exact prior on the number of events; convert concentration and expected events."""
    table = dpplib.prior(
        pairs,
        concentration=concentration,
        expected_events=expected_events,
        shape=shape,
        scale=scale,
        events=events,
        grouping=grouping,
        discount=discount,
        split_weight=split_weight,
    )
    common.write_table(table, digits=10)
