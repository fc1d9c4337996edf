"""What averaging learned of each population's change of size: as a table, and in words."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from dpplib.curves.averaged.findings import LIKELY_CHANGE, SizeChangeAverage
from dpplib.model.clock import Clock
from dpplib.summaries.intervals import hpd_interval
from dpplib.text.words import listed, number, probability

# A population is said to have grown, or shrunk, if that has a probability above this.
_CLEAR = 0.95
_MOST_NAMED = 3  # Up to this many changed populations get a sentence each.


def size_changes_table(averages: Mapping[str, SizeChangeAverage], clock: Clock) -> pd.DataFrame:
    return pd.DataFrame(_row(pair, average, clock) for pair, average in averages.items())


def _row(pair: str, average: SizeChangeAverage, clock: Clock) -> dict[str, Any]:
    growing = float(np.mean(average.factors > 1))
    # A factor and its inverse must have matching intervals, so those are found on the log scale.
    lower, upper = np.exp(hpd_interval(np.log(average.factors)))
    return {
        "pair": pair,
        "p_change": average.p_change,
        "p_grew": average.p_change * growing,
        "p_shrank": average.p_change * (1 - growing),
        "has_event": average.has_changed,
        "factor": np.median(average.factors),
        "factor_lower": lower,
        "factor_upper": upper,
        "theta": np.median(average.thetas) * clock.pace_of(pair),
        "change": max(average.posteriors, key=average.posteriors.__getitem__),
        "posterior": max(average.posteriors.values()),
        "inbreeding": average.inbreeding,
        "miscalls": np.median(average.faults.miscalls),
        "lost_singletons": np.median(average.faults.lost_singletons),
        "widened_for_misfit": average.misfit.divisor**0.5,
    }


def size_change_sentences(table: pd.DataFrame) -> Iterator[str]:
    if len(unchanged := table["pair"][~table["has_event"]]):
        it = "it has no time, and counts" if len(unchanged) == 1 else "they have no time, and count"
        yield f"The data show no clear change of size in {listed(unchanged)}, so {it} as no event."
    changed = table[table["has_event"]]
    if len(changed) <= _MOST_NAMED:
        yield from map(_how_it_changed, changed.itertuples())
        return
    for column, did in (("p_grew", "grew"), ("p_shrank", "shrank")):
        if len(clear := changed["pair"][changed[column] > _CLEAR]):
            yield f"With probability over {_CLEAR}, {listed(clear)} {did}."


def _how_it_changed(row: Any) -> str:
    chance, did = max((row.p_grew, "grew"), (row.p_shrank, "shrank"))
    hedge = "" if chance > _CLEAR else "probably " if chance > LIKELY_CHANGE else "perhaps "
    return (
        f"The population {row.pair} {hedge}{did} (probability {probability(chance)}), to about "
        f"{number(row.factor, 2)} times its earlier size (95% interval "
        f"{number(row.factor_lower, 2)} to {number(row.factor_upper, 2)})."
    )
