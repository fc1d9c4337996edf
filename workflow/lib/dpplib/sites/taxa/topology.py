"""A taxon's tree by UPGMA on the mean differences between its populations, and its support."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from dpplib.model.clade import Clade
from dpplib.sites.taxa.differences import Differences

_BOOTSTRAPS = 200  # More samples would give more precise supports, and take longer.


def upgma(names: Sequence[str], distances: np.ndarray) -> Clade:
    from scipy.cluster.hierarchy import linkage  # Imported late, as planning needs no SciPy.

    clades = [Clade(name) for name in names]
    joins = linkage(completed(distances)[np.triu_indices(len(names), 1)], "average")
    for one, other in joins[:, :2].astype(int):
        clades.append(Clade(children=(clades[one], clades[other])))
    return clades[-1]


def completed(distances: np.ndarray) -> np.ndarray:
    """Fill in the distances between populations that share no site.

    Each is the least, over third populations, of the greater of the two distances to the third.
    That is an upper bound on a tree with a molecular clock.
    """
    filled = np.where(np.isnan(distances), np.inf, distances)
    for one, other in np.argwhere(np.isnan(distances)):
        filled[one, other] = np.maximum(filled[one], filled[other]).min()
    return np.minimum(filled, np.nanmax(distances, initial=0))


def supports(differences: Differences) -> dict[frozenset[str], float]:
    """Return the share of the bootstrap trees that have each clade."""
    rng, counts = np.random.default_rng(1), Counter[frozenset[str]]()
    for _ in range(_BOOTSTRAPS):
        # Populations that don't differ must not be joined in the same order every time.
        order = rng.permutation(len(differences.populations))
        names = [differences.populations[number] for number in order]
        tree = upgma(names, differences.mean(rng)[np.ix_(order, order)])
        counts.update(frozenset(clade.tips) for clade in tree.splits())
    return {clade: count / _BOOTSTRAPS for clade, count in counts.items()}
