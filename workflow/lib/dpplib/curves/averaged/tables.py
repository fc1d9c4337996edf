"""What averaging learned of each pair's history, as tables and `demes` files."""

from collections.abc import Mapping
from typing import NamedTuple

import demes
import numpy as np
import pandas as pd

from dpplib.curves.averaged.findings import HistoryAverage
from dpplib.model.clock import Clock
from dpplib.model.history import History, Unsampled

_USUAL_RATE = 1e-8  # per site and generation, for a study that gives none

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
        best = average.most_probable
        rows.append(
            {
                "pair": pair,
                "p_gene_flow": average.p_gene_flow,
                "p_size_change": average.p_size_change,
                "p_unsampled": average.p_unsampled,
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


def epochs_table(averages: Averages, substitutions_per_time: float, clock: Clock) -> pd.DataFrame:
    """List the epochs of each pair's best history, with times in the study's unit."""
    rows = [
        (pair, population, young / substitutions_per_time, old / substitutions_per_time, *rest)
        for pair, average in averages.items()
        for population, young, old, *rest in _epochs(average.best.one(0))
    ]
    table = pd.DataFrame(rows, columns=["pair", *_Row._fields])
    # A pair with its own generation time was fitted in units of its pace. This gives 4 N mu again.
    return table.assign(theta=table["theta"] * table["pair"].map(clock.pace_of))


class _Row(NamedTuple):
    population: str
    young: float
    old: float
    theta: float
    migration: float = 0.0  # 4 N m into it
    from_unsampled: float = 0.0  # the share of the population's genes


def _epochs(history: History) -> list[_Row]:
    rows, young, third = [], 0.0, history.unsampled or Unsampled(0.0, 0.0, 0.0)
    for epoch in history.descendants:
        for population, theta, rate, share in (
            ("first", epoch.theta_1, epoch.migration_1, third.share_1),
            ("second", epoch.theta_2, epoch.migration_2, third.share_2),
        ):
            rows.append(_Row(population, young, epoch.end, theta, rate * theta, share))
        young = epoch.end
    for theta, old in history.ancestor:
        rows.append(_Row("ancestor", young, old, theta))
        if young < third.parted:
            rows.append(_Row("unsampled", young, min(old, third.parted), theta))
        young = old
    return rows


def demes_file(pair: str, average: HistoryAverage, clock: Clock) -> bytes:
    mutation_rate = clock.rate_per_generation_of(pair)
    rate, best = mutation_rate or _USUAL_RATE, average.most_probable
    graph = average.best.one(0).to_demes(rate / clock.pace_of(pair))
    graph.description = (
        f"{pair}: a typical case of the most probable history (sizes: {best.sizes}, gene flow: "
        f"{best.gene_flow}), for {rate:g} mutations per site and generation."
    )
    if not mutation_rate:
        graph.description += " The study gives no mutation rate, so that one is arbitrary."
    graph.metadata = {"format": 1, "mutation_rate": rate}
    return demes.dumps(graph).encode()
