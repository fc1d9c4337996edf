"""Groups of pairs that probably share an event."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from dpplib.infer.summary import summarise

_LIKELY = 0.5
_COLUMNS = ["pairs", "n_pairs", "posterior", "median", "hpd_lower", "hpd_upper"]


def groups_table(
    pairs: Sequence[str], events: np.ndarray, times: np.ndarray, sharing: np.ndarray
) -> pd.DataFrame:
    """Youngest first. `posterior` is the probability that all of a group share one event."""
    rows = []
    for group in _groups(events, sharing):
        together = _all_share(events, group)
        names = {"pairs": "; ".join(pairs[pair] for pair in group), "n_pairs": len(group)}
        rows.append(names | {"posterior": together.mean()} | summarise(times[together, group[0]]))
    return pd.DataFrame(rows, columns=_COLUMNS).sort_values("median", kind="stable")


def _all_share(events: np.ndarray, group: list[int]) -> np.ndarray:
    return (events[:, group] == events[:, group[:1]]).all(axis=1)


def _groups(events: np.ndarray, sharing: np.ndarray) -> list[list[int]]:
    """Join groups by their likeliest couples, while all still more likely than not share."""
    group_of = {pair: [pair] for pair in range(len(sharing))}
    couples = [couple for couple in combinations(group_of, 2) if sharing[couple] > _LIKELY]
    refused = set()
    for one, other in sorted(couples, key=lambda couple: -sharing[couple]):
        joined = sorted({*group_of[one], *group_of[other]})
        if group_of[one] is group_of[other] or tuple(joined) in refused:
            continue
        if _all_share(events, joined).mean() > _LIKELY:
            group_of |= dict.fromkeys(joined, joined)
        else:
            refused.add(tuple(joined))
    return [group for pair, group in group_of.items() if len(group) > 1 and pair == group[0]]
