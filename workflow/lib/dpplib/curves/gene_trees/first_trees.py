"""The forest that a chain starts from: a guess at each animal's phase, and trees by UPGMA."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpplib.curves.gene_trees.chain.forest import (
    BOTH,
    FIRST,
    HETEROZYGOTE,
    LOCUS,
    NO_NODE,
    NODE,
    SECOND,
    Forest,
)
from dpplib.curves.gene_trees.chain.pruning import BASES
from dpplib.model.layout import Alignment
from dpplib.model.substitution import decay_rates
from dpplib.runtime.vectors import WIDTH, vectors
from dpplib.summaries.sequences import Sequences

_CALLS = np.array([1, 2, 4, 8], np.uint8)
# A first tree's ages are all multiplied by a lognormal factor with this sigma, so that the two
# chains start apart.
_JITTER = 0.3


class _Columns(NamedTuple):
    """A locus's distinct alignment columns.

    Columns with an unphased heterozygote are never merged, as each has its own phase.
    """

    calls: np.ndarray  # (copies, columns)
    sites: np.ndarray  # (columns,): the number of sites that have each column.
    heterozygotes: np.ndarray  # (heterozygotes, 2): the animal's first row, and the column.

    @property
    def blocks(self) -> int:
        return max(-(-len(self.sites) // WIDTH), 1)


def differences(calls: np.ndarray) -> np.ndarray:
    """Count the differences between each two copies, scaled up from their called sites to all."""
    is_called = (calls != 0).astype(np.float32)
    both = is_called @ is_called.T
    same = sum(has @ has.T for has in ((calls == base).astype(np.float32) for base in _CALLS))
    counts = (both - same) * calls.shape[1] / np.maximum(both, 1)
    return np.where(both > 0, counts, counts.mean()).astype(float)


def upgma(distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cluster by UPGMA. Gives the two clusters (tips - 1, 2) of each join, and their mean distance.

    SciPy has this too, but importing its clustering would take longer than most pairs' chains.
    """
    tips = len(distances)
    left, numbers, sizes = (
        distances + np.diag(np.full(tips, np.inf)),
        np.arange(tips),
        np.ones(tips),
    )
    children, heights = np.empty((tips - 1, 2), int), np.empty(tips - 1)
    for step in range(tips - 1):
        one, other = divmod(int(left.argmin()), tips)
        children[step], heights[step] = (numbers[one], numbers[other]), left[one, other]
        joined = sizes[one] + sizes[other]
        left[one] = left[:, one] = (sizes[one] * left[one] + sizes[other] * left[other]) / joined
        left[other] = left[:, other] = np.inf
        numbers[one], sizes[one] = tips + step, joined
    return children, heights


def first_forest(
    rows: Sequence[Alignment],
    sequences: Sequence[Sequences],
    rate_classes: int,
    rng: np.random.Generator,
) -> Forest:
    phased = [locus._replace(calls=_phased(locus)) for locus in sequences]
    columns = [_distinct_columns(locus) for locus in phased]
    loci = _loci(rows, columns)
    loci["classes"], loci["class_rates"] = rate_classes, 1.0
    count, ones = loci["stop"][-1], BASES * loci["blocks"].max()
    messages = 2 * rate_classes * (loci["stop"] - loci["first_tip"]) + loci["n1"] + loci["n2"]
    slots = messages * BASES * loci["blocks"]
    forest = Forest(
        loci=loci,
        nodes=np.zeros(count, NODE),
        order=np.arange(count, dtype=np.uint32),
        messages=vectors(ones + slots.sum()),
        sites=vectors(loci["blocks"].sum()),
        heterozygotes=np.zeros(loci["heterozygotes"].sum(), HETEROZYGOTE),
        journal=np.zeros(count + 1, np.uint32),
        hazards=np.zeros((3, count)),
        branches=np.zeros(count, np.int64),
    )
    forest.messages[:ones], forest.nodes["age"][NO_NODE] = 1.0, np.inf
    first_slots = ones + slots.cumsum() - slots
    for locus, whole, distinct, slot in zip(loci, phased, columns, first_slots, strict=True):
        _enter_calls(forest, locus, distinct, slot)
        _enter_tree(forest.nodes, locus, whole.calls, rng)
    return forest


def _heterozygous(locus: Sequences) -> np.ndarray:
    """For each unphased animal and site, whether its two calls differ."""
    return locus.calls[locus.unphased] != locus.calls[locus.unphased + 1]


