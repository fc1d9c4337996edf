"""A row of fit.tsv."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd

LEVEL = 0.002  # of each check, so that few pairs that fit get any warning
MOST_NAMED = 1000  # loci, in a note

_SPECTRUM = ["pair", "copies_1", "copies_2", "observed", "fitted"]


class Check(NamedTuple):
    """The outcome of one check. Its expected range holds 95%."""

    check: str
    observed: float
    expected_lower: float
    expected_upper: float
    p_value: float
    flagged: bool
    time_otherwise: float = math.nan  # the pair's time with the fault mended, if flagged
    note: str = ""


class FitTables(NamedTuple):
    checks: pd.DataFrame
    spectrum: pd.DataFrame | None = None


def checks_table(pair: str, time: float, checks: Iterable[Check]) -> pd.DataFrame:
    """Tabulate a pair's checks beside `time`, its median time were it analysed alone."""
    table = pd.DataFrame(list(checks), columns=list(Check._fields))
    table.insert(0, "pair", pair)
    table.insert(table.columns.tolist().index("time_otherwise"), "time_alone", time)
    return table


def joined(fits: Sequence[FitTables]) -> FitTables:
    """Put several pairs' checks together. Those checked by their statistics have no spectrum."""
    spectra = [fit.spectrum for fit in fits if fit.spectrum is not None]
    return FitTables(pd.concat(fit.checks for fit in fits), pd.concat(spectra) if spectra else None)


def fit_tables(fits: Sequence[FitTables], pairs: Sequence[str]) -> dict[str, pd.DataFrame]:
    """Make fit.tsv, in the order of the `pairs`, and spectrum.tsv."""
    places, (checks, spectrum) = {pair: place for place, pair in enumerate(pairs)}, joined(fits)
    return {
        "fit": checks.sort_values("pair", key=lambda names: names.map(places), kind="stable"),
        "spectrum": pd.DataFrame(columns=_SPECTRUM) if spectrum is None else spectrum,
    }
