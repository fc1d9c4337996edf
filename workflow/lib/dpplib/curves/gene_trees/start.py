"""Building a new chain, with random starting parameters that its first gene trees allow."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from dpplib.curves.gene_trees.chain.coalescent import POPULATION
from dpplib.curves.gene_trees.chain.forest import BOTH, LOCUS_PARAMETERS, Forest
from dpplib.curves.gene_trees.chain.parameters import NO_TABLE, POSITION, Parameters
from dpplib.curves.gene_trees.chain.pools import Pools, Structure
from dpplib.curves.gene_trees.chain.state import Chain
from dpplib.curves.gene_trees.chain.structured import ANCESTRAL_STAGE, STAGE, Lineages
from dpplib.curves.gene_trees.design import GeneTreeDesign
from dpplib.curves.gene_trees.directions import first_moves
from dpplib.curves.gene_trees.first_trees import first_forest
from dpplib.curves.gene_trees.parameter_indices import TABLE_POINTS, ParameterIndices, prior_table
from dpplib.curves.gene_trees.time_bins import TimeBins
from dpplib.model.distributions import Distribution
from dpplib.model.substitution import RATE_CLASSES, class_rates, gamma_shape
from dpplib.runtime.vectors import WIDTH, vectors
from dpplib.summaries.sequences import Sequences

_SHAPES = 256  # The rates among sites are tabulated for so many shapes of the gamma distribution.


class Start(NamedTuple):
    """The time at which a chain starts each pair's split."""

    share_of_oldest: float  # The time, as a fraction of the oldest that the first gene trees allow.
    # If this is set and labels may be wrong, the trees allow any split up to their oldest root.
    # Otherwise the split must be younger than every coalescence between the populations.
    is_connected: bool


def new_chain(
    design: GeneTreeDesign,
    indices: ParameterIndices,
    bins: Sequence[TimeBins],
    sequences: Sequence[Sequences],
    start: Start,
    rng: np.random.Generator,
) -> Chain:
    layout = design.model.layout
    classes = RATE_CLASSES if design.has_site_rates else 1
    forest = first_forest(layout.alignments, sequences, classes, rng)
    forest.loci["pair"] = [layout.pairs.index(row.pair) for row in layout.alignments]
    for name in LOCUS_PARAMETERS:
        forest.loci[name] = indices.loci[name]
    parameters = _parameters(design, indices, bins, rng)
    logs = parameters.logs
    for pair, of_pair in zip(parameters.pairs, bins, strict=True):
        ages = _ages_across(forest, pair, logs) / design.model.substitutions_per_time
        ages /= np.exp(logs[pair["rate"]])
        is_connected = start.is_connected and design.mislabels.mean > 0
        oldest = min(ages.max() if is_connected else ages.min(), of_pair.edges[-1])
        logs[pair["time"]] = np.log(start.share_of_oldest * oldest)
        if pair["has_bottleneck"]:
            logs[pair["growth_end"]] = logs[pair["time"]] + np.log(rng.uniform(0.1, 0.9))
    populations, proposed = np.zeros((2, len(forest.loci), 3), POPULATION)
    stream = rng.integers(2**64, size=1, dtype=np.uint64)
    scratch = np.zeros((2, bins[0].size))
    return Chain(stream, forest, parameters, first_moves(indices), populations, proposed, *scratch)


def new_structure(chain: Chain, pools: Pools) -> Structure:
    nodes, tips = len(chain.forest.nodes), (chain.forest.loci["n1"] + chain.forest.loci["n2"]).max()
    pairs, bins = chain.parameters.log_time_weights.shape
    return Structure(
        pools,
        proposed_below=np.tile(np.linspace(0, 1, bins + 1), (pairs, 1)),
        lineages=new_lineages(nodes, tips),
        stages=np.zeros(pools.sizes.shape[1] + pools.gene_flow.shape[1], STAGE),
        ancestral_stages=np.zeros(pools.ancestor.shape[1], ANCESTRAL_STAGE),
    )


def new_lineages(nodes: int, tips: int) -> Lineages:
    return Lineages(vectors(2, -(-tips // WIDTH)), np.zeros(nodes, int), np.zeros(tips, int))


def _ages_across(forest: Forest, pair: np.void, logs: np.ndarray) -> np.ndarray:
    """The ages, at rate 1, of the coalescences between the pair's populations."""
    ages = []
    for locus in forest.loci[pair["first_locus"] : pair["stop_locus"]]:
        nodes = forest.nodes[locus["first_coalescence"] : locus["stop"]]
        rate = locus["known_rate"] * np.exp(logs[locus["own_rate"]])
        ages.append(nodes["age"][nodes["side"] == BOTH] / rate)
    return np.concatenate(ages)


def _parameters(
    design: GeneTreeDesign,
    indices: ParameterIndices,
    bins: Sequence[TimeBins],
    rng: np.random.Generator,
) -> Parameters:
    free = list(dict.fromkeys(prior for prior in indices.priors if prior and not prior.is_fixed))
    tables = np.array([prior_table(prior) for prior in free]).reshape(-1, 3, TABLE_POINTS)
    _, log_values, log_densities = tables.swapaxes(0, 1).copy()
    pairs = indices.pairs.copy()
    pairs["offset"], pairs["bin_width"] = [one.offset for one in bins], [one.width for one in bins]
    logs = np.array([_first_log(prior, rng) for prior in indices.priors])
    table_of = np.array([free.index(one) if one in free else NO_TABLE for one in indices.priors])
    logs[indices.positions] = rng.random(len(indices.positions))
    table_of[indices.positions] = POSITION
    return Parameters(
        logs=logs,
        pairs=pairs,
        table_of=table_of,
        log_values=log_values,
        log_densities=log_densities,
        n_rates=len(indices.locus_rates),
        pooling=_pooling(design, indices),
        log_time_weights=np.zeros((len(pairs), bins[0].size)),
        substitutions_per_time=float(design.model.substitutions_per_time),
        class_rates=_class_rates(),
    )


@cache
def _class_rates() -> np.ndarray:
    return class_rates(gamma_shape((np.arange(_SHAPES) + 0.5) / _SHAPES))


def _first_log(prior: Distribution | None, rng: np.random.Generator) -> float:
    if prior is None:
        return 0.0
    with np.errstate(divide="ignore"):
        return float(np.log(prior.quantile(rng.uniform(0.2, 0.8))))


def _pooling(design: GeneTreeDesign, indices: ParameterIndices) -> np.ndarray:
    """Weight the rates that pairs share by their loci's expected differences."""
    if not design.shares_rates:
        return np.zeros(0)
    rows = design.model.layout.alignments
    weights = np.bincount(indices.loci["random_rate"], [row.length * row.rate for row in rows])
    return weights / weights.sum()
