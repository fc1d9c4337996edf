"""A new chain, from a random start that its trees allow."""

from collections.abc import Sequence

import numpy as np

from dpplib.curves.gene_trees.chain.coalescent import POPULATION
from dpplib.curves.gene_trees.chain.forest import BOTH, Forest
from dpplib.curves.gene_trees.chain.parameters import NO_TABLE, Parameters
from dpplib.curves.gene_trees.chain.state import Chain
from dpplib.curves.gene_trees.design import GeneTreeDesign
from dpplib.curves.gene_trees.directions import first_moves
from dpplib.curves.gene_trees.first_trees import first_forest
from dpplib.curves.gene_trees.places import TABLE_POINTS, Places, prior_table
from dpplib.curves.gene_trees.time_bins import TimeBins
from dpplib.model.distributions import Distribution
from dpplib.summaries.sequences import Sequences


def new_chain(
    design: GeneTreeDesign,
    places: Places,
    bins: Sequence[TimeBins],
    sequences: Sequence[Sequences],
    share_of_oldest: float,
    rng: np.random.Generator,
) -> Chain:
    """Each split starts at that share of the oldest time that its first trees allow."""
    layout = design.model.layout
    forest = first_forest(layout.alignments, sequences, rng)
    forest.loci["pair"] = [layout.pairs.index(row.pair) for row in layout.alignments]
    forest.loci["random_rate"] = places.rate_of_row
    parameters = _parameters(design, places, bins, rng)
    logs = parameters.logs
    for pair, of_pair in zip(parameters.pairs, bins, strict=True):
        oldest = _youngest_of_both(forest, pair) / design.model.substitutions_per_time
        oldest = min(oldest / np.exp(logs[pair["rate"]]), of_pair.edges[-1])
        logs[pair["time"]] = np.log(share_of_oldest * oldest)
        if pair["has_bottleneck"]:
            logs[pair["growth_end"]] = logs[pair["time"]] + np.log(rng.uniform(0.1, 0.9))
    populations, proposed = np.zeros((2, len(forest.loci), 3), POPULATION)
    stream = rng.integers(2**64, size=1, dtype=np.uint64)
    scratch = np.zeros((2, bins[0].size))
    return Chain(stream, forest, parameters, first_moves(places), populations, proposed, *scratch)


def _youngest_of_both(forest: Forest, pair: np.void) -> float:
    """The age, at rate 1, of the first coalescence between the pair's populations."""
    ages = []
    for locus in forest.loci[pair["first_locus"] : pair["stop_locus"]]:
        nodes = forest.nodes[locus["first_coalescence"] : locus["stop"]]
        ages.append(nodes["age"][nodes["side"] == BOTH].min() / locus["known_rate"])
    return min(ages)


def _parameters(
    design: GeneTreeDesign, places: Places, bins: Sequence[TimeBins], rng: np.random.Generator
) -> Parameters:
    free = list(dict.fromkeys(prior for prior in places.priors if prior and not prior.is_fixed))
    tables = np.array([prior_table(prior) for prior in free]).reshape(-1, 3, TABLE_POINTS)
    _, log_values, log_densities = tables.swapaxes(0, 1).copy()
    pairs = places.pairs.copy()
    pairs["offset"], pairs["bin_width"] = [one.offset for one in bins], [one.width for one in bins]
    return Parameters(
        logs=np.array([_first_log(prior, rng) for prior in places.priors]),
        pairs=pairs,
        table_of=np.array([free.index(one) if one in free else NO_TABLE for one in places.priors]),
        log_values=log_values,
        log_densities=log_densities,
        n_rates=len(places.locus_rates),
        pooling=_pooling(design, places),
        log_time_weights=np.zeros((len(pairs), bins[0].size)),
        substitutions_per_time=float(design.model.substitutions_per_time),
    )


def _first_log(prior: Distribution | None, rng: np.random.Generator) -> float:
    if prior is None:
        return 0.0
    with np.errstate(divide="ignore"):
        return float(np.log(prior.quantile(rng.uniform(0.2, 0.8))))


def _pooling(design: GeneTreeDesign, places: Places) -> np.ndarray:
    """Weight the rates that pairs share by their loci's expected differences."""
    if not design.shares_rates:
        return np.zeros(0)
    rows = design.model.layout.alignments
    weights = np.bincount(places.rate_of_row, [row.length * row.rate for row in rows])
    return weights / weights.sum()
