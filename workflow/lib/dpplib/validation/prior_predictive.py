"""The observed statistics against draws from the prior, and where statistics level off."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from dpplib.model.layout import Layout
from dpplib.study.study import Study
from dpplib.text.reading import abridge
from dpplib.validation.prior_draws import CHECKED, PriorMeans, pair_means

_TIME_BINS = 20
# pi_between has levelled off if its slope against time among the older half of the splits is below
# this share of its slope among the younger half.
_LEVELLED_OFF = 0.35


def prior_tables(study: Study, draws: PriorMeans) -> dict[str, pd.DataFrame]:
    """Make predictive.tsv and saturation.tsv."""
    assert study.observed is not None
    splits = ~np.array(study.layout.is_size_change)
    shown = splits if splits.any() else ~splits
    return {
        "predictive": predictive_table(study.layout, study.observed, draws.means, draws.only_snps),
        "saturation": saturation_table(draws.times[:, shown], draws.means[:, shown]),
    }


def predictive_table(
    layout: Layout, observed: np.ndarray, simulated: np.ndarray, only_snps: Collection[str] = ()
) -> pd.DataFrame:
    """Compare the observed means with the simulated ones, where a pair's data define them."""
    values = pair_means(layout, observed[None])[0]
    values[[pair in only_snps for pair in layout.pairs]] = np.nan
    undefined = np.outer(layout.is_size_change, np.isin(CHECKED, ("pi_between", "pi_net")))
    values[undefined] = np.nan
    simulated = np.where(undefined, np.nan, simulated)
    low, q025, median, q975, high = np.quantile(simulated, [0, 0.025, 0.5, 0.975, 1], axis=0)
    # The fewer the draws, the further a value must lie beyond them all to be called impossible.
    margin = simulated.std(axis=0) * min(300 / len(simulated), 1.5) + 1e-12
    tails = np.minimum((simulated <= values).mean(0), (simulated >= values).mean(0))
    columns = {
        "observed": values,
        "median": median,
        "q025": q025,
        "q975": q975,
        "tail_probability": np.where(np.isnan(values), np.nan, tails),
        "outside": (values < low - margin) | (values > high + margin),
    }
    index = pd.MultiIndex.from_product([layout.pairs, CHECKED], names=["pair", "statistic"])
    return pd.DataFrame(
        {name: array.ravel() for name, array in columns.items()}, index
    ).reset_index()


def predictive_warnings(table: pd.DataFrame, draws: int) -> list[str]:
    outside = table[table["outside"]]
    beyond, statistics = (", ".join(abridge(outside[key], 4)) for key in ("pair", "statistic"))
    text = (
        f"The priors can't produce the data of {beyond} ({statistics}), which lay beyond all of "
        f"{draws:,} draws. Check the alignments, or widen the priors."
    )
    return [text] if beyond else []


def saturation_table(times: np.ndarray, simulated: np.ndarray) -> pd.DataFrame:
    """Tabulate each statistic against time, pooled over the pairs."""
    order = times.ravel().argsort(kind="stable")
    values = simulated.reshape(-1, len(CHECKED))
    bins = np.array_split(order, min(_TIME_BINS, len(order)))
    return pd.DataFrame(
        {"statistic": name, "time": times.ravel()[rows].mean(), "mean": values[rows, i].mean()}
        | dict(zip(("q025", "q975"), np.quantile(values[rows, i], [0.025, 0.975]), strict=True))
        for i, name in enumerate(CHECKED)
        for rows in bins
    )


def levels_off(saturation: pd.DataFrame) -> bool:
    between = saturation[saturation["statistic"] == "pi_between"]
    rise, run = (
        np.diff(between[name].to_numpy()[[0, len(between) // 2, -1]]) for name in ("mean", "time")
    )
    return bool(rise[1] * run[0] < _LEVELLED_OFF * rise[0] * run[1])
