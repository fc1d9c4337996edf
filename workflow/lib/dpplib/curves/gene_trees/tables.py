"""The tables of typical gene trees, of mislabelled or migrant samples, and of chains' mixing."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from dpplib.curves.curve import Fitted
from dpplib.curves.gene_trees.findings import ChainFindings, MeanTree
from dpplib.model.layout import Layout
from dpplib.plots.spec import PROBABLE_MIGRANT
from dpplib.text.words import count, listed, probability

_MIGRANT_IN_WORDS = "mislabelled or a migrant"
_OF_MIXING = "sweeps", "effective_size", "error", "disagreement"


def chains_table(fits: Mapping[str, Fitted[ChainFindings]]) -> pd.DataFrame:
    return pd.DataFrame(
        {"pair": pair}
        | {name: getattr(fit.details.mixing, name) for name in _OF_MIXING}
        | {"used": fit.details.mixing.has_mixed}
        for pair, fit in fits.items()
    )


def gene_trees_table(layout: Layout, fits: Mapping[str, Fitted[ChainFindings]]) -> pd.DataFrame:
    """A row for each node of each locus's typical tree."""
    return pd.concat(
        pd.DataFrame(
            {"pair": pair, "locus": locus} | _nodes(tree) | _p_migrant_column(tree, fit.details)
        )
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


def _p_migrant_column(tree: MeanTree, findings: ChainFindings) -> dict[str, np.ndarray]:
    """Give the column `p_migrant`, for averaged chains only: no others allow for wrong labels."""
    if findings.histories is None:
        return {}
    return {"p_migrant": np.append(tree.p_migrant, np.full(len(tree.times), np.nan))}


def _tips(gene_trees: pd.DataFrame) -> pd.DataFrame:
    """Give each sample's `p_migrant` at each locus. A diploid gets the greater of its two tips'."""
    tips = gene_trees.dropna(subset="p_migrant")
    return tips.groupby(["pair", "sample", "locus"], sort=False)["p_migrant"].max().reset_index()


def with_migrants(samples: pd.DataFrame, gene_trees: pd.DataFrame) -> pd.DataFrame:
    """Give each sample the greatest `p_migrant` of its sequences, and flag probable migrants."""
    greatest, notes = {}, {}
    for sample, loci in _tips(gene_trees).groupby(["pair", "sample"]):
        greatest[sample] = loci["p_migrant"].max()
        if len(named := loci["locus"][loci["p_migrant"] >= PROBABLE_MIGRANT]):
            where = f" at {listed(named, 3)}, of {len(loci)} loci" if len(loci) > 1 else ""
            notes[sample] = (
                f"{_MIGRANT_IN_WORDS} (probability {probability(greatest[sample])}){where}"
            )
    keys = list(zip(samples["pair"], samples["sample"], strict=True))
    both = [
        "; ".join(filter(None, [earlier, notes.get(key)]))
        for key, earlier in zip(keys, samples["note"].fillna(""), strict=True)
    ]
    return samples.assign(
        flagged=list(map(bool, both)),
        note=both,
        p_migrant=[greatest.get(key, np.nan) for key in keys],
    )


def migrant_sentences(gene_trees: pd.DataFrame) -> Iterator[str]:
    tips = _tips(gene_trees)
    migrants = tips[tips["p_migrant"] >= PROBABLE_MIGRANT].drop_duplicates(["pair", "sample"])
    if len(migrants):
        names = (f"{row.sample} ({row.pair})" for row in migrants.itertuples())
        yield (
            f"In {count(len(migrants), 'sample')}, a sequence is probably {_MIGRANT_IN_WORDS}: "
            f"{listed(names, 3)}. The times allow for that, and samples.tsv has the probabilities."
        )
