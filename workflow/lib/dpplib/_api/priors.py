"""The prior on the number of events."""

from typing import Literal, cast

import numpy as np
import pandas as pd

from dpplib.data import limits
from dpplib.data.notation import write_distribution
from dpplib.errors import InputError
from dpplib.messages import tell
from dpplib.model.concentration import concentration_for
from dpplib.model.concentration import expected_events as expected_by
from dpplib.model.distributions import fixed, gamma
from dpplib.model.partitions import Grouping, Kind, PartitionPrior


def prior(
    pairs: int,
    *,
    concentration: float | None = None,
    expected_events: float | None = None,
    shape: float | None = None,
    scale: float | None = None,
    events: Literal["dirichlet", "uniform", "ushaped"] = "dirichlet",
    grouping: Grouping | None = None,
) -> pd.DataFrame:
    """The exact prior on the number of events, with the (mean) concentration if there is one."""
    built = _build_prior(pairs, events, concentration, expected_events, shape, scale, grouping)
    expected = expected_by(built, pairs)
    if built.concentration:
        tell(f"concentration: {write_distribution(built.concentration)}")
    tell(f"Expected number of events: {expected:.6g}")
    tell(f"Probability that two given pairs share an event: {built.sharing_probability(pairs):.6g}")
    return pd.DataFrame(
        {
            "n_events": np.arange(1, pairs + 1),
            "prior": built.n_events_probabilities(pairs),
            "expected_events": expected,
            "concentration": built.concentration.mean if built.concentration else np.nan,
        }
    )


def _build_prior(
    pairs: int,
    events: str,
    concentration: float | None,
    expected_events: float | None,
    shape: float | None,
    scale: float | None,
    grouping: Grouping | None,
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
