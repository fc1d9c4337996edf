"""Prior-predictive draws as the public table: a row for each draw and alignment."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dpplib.model.demography import THETAS
from dpplib.model.history_family import HistoryFamily
from dpplib.simulate.simulator import Simulator
from dpplib.summaries.definitions import STATISTICS
from dpplib.text.tsv import sizes_table

DRAWS_FORMAT = 1


def draw_tables(simulator: Simulator, draws: range) -> Iterator[pd.DataFrame]:
    """Simulate the table in parts of bounded size. The table numbers its draws from 1."""
    layout = simulator.model.layout
    sizes = sizes_table(layout)
    pairs, loci = pd.factorize(sizes["pair"])[0], pd.factorize(sizes["locus"])[0]
    for numbers, given, statistics in simulator.simulate(draws):
        columns = simulator.model.parameter_columns
        by_pair = {name: given.pairs[:, pairs, column].ravel() for name, column in columns.items()}
        if family := simulator.model.demography.family:
            by_pair = _of_members(family, by_pair)
        yield pd.DataFrame(
            {
                "draw": np.repeat(numbers + 1, len(sizes)),
                "n_events": np.repeat(given.events.max(axis=1).astype(int) + 1, len(sizes)),
                "tau": given.times[:, pairs].ravel(),
                **{name: by_pair.pop(name) for name in THETAS},
                **{name: np.tile(sizes[name].to_numpy(), len(numbers)) for name in sizes},
                **dict(zip(STATISTICS, statistics.reshape(-1, len(STATISTICS)).T, strict=True)),
                "event": given.events[:, pairs].ravel(),
                **by_pair,
                "recombination": np.repeat(given.recombination, len(sizes)),
                "locus_rate": given.locus_rates[:, loci].ravel(),
            }
        )


def _of_members(family: HistoryFamily, drawn: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Add columns that name each draw's courses, and set the parameters that they lack to NaN."""
    members = family.members
    picked = family.picked(drawn.get("member", np.zeros(len(drawn["theta_1"]))))
    columns = {
        "sizes": np.array([member.sizes for member in members])[picked],
        "gene_flow": np.array([member.gene_flow for member in members])[picked],
    }
    for name, values in drawn.items():
        has = np.array([name in member.parameters for member in members])
        if name != "member":
            columns[name] = np.where(has[picked], values, np.nan) if has.any() else values
    return columns
