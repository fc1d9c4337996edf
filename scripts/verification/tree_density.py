"""A gene tree's density as the chains compute it, against the exact sum over lineages' places."""

import itertools
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import msprime
import numpy as np
import pandas as pd
from scipy.linalg import expm

from dpplib.curves.gene_trees.chain import structured
from dpplib.curves.gene_trees.chain.forest import Forest
from dpplib.curves.gene_trees.first_trees import first_forest
from dpplib.curves.gene_trees.start import new_lineages
from dpplib.model.demography import Demography
from dpplib.model.distributions import exponential
from dpplib.model.history import History
from dpplib.model.history_family import GENE_TREE_FAMILY
from dpplib.model.layout import Alignment
from dpplib.model.parameters import ParameterSpace
from dpplib.runtime.compiling import lean_entry_point
from dpplib.simulate.msprime_engine import msprime_demography
from dpplib.summaries.sequences import Sequences

DEMOGRAPHY = Demography(exponential(0.005), family=GENE_TREE_FAMILY)


class Tree(NamedTuple):
    """Tips come first, those of population 1 before the others, and then the coalescences."""

    n1: int
    children: np.ndarray  # (coalescences, 2), from the youngest to the root
    ages: np.ndarray  # of those


def exact_log_density(tree: Tree, history: History, mislabels: float) -> float:
    """Follow the probability of every way to place the lineages, with an axis for each lineage."""
    tips = len(tree.ages) + 1
    label = np.array([1 - mislabels, mislabels])
    places = reduce(np.multiply.outer, [label] * tree.n1 + [label[::-1]] * (tips - tree.n1))
    lineages, age, done, total = list(range(tips)), 0.0, 0, 0.0
    for epoch in history.descendants:
        meeting = 2 / np.array([epoch.theta_1, epoch.theta_2])
        while len(lineages) > 1 and age < epoch.end:
            until = min(tree.ages[done], epoch.end)
            rates = _generator(len(lineages), meeting, (epoch.migration_1, epoch.migration_2))
            places = (places.ravel() @ expm(rates * (until - age))).reshape(places.shape)
            if tree.ages[done] <= epoch.end:
                one, other = map(lineages.index, tree.children[done])
                places = np.diagonal(places, axis1=one, axis2=other) * meeting
                lineages = [*(x for x in lineages if x not in tree.children[done]), tips + done]
                done += 1
            age, total, places = until, total + np.log(places.sum()), places / places.sum()
    for theta, end in history.ancestor:
        while done < tips - 1 and age < end:
            until, left = min(tree.ages[done], end), tips - done
            total -= left * (left - 1) / theta * (until - age)
            if tree.ages[done] <= end:
                total, done = total + np.log(2 / theta), done + 1
            age = until
    return float(total)


def _generator(lineages: int, meeting: np.ndarray, moving: tuple[float, float]) -> np.ndarray:
    """The rates among the ways to place the lineages. A coalescence leads out of all of them."""
    rates = np.zeros((2**lineages, 2**lineages))
    for state, sides in enumerate(itertools.product((0, 1), repeat=lineages)):
        counts = np.bincount(sides, minlength=2)
        for lineage, side in enumerate(sides):
            rates[state, state ^ (1 << (lineages - 1 - lineage))] = moving[side]
        rates[state, state] = -rates[state].sum() - meeting @ (counts * (counts - 1) / 2)
    return rates


def forest_of(tree: Tree) -> Forest:
    tips = len(tree.ages) + 1
    no_data = Sequences(np.zeros((tips, 1), np.uint8), [""] * tips, np.zeros(0, int))
    row = Alignment("", "", tree.n1, tips - tree.n1, 1)
    forest = first_forest([row], [no_data], 1, np.random.default_rng(1))
    nodes, first = forest.nodes[forest.loci["first_coalescence"][0] :], forest.loci["first_tip"][0]
    nodes["left"], nodes["right"] = first + tree.children.T
    nodes["age"] = tree.ages
    return forest


def our_log_density(tree: Tree, history: History, mislabels: float) -> float:
    forest = forest_of(tree)
    stages = [
        (one.end, (2 / one.theta_1, 2 / one.theta_2), (one.migration_1, one.migration_2))
        for one in history.descendants
    ]
    at_locus = structured.LocusHistory(
        np.array(stages, structured.STAGE),
        np.array([(end, 2 / theta) for theta, end in history.ancestor], structured.ANCESTRAL_STAGE),
        history.descendants[-1].end,
        float(mislabels),
    )
    return _log_density(forest, at_locus, new_lineages(len(forest.nodes), len(tree.ages) + 1))


@lean_entry_point
def _log_density(
    forest: Forest, history: structured.LocusHistory, lineages: structured.Lineages
) -> float:
    return structured.log_density(forest, forest.loci[0], history, lineages)


def drawn_history(demography: Demography, rng: np.random.Generator) -> History:
    space = ParameterSpace(demography, exponential(0.01))
    return demography.histories(space.values(space.draw_from_prior(rng, 1)), 1).one(0)


def drawn_tree(history: History, tips: int, wrong_labels: int, rng: np.random.Generator) -> Tree:
    n1 = int(rng.integers(1, tips))
    homes = (np.arange(tips) >= n1) ^ (rng.permutation(tips) < wrong_labels)
    trees = msprime.sim_ancestry(
        [msprime.SampleSet(1, int(home), ploidy=1) for home in homes],
        demography=msprime_demography(history),
        random_seed=rng.integers(1, 2**31),
    )
    return Tree(n1, trees.edges_child.reshape(-1, 2), trees.nodes_time[tips:])


def _error(kind: str, number: int) -> dict[str, object]:
    rng, flow = np.random.default_rng([4, number]), "two_phases" if "flow" in kind else "none"
    family = replace(GENE_TREE_FAMILY, gene_flow=((flow, 1.0),))
    history = drawn_history(replace(DEMOGRAPHY, family=family), rng)
    tree = drawn_tree(history, int(rng.integers(2, 9)), int("wrong" in kind), rng)
    mislabels = 0.0 if kind == "isolation alone" else 0.002
    ours, exact = (find(tree, history, mislabels) for find in (our_log_density, exact_log_density))
    return {"kind": kind, "error": ours - exact}


def tree_density(pool: Executor) -> Iterator[str]:
    kinds = "isolation alone", "isolation, with labels in doubt", "a wrong label", "gene flow"
    cases = zip(*itertools.product(kinds, range(300)), strict=True)
    for kind, rows in pd.DataFrame(pool.map(_error, *cases)).groupby("kind", sort=False):
        sizes = rows["error"].abs()
        yield (
            f"{kind}, {len(rows)} trees of 2 to 8 tips: the error in the log density has the mean "
            f"{rows['error'].mean():.2g}; its size has the median {sizes.median():.2g}, is under "
            f"{sizes.quantile(0.95):.2g} in 95%, and at most {sizes.max():.2g}"
        )
