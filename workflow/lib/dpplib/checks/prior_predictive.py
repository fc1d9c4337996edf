"""The observed statistics against draws from the prior, and where statistics level off."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from dpplib.model.layout import Layout
from dpplib.model.model import Model
from dpplib.simulate.engines import SeededModel, draws_in
from dpplib.study.study import Study
from dpplib.summaries.definitions import STATISTICS
from dpplib.text.reading import abridge

CHECKED = ("pi_between", "pi_net", "pi_within", "theta_w")

_COLUMNS = [STATISTICS.index(name) for name in CHECKED]
_DRAWS = 100, 10_000  # the fewest and the most
_SECONDS = {"kernel": 2.0, "msprime": 30.0}  # they set the draws behind a seed's predictive.tsv
_MOST_LOCI = {"kernel": 200, "msprime": 20}
_LONGEST = 1_000_000  # sites; a spectrum stands as one locus
_MOST_VALUES = 500_000
_TIME_BINS = 20
_LEVELLED_OFF = 0.35  # the slope among old splits, relative to that among young ones


def pair_means(layout: Layout, statistics: np.ndarray) -> np.ndarray:
    """Average the CHECKED statistics over each pair's loci, giving (draws, pairs, CHECKED)."""
    checked = statistics[..., _COLUMNS]
    return np.stack([checked[:, list(rows)].mean(axis=1) for rows in layout.rows_of_pairs], axis=1)


def predictive_table(
    layout: Layout, observed: np.ndarray, simulated: np.ndarray, only_snps: Collection[str] = ()
) -> pd.DataFrame:
    """Hold the observed means against the simulated ones, where a pair's data define them."""
    values = pair_means(layout, observed[None])[0]
    values[[pair in only_snps for pair in layout.pairs]] = np.nan
    undefined = np.outer(layout.is_size_change, np.isin(CHECKED, ("pi_between", "pi_net")))
    values[undefined] = simulated[:, undefined] = np.nan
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
    """Each statistic against time, pooled over the pairs."""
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


def predictive_draws(study: Study) -> tuple[SeededModel, int]:
    """The prior that the observed data are held against, and how many draws of it to make."""
    settings = study.settings
    model = _with_fewer_loci(study)
    prior = SeededModel(model, seed=settings.seed, purpose="check", engine=settings.engine)
    fewest, most = _DRAWS
    most = min(most, _MOST_VALUES // study.model.n_pairs)
    return prior, min(max(draws_in(prior, _SECONDS[prior.engine]), fewest), most)


def _with_fewer_loci(study: Study) -> Model:
    """Thin the loci of pairs that have many. The prior's spread dwarfs that of a mean over them."""
    if not study.likelihood_pairs:
        return study.model
    rows, most = [], _MOST_LOCI[study.settings.engine]
    for pair, name in enumerate(study.layout.pairs):
        loci = study.layout.alignments_of(pair)
        if name in study.likelihood_pairs:
            loci = [
                row._replace(length=min(row.length, _LONGEST))
                for row in loci[:: math.ceil(len(loci) / most)]
            ]
        rows += loci
    return replace(study.model, layout=Layout(tuple(rows)))
