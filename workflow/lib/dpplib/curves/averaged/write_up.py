"""What averaging learned of each pair's history: as tables, as `demes` files, and in words."""

from collections.abc import Mapping
from typing import NamedTuple

import demes
import numpy as np
import pandas as pd

from dpplib.curves.averaged.findings import HistoryAverage, PairHistories
from dpplib.model.clock import Clock
from dpplib.model.history import History, Unsampled
from dpplib.summaries.intervals import hpd_interval
from dpplib.text.words import count, listed, probability

# This mutation rate, per site and generation, scales the `demes` file of a study that gives none.
_USUAL_RATE = 1e-8

Averages = Mapping[str, PairHistories]

_EVENTS = {
    "p_gene_flow": "Gene flow since the split",
    "p_size_change": "A change of size since the split",
    "p_unsampled": "Ancestry from an unsampled population",
}

_CLEAR = 0.9  # A pair is named for a finding whose probability is above this.
# The plain history's intervals are reported as narrower if they typically are so by this factor.
_NARROWER = 2.5
# A pair may be "old and connected" if its interval reaches _FAR_OLDER times the upper limit under
# isolation, and gene flow has a probability over _LIKELY_ENOUGH.
_FAR_OLDER, _LIKELY_ENOUGH = 3.0, 0.25
_OTHER_TIME = 2.0  # Two medians are reported as different if their ratio is over this.
# Two posteriors on the number of events are reported as different if their total variation distance
# is over this.
_OTHER_ANSWER = 0.25


def histories_table(averages: Averages) -> pd.DataFrame:
    return pd.DataFrame(
        {"pair": pair} | share._asdict()
        for pair, average in averages.items()
        for share in average.shares
    )


def pair_histories_table(
    averages: Averages,
    of_sites: Mapping[str, HistoryAverage | None],
    times: pd.DataFrame,
    stated_times: pd.DataFrame,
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
            }
            | _faults_in_calls(of_sites[pair])
        )
    columns = ["median", "hpd_lower", "hpd_upper"]
    both = times.set_index("pair")[columns].join(
        stated_times.set_index("pair")[columns].add_prefix("stated_")
    )
    directions = [average.p_more_into_1 for average in averages.values()]
    strays = [one.stray_snps if (one := of_sites[pair]) else np.nan for pair in averages]
    table = pd.DataFrame(rows).join(both, on="pair")
    # These columns come last, so that those of release 0.3 keep their positions.
    return table.assign(p_more_into_1=directions, stray_snps=strays)


def _faults_in_calls(average: HistoryAverage | None) -> dict[str, float]:
    """The fitted calling errors and misfit, or NaN for a curve from gene trees."""
    names = "inbreeding_1", "inbreeding_2", "miscalls", "paralogs", "widened_for_misfit"
    if average is None:
        return dict.fromkeys(names, np.nan)
    medians = float(np.median(average.faults.miscalls)), float(np.median(average.faults.paralogs))
    values = *average.inbreeding, *medians, average.misfit.divisor**0.5
    return dict(zip(names, values, strict=True))


def migration_rows(averages: Averages) -> pd.DataFrame:
    """Make the rows of parameters.tsv on gene flow, for each pair that may have had any."""
    rows = [
        (
            pair,
            f"migration_{side}",
            draws.mean(),
            np.median(draws),
            *map(float, hpd_interval(draws)),
        )
        for pair, average in averages.items()
        for side, draws in zip("12", average.migration.T, strict=True)
        if len(draws)
    ]
    return pd.DataFrame(
        rows, columns=["pair", "parameter", "mean", "median", "hpd_lower", "hpd_upper"]
    )


def epochs_table(averages: Averages, substitutions_per_time: float, clock: Clock) -> pd.DataFrame:
    """List the epochs of each pair's best history, with times in the study's unit."""
    rows = [
        (pair, population, young / substitutions_per_time, old / substitutions_per_time, *rest)
        for pair, average in averages.items()
        for population, young, old, *rest in _epochs(average.best.one(0))
    ]
    table = pd.DataFrame(rows, columns=["pair", *_Row._fields])
    # A pair with its own generation time was fitted on the study's clock. Multiplying by the pair's
    # relative mutation rate, its pace, turns its thetas back into 4 N mu.
    return table.assign(theta=table["theta"] * table["pair"].map(clock.pace_of))