def _phased(locus: Sequences) -> np.ndarray:
    """Guess the phase, by putting alleles on one copy if they tend to occur in the same animals."""
    calls, heterozygous = locus.calls.copy(), _heterozygous(locus)
    for row, is_heterozygous in zip(locus.unphased, heterozygous, strict=True):
        if len(sites := np.flatnonzero(is_heterozygous)) > 1:
            shared = (locus.calls[:, sites] == locus.calls[row, sites]).astype(float)
            dosages = shared[locus.unphased] + shared[locus.unphased + 1]
            _, _, axes = np.linalg.svd(dosages - dosages.mean(axis=0), full_matrices=False)
            flipped = sites[axes[0] * np.sign(axes[0].sum()) < -1e-9]
            calls[row : row + 2, flipped] = calls[row : row + 2, flipped][::-1]
    return calls


def _distinct_columns(locus: Sequences) -> _Columns:
    heterozygous = _heterozygous(locus)
    has_phase = heterozygous.any(axis=0)
    merged, sites = np.unique(locus.calls[:, ~has_phase], axis=1, return_counts=True)
    animals, columns = np.nonzero(heterozygous[:, has_phase])
    return _Columns(
        calls=np.hstack([locus.calls[:, has_phase], merged]),
        sites=np.append(np.ones(has_phase.sum()), sites),
        heterozygotes=np.column_stack([locus.unphased[animals], columns]),
    )


def _loci(rows: Sequence[Alignment], columns: Sequence[_Columns]) -> np.ndarray:
    loci = np.zeros(len(rows), LOCUS)
    for name in ("n1", "n2", "frequencies", "ploidy"):
        loci[name] = [getattr(row, name) for row in rows]
    loci["known_rate"] = [1.0 if row.rate_prior else row.rate for row in rows]
    loci["decay"] = decay_rates(np.array([row.kappa for row in rows]), loci["frequencies"])
    tips = loci["n1"] + loci["n2"]
    loci["stop"] = NO_NODE + 1 + np.cumsum(2 * tips - 1)
    loci["root"], loci["first_coalescence"] = loci["stop"] - 1, loci["stop"] - (tips - 1)
    loci["first_tip"] = loci["first_coalescence"] - tips
    loci["blocks"] = [one.blocks for one in columns]
    loci["first_block"] = loci["blocks"].cumsum() - loci["blocks"]
    loci["heterozygotes"] = [len(one.heterozygotes) for one in columns]
    loci["first_heterozygote"] = loci["heterozygotes"].cumsum() - loci["heterozygotes"]
    return loci


def _enter_calls(forest: Forest, locus: np.void, columns: _Columns, first_slot: int) -> None:
    """Give each node room for two messages, and each tip for its calls."""
    nodes, blocks = forest.nodes[locus["first_tip"] : locus["stop"]], locus["blocks"]
    tips, padding = len(columns.calls), blocks * WIDTH - len(columns.sites)
    nodes["calls"][:tips] = first_slot + BASES * blocks * np.arange(tips)
    slots = first_slot + BASES * blocks * (tips + locus["classes"] * np.arange(2 * len(nodes)))
    nodes["message"], nodes["spare"] = np.split(slots, 2)
    calls = np.pad(columns.calls, [(0, 0), (0, padding)]).reshape(tips * blocks, 1, WIDTH)
    is_possible = ((calls == _CALLS[:, None]) | (calls == 0)).reshape(-1, WIDTH)
    forest.messages[first_slot:][: len(is_possible)] = is_possible
    sites = np.pad(columns.sites, (0, padding)).reshape(blocks, WIDTH)
    forest.sites[locus["first_block"] :][:blocks] = sites
    heterozygotes = forest.heterozygotes[locus["first_heterozygote"] :][: locus["heterozygotes"]]
    rows, heterozygotes["column"] = columns.heterozygotes.T
    heterozygotes["tip"] = locus["first_tip"] + rows


def _enter_tree(
    nodes: np.ndarray, locus: np.void, calls: np.ndarray, rng: np.random.Generator
) -> None:
    first, tips = locus["first_tip"], len(calls)
    noise = rng.uniform(size=(tips, tips))
    children, heights = upgma(differences(calls) + (noise + noise.T) / 2)
    ages = np.sort(heights) * rng.lognormal(0, _JITTER) / (2 * max(calls.shape[1], 1))
    nodes["left"][first:][:tips] = NO_NODE
    nodes["side"][first:][:tips] = np.where(np.arange(tips) < locus["n1"], FIRST, SECOND)
    for number, (left, right), age in zip(
        range(first + tips, locus["stop"]), first + children, ages, strict=True
    ):
        node, sides = nodes[number], nodes["side"][[left, right]]
        node["left"], node["right"], node["age"] = left, right, age
        node["side"] = sides[0] if sides[0] == sides[1] else BOTH
        nodes["parent"][[left, right]] = number
    nodes["parent"][locus["root"]] = NO_NODE
