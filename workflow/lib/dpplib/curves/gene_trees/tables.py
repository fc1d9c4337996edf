"""The tables of curves that come from gene trees: those trees, and how their chains mixed."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dpplib.curves.curve import Fitted
from dpplib.curves.gene_trees.findings import ChainFindings, MeanTree
from dpplib.model.layout import Layout


def chains_table(fits: Mapping[str, Fitted[ChainFindings]]) -> pd.DataFrame:
    return pd.DataFrame(
        {"pair": pair, **fit.details.mixing._asdict(), "used": fit.curve.given_time is not None}
        for pair, fit in fits.items()
    )


def gene_trees_table(layout: Layout, fits: Mapping[str, Fitted[ChainFindings]]) -> pd.DataFrame:
    """A row for each node of each locus's typical tree."""
    return pd.concat(
        pd.DataFrame({"pair": pair, "locus": locus} | _nodes(tree))
        for pair, fit in fits.items()
        for locus, tree in zip(layout.loci_of(pair), fit.details.mean_trees, strict=True)
    )


def _nodes(tree: MeanTree) -> dict[str, object]:
    tips, coalescences = len(tree.names), len(tree.times)
    parents = np.full(tips + coalescences, None)
    parents[tree.children] = tips + np.arange(coalescences)[:, None]
    populations = [1] * tree.n1 + [2] * (tips - tree.n1)
    return {
        "node": np.arange(tips + coalescences),
        "parent": pd.array(parents, "Int64"),
        "time": np.append(np.zeros(tips), tree.times),
        "sample": tree.names + [""] * coalescences,
        "population": pd.array(populations + [None] * coalescences, "Int64"),
        "split": tree.split,
        "variable_sites": tree.variable_sites,
    }
