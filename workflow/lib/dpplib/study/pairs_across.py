"""The tables of a study with trees, in which several pairs of populations lie across one split.

In the results, the column `pair` always names the split. A table about the data or the fit of one
pair of populations then has a further column, `across`, with that pair's own name.
"""

from collections.abc import Mapping

import pandas as pd

from dpplib.model.forest import Forest

_OF_SPLITS = ("times", "stated_times", "curves", "time_densities", "periods")
_OF_TREES = ("splits", "split_pairs", "abba_baba")


def named_for_splits(tables: Mapping[str, pd.DataFrame], forest: Forest) -> dict[str, pd.DataFrame]:
    """Name the pairs in the tables as the results do."""
    names = {pair: forest.names[split] for pair, split in forest.split_of_pair.items()}
    renamed = {
        name: table.assign(pair=table["pair"].map(names), across=table["pair"])
        for name, table in tables.items()
        if forest.trees and "pair" in table and name not in (*_OF_SPLITS, *_OF_TREES)
    }
    return {**tables, **renamed}


def named_for_pairs(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Undo `named_for_splits`, so that the column `pair` names the pair of populations again."""
    renamed = {
        name: table.assign(pair=table["across"]).drop(columns="across")
        for name, table in tables.items()
        if "across" in table and name not in _OF_TREES
    }
    return {**tables, **renamed}


def with_times_of_pairs(
    tables: Mapping[str, pd.DataFrame], forest: Forest
) -> dict[str, pd.DataFrame]:
    """Add the table `pair_times`, which gives each pair of populations the time of its split."""
    of_pairs = forest.split_of_pair
    times = tables["times"].iloc[list(of_pairs.values())].assign(pair=list(of_pairs))
    return {**tables, "pair_times": times.reset_index(drop=True)}
