"""The tables of a calibrated study: the mutation rate that follows, and all times in years."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from dpplib.model.calibration import Calibration
from dpplib.posterior.estimates import summarise

# These columns, by table, hold times that are not from the posterior's draws, and so are not yet in
# years. Each curve method lists the columns of its own tables.
TIME_COLUMNS: dict[str, Sequence[str]] = {
    "curves": ("time",),
    "saturation": ("time",),
    "fit": ("time_alone", "time_otherwise"),
    "split_pairs": ("median", "lower", "upper"),
}
_SUMMARIES = ("mean", "median", "hpd_lower", "hpd_upper")
# A warning is given if the ends of the rate's HPD interval differ by more than this factor.
_LOOSELY_DATED = 10


def rate_table(calibration: Calibration, rates: np.ndarray) -> pd.DataFrame:
    """Summarise draws of the mutation rate per site and year."""
    summary = summarise(rates)
    return pd.DataFrame([{"pair": calibration.split} | {key: summary[key] for key in _SUMMARIES}])


def in_years(
    tables: Mapping[str, pd.DataFrame], columns: Mapping[str, Sequence[str]], years_per_unit: float
) -> dict[str, pd.DataFrame]:
    """Convert the named `columns`, and the checks of the prior on time, to years at one rate."""
    converted = dict(tables)
    for name in (name for name in columns if name in tables):
        table = tables[name]
        converted[name] = table.assign(
            **{one: table[one] * years_per_unit for one in columns[name]}
        )
    fit = converted["fit"]
    factors = np.where(fit["check"] == "prior_time", years_per_unit, 1)
    values = {one: fit[one] * factors for one in ("observed", "expected_lower", "expected_upper")}
    return converted | {"fit": fit.assign(**values)}


def rate_warnings(rate: pd.DataFrame) -> Iterator[str]:
    row = rate.iloc[0]
    if row.hpd_upper > _LOOSELY_DATED * row.hpd_lower:
        yield (
            f"The age of {row.pair} leaves the mutation rate uncertain by over tenfold, so all "
            "times in years are loose. Calibrate by an older or better sampled split if you can."
        )
