"""What averaging learned of each pair's history, as tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dpplib.curves.curve import HistoryAverage
from dpplib.model.history import History

Averages = Mapping[str, HistoryAverage]


def histories_table(averages: Averages) -> pd.DataFrame:
    return pd.DataFrame(
        {"pair": pair} | share._asdict()
        for pair, average in averages.items()
        for share in average.shares
    )


def pair_histories_table(
    averages: Averages, times: pd.DataFrame, stated_times: pd.DataFrame
) -> pd.DataFrame:
    """Sum up each averaged pair, with its time beside that under the stated history."""
    rows = []
    for pair, average in averages.items():
        shares = average.shares
        best = average.most_probable
        rows.append(
            {
                "pair": pair,
                "p_gene_flow": sum(one.posterior for one in shares if one.gene_flow != "none"),
                "p_size_change": sum(one.posterior for one in shares if one.sizes != "constant"),
                "sizes": best.sizes,
                "gene_flow": best.gene_flow,
                "posterior": best.posterior,
                "inbreeding_1": average.inbreeding[0],
                "inbreeding_2": average.inbreeding[1],
                "miscalls": np.median(average.miscalls),
                "paralogs": np.median(average.paralogs),
                "widened_for_misfit": average.misfit.divisor**0.5,
            }
        )
    columns = ["median", "hpd_lower", "hpd_upper"]
    both = times.set_index("pair")[columns].join(
        stated_times.set_index("pair")[columns].add_prefix("stated_")
    )
    return pd.DataFrame(rows).join(both, on="pair")


def epochs_table(averages: Averages, substitutions_per_time: float) -> pd.DataFrame:
    """List the epochs of each pair's best history, with times in the study's unit."""
    rows = [
        (pair, population, young / substitutions_per_time, old / substitutions_per_time, *rest)
        for pair, average in averages.items()
        for population, young, old, *rest in _epochs(average.best.one(0))
    ]
    return pd.DataFrame(rows, columns=["pair", "population", "young", "old", "theta", "migration"])


def _epochs(history: History) -> list[tuple[str, float, float, float, float]]:
    """Give each epoch's population, ends, theta, and 4 N m into it."""
    rows, young = [], 0.0
    for epoch in history.descendants:
        rows.append(("first", young, epoch.end, epoch.theta_1, epoch.migration_1 * epoch.theta_1))
        rows.append(("second", young, epoch.end, epoch.theta_2, epoch.migration_2 * epoch.theta_2))
        young = epoch.end
    for theta, old in history.ancestor:
        rows.append(("ancestor", young, old, theta, 0.0))
        young = old
    return rows
