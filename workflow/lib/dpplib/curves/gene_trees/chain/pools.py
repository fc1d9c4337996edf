"""The pools of histories that a chain chooses among, and the history that it gives one locus.

The kernels know nothing of how sizes or gene flow are parameterised. They get *pools* of many draws
from the prior, which history_pools.py makes. A pair's history is set by its position in each of
three pools: of the descendants' sizes, of gene flow, and of the ancestor's sizes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dpplib.curves.gene_trees.chain.forest import ANCESTOR, FIRST, SECOND
from dpplib.curves.gene_trees.chain.parameters import Parameters
from dpplib.curves.gene_trees.chain.structured import Lineages, LocusHistory
from dpplib.runtime.compiling import inlined, kernel

# A FREE_EPOCH describes an epoch for any thetas and any time of the split. Its end is a fraction of
# that time. Its rate in each population is per_theta / (the population's theta) + per_mean_theta /
# (the mean of the two thetas) + per_time / (the time).
SCALES = ("per_theta", "per_mean_theta", "per_time")
FREE_EPOCH = np.dtype([("end", "f8"), *((scale, "f8", 2) for scale in SCALES)])
# An epoch of the ancestor has a theta (`size`), and ends so long before the split (`end`). Both are
# in units of the parameter theta_ancestor.
FREE_ANCESTRAL_EPOCH = np.dtype([("end", "f8"), ("size", "f8")])


class Pools(NamedTuple):
    """Arrays (draws, epochs). `sizes` and `gene_flow` are sorted so that neighbours are alike."""

    sizes: np.ndarray  # FREE_EPOCH records, with the coalescence rate of two lineages.
    gene_flow: np.ndarray  # FREE_EPOCH records, with the migration rate of one lineage.
    ancestor: np.ndarray  # FREE_ANCESTRAL_EPOCH records
    log_weights_of_sizes: np.ndarray  # (draws,): log prior probabilities, up to a constant.
    log_weights_of_gene_flow: np.ndarray


class Structure(NamedTuple):
    """The further state of a structured chain, whose lineages may be in either population."""

    pools: Pools
    # (pairs, bins + 1): the probability that a jump proposes a time below each edge of the bins
    proposed_below: np.ndarray
    lineages: Lineages
    stages: np.ndarray  # scratch for a LocusHistory
    ancestral_stages: np.ndarray


@inlined
def draw_at(pool: np.ndarray, position: float) -> int:
    return int(position * len(pool))


@inlined
def _rate(epoch: Any, side: int, theta: float, mean_theta: float, time: float) -> float:
    return (
        epoch.per_theta[side] / theta
        + epoch.per_mean_theta[side] / mean_theta
        + epoch.per_time[side] / time
    )


@kernel
def set_stages(
    structure: Structure, parameters: Parameters, locus: Any, populations: np.ndarray
) -> None:
    """Start a stage wherever the sizes or the gene flow change."""
    pools, logs, pair = structure.pools, parameters.logs, parameters.pairs[locus.pair]
    of_sizes = draw_at(pools.sizes, logs[pair.sizes])
    of_flow = draw_at(pools.gene_flow, logs[pair.gene_flow])
    split, sizes_done, flows_done = populations[ANCESTOR].split, 0, 0
    mean_theta = (populations[FIRST].theta + populations[SECOND].theta) / 2
    time = split * locus.ploidy  # A locus's ploidy divides all rates, as in Histories.at_locus.
    for number in range(len(structure.stages)):
        stage = structure.stages[number]
        sizes, flow = pools.sizes[of_sizes, sizes_done], pools.gene_flow[of_flow, flows_done]
        stage.end = min(sizes.end, flow.end) * split
        for side in (FIRST, SECOND):
            theta = populations[side].theta
            stage.coalescence[side] = _rate(sizes, side, theta, mean_theta, time)
            stage.migration[side] = _rate(flow, side, theta, mean_theta, time)
        if stage.end == split:
            break
        sizes_done += sizes.end <= flow.end
        flows_done += flow.end <= sizes.end
    of_ancestor, theta = draw_at(pools.ancestor, logs[pair.ancestry]), populations[ANCESTOR].theta
    for number in range(len(structure.ancestral_stages)):
        stage, epoch = structure.ancestral_stages[number], pools.ancestor[of_ancestor, number]
        stage.end, stage.coalescence = split + epoch.end * theta, 2 / (epoch.size * theta)


@inlined
def history_at(
    structure: Structure, parameters: Parameters, locus: Any, populations: np.ndarray
) -> LocusHistory:
    """Build a locus's history. It lives in scratch arrays, which the next call overwrites."""
    set_stages(structure, parameters, locus, populations)
    mislabels = math.exp(parameters.logs[parameters.pairs[locus.pair].mislabels])
    split = populations[ANCESTOR].split
    return LocusHistory(structure.stages, structure.ancestral_stages, split, min(mislabels, 0.5))
