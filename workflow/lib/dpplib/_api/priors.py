"""The prior on the number of events."""

from numbers import Integral, Real
from typing import Literal, NamedTuple, cast, get_args

import numpy as np
import pandas as pd

from dpplib._api.arguments import wrong_type
from dpplib.errors import InputError
from dpplib.messages import tell
from dpplib.model.distributions import Distribution, fixed, gamma
from dpplib.model.partitions import Kind, PartitionPrior, concentration_for
from dpplib.model.partitions import expected_events as expected_by
from dpplib.options import Grouping
from dpplib.study_files.notation import write_distribution
from dpplib.text import limits

_HUGE = 1e100
_WHAT_TO_GIVE = (
    "Give one of --concentration, --expected-events, or --shape with --scale; "
    "or else --events uniform, ushaped or set_partitions, with none of those."
)


class _Process(NamedTuple):
    """What was said of the concentration."""

    concentration: float | None = None
    expected_events: float | None = None
    shape: float | None = None
    scale: float | None = None


def prior(
    pairs: int,
    *,
    concentration: float | None = None,
    expected_events: float | None = None,
    shape: float | None = None,
    scale: float | None = None,
    events: Literal[
        "dirichlet", "uniform", "ushaped", "pitman_yor", "set_partitions"
    ] = "dirichlet",
    grouping: Grouping | None = None,
    discount: float | None = None,
    split_weight: float | None = None,
) -> pd.DataFrame:
    """Compute the exact prior on the number of events.

    A Dirichlet process takes one of `concentration`, `expected_events` and `scale`.

    Args:
        pairs: The number of pairs.
        concentration: That of the process; with `shape`, the mean of its gamma prior.
        expected_events: The mean number of events, to find the concentration for.
        shape: The shape of a gamma prior on the concentration.
        scale: The scale of that gamma prior.
        events: The kind of prior.
        grouping: Group pairs as the paper states, or as its program did.
        discount: That of the Pitman-Yor process, from 0 to below 1.
        split_weight: With `set_partitions`, the weight of each further event. Default: 1.

    Returns:
        A row for each `n_events` with its `prior`, and the `expected_events` and mean
        `concentration`.

    Example:
        >>> dpplib.prior(8, expected_events=3)
    """
    process = _Process(concentration, expected_events, shape, scale)
    numbers = {"discount": discount, "split_weight": split_weight} | process._asdict()
    for name, value in numbers.items():
        if not (value is None or isinstance(value, Real)):
            raise wrong_type(name, value, "a number")
    if not isinstance(pairs, Integral):
        raise wrong_type("pairs", pairs, "a whole number")
    if grouping not in (None, *get_args(Grouping)):
        raise InputError(f"grouping is {grouping!r}. Give stated or legacy.")
    built = _build_prior(pairs, events, process, discount, split_weight, grouping or "stated")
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
    process: _Process,
    discount: float | None,
    split_weight: float | None,
    grouping: Grouping,
) -> PartitionPrior:
    if not 1 <= pairs <= limits.PAIRS:
        raise InputError(f"pairs is {pairs}. Give a number from 1 to {limits.PAIRS:,}.")
    if discount is not None and events != "pitman_yor":
        raise InputError("--discount is for --events pitman_yor. Set that, or leave it out.")
    if split_weight is not None and events != "set_partitions":
        raise InputError(
            "--split-weight is for --events set_partitions. Set that, or leave it out."
        )
    if events == "dirichlet":
        return PartitionPrior("dirichlet", _concentration(pairs, process), grouping=grouping)
    if events == "pitman_yor":
        return _pitman_yor(pairs, process, discount)
    if events not in ("uniform", "ushaped", "set_partitions"):
        raise InputError(
            f"events is {events!r}. Give dirichlet, uniform, ushaped, pitman_yor or set_partitions."
        )
    if process != _Process():
        raise InputError(_WHAT_TO_GIVE)
    if events != "set_partitions":
        return PartitionPrior(cast(Kind, events), grouping=grouping)
    if split_weight is not None and not 0 < split_weight < _HUGE:
        raise InputError(f"The split weight is {split_weight:g}. Give one above 0.")
    return PartitionPrior("set_partitions", split_weight=fixed(split_weight or 1))


def _pitman_yor(pairs: int, process: _Process, discount: float | None) -> PartitionPrior:
    if process.expected_events is not None:
        raise InputError("With pitman_yor, give --concentration in place of --expected-events.")
    if discount is None or not 0 <= discount < 1:
        raise InputError("pitman_yor needs a --discount from 0 to below 1, such as 0.3.")
    return PartitionPrior("pitman_yor", _concentration(pairs, process), discount=fixed(discount))


def _concentration(pairs: int, process: _Process) -> Distribution:
    shape, scale = process.shape, process.scale
    given = [x for x in (process.concentration, process.expected_events, scale) if x is not None]
    if len(given) != 1 or (scale is not None and shape is None):
        raise InputError(_WHAT_TO_GIVE)
    if not all(0 < value < _HUGE for value in process if value is not None):
        raise InputError("The concentration, expected events, shape and scale must be above 0.")
    if process.expected_events is None:
        return fixed(given[0]) if shape is None else gamma(shape, scale or given[0] / shape)
    try:
        return concentration_for(process.expected_events, pairs, shape)
    except ValueError as error:
        raise InputError(f"Can't be done: {error}.") from None
