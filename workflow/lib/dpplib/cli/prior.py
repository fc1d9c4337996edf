"""`dpplib prior`."""

from enum import StrEnum
from typing import Annotated, cast

import numpy as np
import pandas as pd
import typer

from dpplib.cli import common
from dpplib.cli.common import say, write_out
from dpplib.data import limits
from dpplib.data.notation import write_distribution
from dpplib.data.sheets import to_tsv
from dpplib.errors import InputError
from dpplib.model.concentration import concentration_for
from dpplib.model.concentration import expected_events as expected_by
from dpplib.model.distributions import fixed, gamma
from dpplib.model.partitions import Grouping, Kind, PartitionPrior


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
    prior = build_prior(
        pairs, events.value, concentration, expected_events, shape, scale, common.plain(grouping)
    )
    if prior.concentration:
        say(f"concentration: {write_distribution(prior.concentration)}")
    say(f"Expected number of events: {expected_by(prior, pairs):.6g}")
    say(f"Probability that two given pairs share an event: {prior.sharing_probability(pairs):.6g}")
    write_out(to_tsv(prior_table(prior, pairs), digits=10))


def prior_table(prior: PartitionPrior, pairs: int) -> pd.DataFrame:
    probabilities = prior.n_events_probabilities(pairs)
    table = pd.DataFrame({"n_events": np.arange(1, pairs + 1), "prior": probabilities})
    table["expected_events"] = expected_by(prior, pairs)
    table["concentration"] = prior.concentration.mean if prior.concentration else np.nan
    return table


def build_prior(
    pairs: int,
    events: str,
    concentration: float | None,
    expected_events: float | None,
    shape: float | None,
    scale: float | None,
    grouping: Grouping | None = None,
) -> PartitionPrior:
    if not 1 <= pairs <= limits.PAIRS:
        raise InputError(f"pairs is {pairs}. Give a number from 1 to {limits.PAIRS:,}.")
    given = [value for value in (concentration, expected_events, scale) if value is not None]
    if events in ("uniform", "ushaped") and not given and shape is None:
        return PartitionPrior(cast(Kind, events), grouping=grouping or "stated")
    if events != "dirichlet" or len(given) != 1 or (scale is not None and shape is None):
        raise InputError(
            "Give one of --concentration, --expected-events, or --shape with --scale; "
            "or else --events uniform or ushaped, with none of those."
        )
    if not all(0 < value < 1e100 for value in [*given, 1 if shape is None else shape]):
        raise InputError("The concentration, expected events, shape and scale must be above 0.")
    if expected_events is None:
        distribution = fixed(given[0]) if shape is None else gamma(shape, scale or given[0] / shape)
    else:
        try:
            distribution = concentration_for(expected_events, pairs, shape)
        except ValueError as error:
            raise InputError(f"Can't be done: {error}.") from None
    return PartitionPrior("dirichlet", distribution, grouping=grouping or "stated")
