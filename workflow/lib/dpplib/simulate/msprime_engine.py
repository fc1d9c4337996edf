"""Simulation by msprime, which serves as an independent check of the compiled kernels."""

import math
from functools import lru_cache
from itertools import pairwise

import msprime
import numpy as np
import tskit

from dpplib.model.history import Epoch, History
from dpplib.model.layout import Alignment
from dpplib.model.substitution import hky_rates, uniformized
from dpplib.summaries.definitions import STATISTICS
from dpplib.summaries.sequences import sequence_statistics

BASES = ("A", "C", "G", "T")
# Time is in substitutions per site, so msprime sees a mutation rate of 1 and theta is 4 N.
_THETA_PER_DIPLOID = 4


def simulate_tree_sequence(
    row: Alignment,
    history: History,
    rng: np.random.Generator,
    recombination: float = 0,
    site_rates: np.ndarray | None = None,
) -> tskit.TreeSequence:
    ancestry_seed, mutation_seed = rng.integers(1, 2**32 - 1, size=2)
    trees = msprime.sim_ancestry(
        samples=[
            msprime.SampleSet(n, population, ploidy=1)
            for population, n in enumerate((row.n1, row.n2))
            if n
        ],
        demography=msprime_demography(history),
        ploidy=2,
        sequence_length=row.length,
        recombination_rate=recombination,
        random_seed=ancestry_seed,
        record_provenance=False,
    )
    return mutated(trees, row, mutation_seed, site_rates)


def mutated(
    trees: tskit.TreeSequence, row: Alignment, seed: int, site_rates: np.ndarray | None = None
) -> tskit.TreeSequence:
    """Add mutations under the row's HKY model. `site_rates` (length,) are relative rates."""
    rate: float | msprime.RateMap
    rate, model = _mutation_model(row.kappa, row.frequencies)
    if site_rates is not None:
        rate = msprime.RateMap(position=np.arange(row.length + 1), rate=rate * site_rates)
    return msprime.sim_mutations(
        trees, rate=rate, model=model, random_seed=seed, record_provenance=False
    )


def simulate_statistics(
    row: Alignment, history: History, rng: np.random.Generator, recombination: float = 0
) -> np.ndarray:
    sequences = simulate_tree_sequence(row, history, rng, recombination)
    if sequences.num_sites == 0:
        return np.zeros(len(STATISTICS))
    return sequence_statistics(sequences.genotype_matrix(alleles=BASES).T, row.n1, row.length)


def msprime_demography(history: History) -> msprime.Demography:
    """Build populations 0 and 1 and their ancestor 2, with events only where something changes."""
    demography, today = msprime.Demography(), history.descendants[0]
    starts = [0, *(epoch.end for epoch in history.descendants)]
    for population in (0, 1):
        last = None
        for start, epoch in zip(starts, history.descendants, strict=False):
            size = _size(epoch, population, start)
            if last is None:
                demography.add_population(**size)
            elif size != last or size["growth_rate"]:
                demography.add_population_parameters_change(start, population=population, **size)
            last = size
    demography.add_population(initial_size=history.ancestor[0].theta / _THETA_PER_DIPLOID)
    for younger, older in pairwise(history.ancestor):
        diploids = older.theta / _THETA_PER_DIPLOID
        demography.add_population_parameters_change(
            younger.end, population=2, initial_size=diploids
        )
    demography.set_migration_rate(0, 1, today.migration_1)
    demography.set_migration_rate(1, 0, today.migration_2)
    for young, old in pairwise(history.descendants):
        if (old.migration_1, old.migration_2) != (young.migration_1, young.migration_2):
            demography.add_migration_rate_change(young.end, rate=old.migration_1, source=0, dest=1)
            demography.add_migration_rate_change(young.end, rate=old.migration_2, source=1, dest=0)
    # msprime does not accept a split at time 0.
    demography.add_population_split(max(starts[-1], 1e-300), derived=[0, 1], ancestral=2)
    demography.sort_events()
    return demography


def _size(epoch: Epoch, population: int, start: float) -> dict[str, float]:
    theta = (epoch.theta_1, epoch.theta_2)[population]
    ratio = (epoch.size_ratio_1, epoch.size_ratio_2)[population]
    growth = -math.log(ratio) / (epoch.end - start) if epoch.end > start else 0
    return {"initial_size": theta / _THETA_PER_DIPLOID, "growth_rate": growth}


@lru_cache(maxsize=4096)
def _mutation_model(
    kappa: float, frequencies: tuple[float, ...]
) -> tuple[float, msprime.MatrixMutationModel]:
    """Give the rate of events and the HKY model for msprime.

    msprime's own HKY model counts silent events in its rate, and rounds some rates to below zero.
    """
    rate, jump = uniformized(hky_rates(kappa, frequencies))
    return float(rate), msprime.MatrixMutationModel(list(BASES), frequencies, jump)
