"""The posterior of each pair's thetas, rate and migration, given draws of its time."""

from collections.abc import Collection, Mapping
from typing import Protocol

import numpy as np
import pandas as pd

from dpplib.infer.summary import summarise
from dpplib.infer.unknowns import Unknowns
from dpplib.model.model import Model

_SUMMARIES = ("mean", "median", "hpd_lower", "hpd_upper")


class GivenTime(Protocol):
    def points_at(self, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A draw of a pair's Unknowns for each time."""


def parameters_table(
    model: Model,
    sources: Mapping[int, GivenTime],
    untrusted: Collection[int],
    times: np.ndarray,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """`times`: (draws, all pairs). The `untrusted` pairs get no values."""
    rows = []
    for pair in sorted(sources):
        demography = model.demography_of(pair)
        values = Unknowns(demography).values(sources[pair].points_at(times[:, pair], rng))
        if demography.rate is None:
            del values["rate"]
        for name, draws in values.items():
            is_absent = pair in untrusted or (
                name == "theta_2" and model.layout.is_size_change[pair]
            )
            summary = {} if is_absent else summarise(draws)
            rows.append({"pair": model.layout.pairs[pair], "parameter": name} | summary)
    return pd.DataFrame(rows, columns=["pair", "parameter", *_SUMMARIES])


def with_population_sizes(table: pd.DataFrame, mutation_rate: float | None) -> pd.DataFrame:
    """Each theta also as N, in diploid animals."""
    if not mutation_rate:
        return table
    sizes = table[table["parameter"].str.startswith("theta")].copy()
    sizes["parameter"] = sizes["parameter"].str.replace("theta", "size")
    sizes[list(_SUMMARIES)] /= 4 * mutation_rate
    return pd.concat([table, sizes], ignore_index=True)
