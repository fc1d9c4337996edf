"""The second engine: an independent check of the kernel."""

import math
from functools import lru_cache

import msprime
import numpy as np
import tskit

from dpplib.model.layout import Alignment
from dpplib.model.substitution import hky_rates, uniformized
from dpplib.simulate.locus_histories import History
from dpplib.summaries.definitions import STATISTICS
from dpplib.summaries.sequences import sequence_statistics

BASES = ("A", "C", "G", "T")
_THETA_PER_DIPLOID = 4


def simulate_tree_sequence(
    row: Alignment, history: History, rng: np.random.Generator
) -> tskit.TreeSequence:
    ancestry_seed, mutation_seed = rng.integers(1, 2**32 - 1, size=2)
    trees = msprime.sim_ancestry(
        samples=[
            msprime.SampleSet(n, population, ploidy=1)
            for population, n in enumerate((row.n1, row.n2))
            if n
        ],
        demography=_demography(history),
        ploidy=2,
        sequence_length=row.length,
        recombination_rate=history.recombination_rate,
        random_seed=ancestry_seed,
        record_provenance=False,
    )
    rate, model = _mutation_model(row.kappa, row.frequencies)
    return msprime.sim_mutations(
        trees, rate=rate, model=model, random_seed=mutation_seed, record_provenance=False
    )


def simulate_statistics(row: Alignment, history: History, rng: np.random.Generator) -> np.ndarray:
    sequences = simulate_tree_sequence(row, history, rng)
    if sequences.num_sites == 0:
        return np.zeros(len(STATISTICS))
    return sequence_statistics(sequences.genotype_matrix(alleles=BASES).T, row.n1, row.length)


def _demography(history: History) -> msprime.Demography:
    demography = msprime.Demography()
    descendants = (history.size_1, history.bottleneck_1), (history.size_2, history.bottleneck_2)
    for population, (theta, bottleneck) in enumerate(descendants):
        size = theta / _THETA_PER_DIPLOID
        growth = -math.log(bottleneck) / history.growth_end if history.growth_end > 0 else 0
        demography.add_population(initial_size=size, growth_rate=growth)
        if bottleneck != 1:
            demography.add_population_parameters_change(
                history.growth_end,
                population=population,
                initial_size=size * bottleneck,
                growth_rate=0,
            )
    demography.add_population(initial_size=history.size_ancestor / _THETA_PER_DIPLOID)
    if history.migration_rate > 0:
        demography.set_symmetric_migration_rate([0, 1], history.migration_rate)
    # msprime takes no split at the very moment of sampling.
    demography.add_population_split(max(history.split, 1e-300), derived=[0, 1], ancestral=2)
    demography.sort_events()
    return demography


@lru_cache(maxsize=4096)
def _mutation_model(
    kappa: float, frequencies: tuple[float, ...]
) -> tuple[float, msprime.MatrixMutationModel]:
    """msprime.HKY counts silent events in its rate, and rounds some valid inputs below zero."""
    rate, jump = uniformized(hky_rates(kappa, frequencies))
    return float(rate), msprime.MatrixMutationModel(list(BASES), frequencies, jump)