class _Row(NamedTuple):
    population: str
    young: float
    old: float
    theta: float
    migration: float = 0.0  # 4 N m into the population
    from_unsampled: float = 0.0  # the share of its genes that came from an unsampled population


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


def demes_file(pair: str, average: PairHistories, clock: Clock) -> bytes:
    mutation_rate = clock.rate_per_generation_of(pair)
    rate, best = mutation_rate or _USUAL_RATE, average.most_probable
    graph = average.best.one(0).to_demes(rate / clock.pace_of(pair))
    graph.description = (
        f"{pair}: a typical case of the most probable history (sizes: {best.sizes}, gene flow: "
        f"{best.gene_flow}), for {rate:g} mutations per site and generation."
    )
    if not mutation_rate:
        lacking = "generation time" if clock.has_rate else "mutation rate"
        graph.description += f" The study gives no {lacking}, so that rate is arbitrary."
    graph.metadata = {"format": 1, "mutation_rate": rate}
    return demes.dumps(graph).encode()


def history_sentences(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """Say what was learned of the histories, and whether the stated one gives another answer."""
    pairs, sentences = tables["pair_histories"], []
    is_clear = pairs[list(_EVENTS)] > _CLEAR
    for column, what in _EVENTS.items():
        if len(clear := pairs["pair"][is_clear[column]]):
            sentences.append(f"{what} has probability over {_CLEAR} in {listed(clear, 3)}.")
    named = pairs["pair"][is_clear.any(axis=1)]
    misfits = tables["fit"].query("check == 'spectrum' and flagged")["pair"]
    if doubtful := named.isin(misfits).sum():
        which = "that pair" if len(named) == 1 else f"{doubtful} of those {len(named)} pairs"
        sentences.append(
            f"But for {which} no history fits well, so such findings may stand in for structure "
            "within populations, or for faults in the calls."
        )
    if len(either := pairs["pair"][_is_young_or_connected(pairs)]):
        sentences.append(
            f"{count(len(either), 'pair')} may be young, or old and connected by gene flow, and "
            f"the data can't tell which: {listed(either, 3)}."
        )
    return [*sentences, _against_stated(pairs, tables["n_events"], tables["stated_n_events"])]


def _is_young_or_connected(pairs: pd.DataFrame) -> pd.Series:
    """Whether the interval holds times that isolation allows, and far older ones by gene flow."""
    may_be_young = pairs["hpd_lower"] < pairs["stated_hpd_upper"]
    may_be_old = pairs["hpd_upper"] > _FAR_OLDER * pairs["stated_hpd_upper"]
    return may_be_young & may_be_old & (pairs["p_gene_flow"] > _LIKELY_ENOUGH)


def _is_far_from_stated(pairs: pd.DataFrame) -> pd.Series:
    medians = pairs[["median", "stated_median"]]
    return medians.max(axis=1) > _OTHER_TIME * medians.min(axis=1)


def _against_stated(pairs: pd.DataFrame, n_events: pd.DataFrame, stated: pd.DataFrame) -> str:
    moved = pairs["pair"][~pairs["stated_median"].between(pairs["hpd_lower"], pairs["hpd_upper"])]
    differences = []
    # The lengths can differ, as the plain history also dates populations that show no size change.
    has_same_pairs = len(n_events) == len(stated)
    gap = (n_events["posterior"] - stated["posterior"]).abs().sum() / 2
    if has_same_pairs and gap > _OTHER_ANSWER:
        best = stated.loc[stated["posterior"].idxmax()]
        differences.append(
            f"{count(best.n_events, 'event')} would be most probable, and a single one would have "
            f"probability {probability(stated['posterior'].iloc[0])}"
        )
    if len(moved):
        differences.append(
            f"the time of {listed(moved, 3)} would lie outside the interval given here"
        )
    if len(far := pairs["pair"][_is_far_from_stated(pairs) & ~pairs["pair"].isin(moved)]):
        differences.append(f"the median time of {listed(far, 3)} would change over twofold")
    widths = pairs["hpd_upper"] - pairs["hpd_lower"]
    narrower = (widths / (pairs["stated_hpd_upper"] - pairs["stated_hpd_lower"])).median()
    if narrower > _NARROWER:
        differences.append(f"a typical interval would be {narrower:.0f} times narrower")
    plain = "The plain history, with constant sizes and no gene flow,"
    if not differences:
        return f"{plain} gives much the same answer."
    return f"{plain} gives a different answer: {'; '.join(differences)}."
