"""A typical gene tree: UPGMA on the posterior mean time at which each two copies coalesce."""

from collections.abc import Sequence

import numpy as np

from dpplib.curves.gene_trees.chain.state import Chain
from dpplib.curves.gene_trees.estimate import Chains
from dpplib.curves.gene_trees.findings import MeanTree
from dpplib.curves.gene_trees.first_trees import upgma
from dpplib.formats.calls import bases_seen, has_several
from dpplib.runtime.compiling import entry_point
from dpplib.summaries.sequences import Sequences

# The mean is over _TREES trees of each chain, after a burn-in of _SKIPPED trees. More would give a
# steadier drawing, but take longer.
_TREES, _SKIPPED = 60, 15
_DRAWS_PER_TREE = 3


def mean_trees(chains: Chains, sequences: Sequence[Sequences]) -> list[list[MeanTree]]:
    """Run the chains further, under the user's prior, and give a tree for each pair and locus."""
    earlier, earlier_states = chains.p_migrant()
    chains.set_weights(chains.log_priors)
    visits = np.zeros((1, *chains.log_weights.shape))
    logs = np.empty((_DRAWS_PER_TREE, len(chains.indices.priors)))
    sums = [np.zeros((len(locus.calls),) * 2) for locus in sequences]
    times, count = np.zeros(len(chains.bins)), _TREES * len(chains.chains)
    for which, chain in enumerate(chains.chains):
        for number in range(-_SKIPPED, _TREES):
            chains.run(which, 0.0, visits, logs)
            if number >= 0:
                _add_trees(chain, sums)
                times += np.exp(logs[-1, chains.indices.pairs["time"]])
    later, later_states = chains.p_migrant()
    p_migrant = np.average([earlier, later], 0, [earlier_states, later_states])
    trees = [
        _tree(sequences[row], locus, sums[row] / count, times[locus["pair"]] / count, p_migrant)
        for row, locus in enumerate(chains.chains[0].forest.loci)
    ]
    return [[trees[row] for row in rows] for rows in chains.design.model.layout.rows_of_pairs]


def _tree(
    sequences: Sequences,
    locus: np.void,
    mean_times: np.ndarray,
    split: float,
    p_migrant: np.ndarray,
) -> MeanTree:
    children, times = upgma(mean_times)
    return MeanTree(
        names=sequences.names,
        n1=int(locus["n1"]),
        children=children,
        times=times,
        split=float(split),
        variable_sites=int(has_several(bases_seen(sequences.calls)).sum()),
        p_migrant=p_migrant[locus["first_tip"] : locus["first_coalescence"]],
    )


def _add_trees(chain: Chain, sums: Sequence[np.ndarray]) -> None:
    parameters, (_, nodes, *_) = chain.parameters, chain.forest
    for locus, total in zip(chain.forest.loci, sums, strict=True):
        indices = parameters.pairs["rate"][locus["pair"]], locus["random_rate"], locus["own_rate"]
        log_rates = parameters.logs[list(indices)]
        rate = parameters.substitutions_per_time * locus["known_rate"] * np.exp(log_rates.sum())
        _add_coalescence_times(nodes["parent"], nodes["age"], rate, locus["first_tip"], total)


@entry_point
def _add_coalescence_times(
    parents: np.ndarray, ages: np.ndarray, rate: float, first_tip: int, total: np.ndarray
) -> None:
    for i in range(len(total)):
        for j in range(i):
            one, other = first_tip + i, first_tip + j
            while one != other:
                if ages[one] > ages[other]:
                    one, other = other, one
                one = parents[one]
            total[i, j] += ages[one] / rate
            total[j, i] += ages[one] / rate
