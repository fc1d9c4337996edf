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
    for group in _groups(sharing):
        together = (events[:, group] == events[:, group[:1]]).all(axis=1)
        names = {"pairs": "; ".join(pairs[pair] for pair in group), "n_pairs": len(group)}
        typical = np.median(times[:, group], axis=1)
        rows.append(names | {"posterior": together.mean()} | summarise(typical))
    return pd.DataFrame(rows, columns=_COLUMNS).sort_values("median", kind="stable")


def _groups(sharing: np.ndarray) -> list[list[int]]:
    """Join groups by their likeliest couples, while any two more likely than not share."""
    is_likely = (sharing > _LIKELY) | np.eye(len(sharing), dtype=bool)
    group_of = {pair: [pair] for pair in range(len(sharing))}
    couples = [couple for couple in combinations(group_of, 2) if is_likely[couple]]
    for one, other in sorted(couples, key=lambda couple: -sharing[couple]):
        ours, theirs = group_of[one], group_of[other]
        if ours is not theirs and is_likely[np.ix_(ours, theirs)].all():
            joined = sorted(ours + theirs)
            group_of |= dict.fromkeys(joined, joined)
    return [group for pair, group in group_of.items() if len(group) > 1 and pair == group[0]]
