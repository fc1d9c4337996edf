"""Pairs with one mitochondrial gene from msprime, each with a complication that the family lacks.

Time is in substitutions per site, so a population of theta has the haploid size theta / 2.
"""

from collections.abc import Callable
from typing import NamedTuple

import msprime
import numpy as np
from scripts.verification.messy_pairs import COMPLICATIONS as OF_MANY_LOCI
from scripts.verification.messy_pairs import Pair, between, plain

from dpplib.curves.gene_trees.data_sets import calls_of
from dpplib.model.layout import Alignment
from dpplib.simulate.msprime_engine import mutated
from dpplib.summaries.sequences import Sequences

GENE = Alignment("pair", "gene", 10, 10, 900, 12.0, (0.33, 0.28, 0.13, 0.26))


class Scenario(NamedTuple):
    demography: msprime.Demography
    homes: list[str]  # where each sequence is really from
    site_rates: np.ndarray | None = None
    misread: int = 0  # sites of the first sequence


def _homes(pair: Pair) -> list[str]:
    return ["one"] * pair.animals[0] + ["two"] * pair.animals[1]


def isolated(pair: Pair, rng: np.random.Generator) -> Scenario:
    return Scenario(plain(pair), _homes(pair))


def _admixture(pair: Pair, rng: np.random.Generator) -> Scenario:
    return Scenario(OF_MANY_LOCI["a pulse of admixture"](pair, rng).demography, _homes(pair))


def _migrant(pair: Pair, rng: np.random.Generator) -> Scenario:
    homes = _homes(pair)
    moved = rng.integers(len(homes))
    homes[moved] = "two" if homes[moved] == "one" else "one"
    return Scenario(plain(pair), homes)


def _swapped_labels(pair: Pair, rng: np.random.Generator) -> Scenario:
    return Scenario(plain(pair), ["two", *_homes(pair)[1:-1], "one"])


def _sweep(pair: Pair, rng: np.random.Generator) -> Scenario:
    """A gene that does not recombine is swept whole: all its lineages meet at that moment."""
    demography = plain(pair)
    demography.add_simple_bottleneck(rng.uniform(0.02, 0.8) * pair.time, "one", proportion=1)
    return Scenario(demography, _homes(pair))


def _growth(pair: Pair, rng: np.random.Generator) -> Scenario:
    demography = plain(pair)
    for name, theta in zip(("one", "two"), pair.thetas, strict=False):
        start, factor = rng.uniform(0.1, 0.6) * pair.time, between(rng, 3, 100)
        demography[name].initial_size = theta / 2 * factor
        demography[name].growth_rate = np.log(factor) / start
        demography.add_population_parameters_change(start, growth_rate=0, population=name)
    return Scenario(demography, _homes(pair))


def _structure(pair: Pair, rng: np.random.Generator) -> Scenario:
    homes = _homes(pair)
    homes[: pair.animals[0] : 2] = ["other_deme"] * len(homes[: pair.animals[0] : 2])
    return Scenario(OF_MANY_LOCI["structure"](pair, rng).demography, homes)


def _third_lineage(pair: Pair, rng: np.random.Generator) -> Scenario:
    demography = plain(pair)
    demography.add_population(name="third", initial_size=pair.thetas[2] / 2)
    parted = pair.time * between(rng, 1.2, 5)
    demography.add_mass_migration(parted, source="third", dest="ancestor", proportion=1)
    return Scenario(demography, ["third", *_homes(pair)[1:]])


def _bad_read(pair: Pair, rng: np.random.Generator) -> Scenario:
    return Scenario(plain(pair), _homes(pair), misread=round(between(rng, 3, 30)))


def _codon_positions(pair: Pair, rng: np.random.Generator) -> Scenario:
    rates = np.array([between(rng, 1.5, 4), 1, between(rng, 5, 40)])
    return Scenario(plain(pair), _homes(pair), np.resize(rates / rates.mean(), pair.sites))


def _flowing(pair: Pair, moves: float, share_of_time: float) -> Scenario:
    demography, duration = plain(pair), share_of_time * pair.time * (1 - 1e-9)
    demography.set_symmetric_migration_rate(["one", "two"], moves / duration)
    demography.add_migration_rate_change(duration, rate=0)
    return Scenario(demography, _homes(pair))


Complication = Callable[[Pair, np.random.Generator], Scenario]

COMPLICATIONS: dict[str, Complication] = {
    "a pulse of admixture": _admixture,
    "a first-generation migrant": _migrant,
    "two swapped labels": _swapped_labels,
    "a sweep": _sweep,
    "growth": _growth,
    "structure": _structure,
    "a sequence from a third lineage": _third_lineage,
    "a bad read": _bad_read,
    "codon positions": _codon_positions,
}
A_DOZEN: dict[str, Complication] = COMPLICATIONS | {
    "none": isolated,
    "constant gene flow": lambda pair, rng: _flowing(pair, between(rng, 0.3, 2), 1),
    "secondary contact": lambda pair, rng: _flowing(pair, between(rng, 0.1, 0.5), 0.05),
}


def simulate_gene(pair: Pair, scenario: Scenario, rng: np.random.Generator) -> Sequences:
    scenario.demography.sort_events()
    trees = msprime.sim_ancestry(
        [msprime.SampleSet(1, home) for home in scenario.homes],
        demography=scenario.demography,
        ploidy=1,
        sequence_length=pair.sites,
        random_seed=rng.integers(1, 2**31),
    )
    row = GENE._replace(length=pair.sites)
    calls = calls_of(
        mutated(trees, row, int(rng.integers(1, 2**31)), scenario.site_rates), row, rng
    )
    misread = rng.choice(pair.sites, scenario.misread, replace=False)
    bases = np.log2(calls[0, misread]).astype(int) + rng.integers(1, 4, scenario.misread)
    calls[0, misread] = 1 << bases % 4
    return Sequences(calls, [f"s{number}" for number in range(len(calls))], np.zeros(0, int))
