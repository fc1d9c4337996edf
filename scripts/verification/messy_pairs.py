"""RADseq pairs from msprime, each with a complication of its history or its calls.

Time is in substitutions per site, so a population of theta has the haploid size theta / 2.
"""

from collections.abc import Callable
from typing import NamedTuple

import msprime
import numpy as np

from dpplib.sites.counting import count_sites
from dpplib.summaries.sites import SiteCounts, one_after_another

SITES = 90  # of a locus
LONG = 180


class Pair(NamedTuple):
    time: float
    thetas: tuple[float, float, float]  # of the two populations, and of their ancestor
    loci: int
    animals: tuple[int, int]
    sites: int = SITES
    absent: float = 0.2  # the share of the loci that each animal lacks


class Faults(NamedTuple):
    """What goes wrong between the genealogies and the calls."""

    hot_share: float = 0  # of the sites
    hot_rate: float = 1  # over that of the others
    miscalls: float = 0  # of the gene copies
    inbreeding: tuple[float, float] = (0, 0)
    merged_loci: float = 0  # the share that holds a second locus, with genealogy and all
    merged_distance: float = 0  # between the two
    heterozygous_sites: float = 0  # the share at which every animal is one
    paralog_reads: float = 1  # the chance that an animal has reads of the second locus, at either
    noisy_sites: float = 0  # the share at which a fifth of the animals have one false base
    unsure_heterozygotes: float = 0  # the share that is written as N
    stray_miscalls: float = 0  # the share of the sites with an N and a false heterozygote


class Scenario(NamedTuple):
    demography: msprime.Demography
    faults: Faults = Faults()
    homes: tuple[tuple[str, ...], tuple[str, ...]] = (("one",), ("two",))  # animals come in turn
    mutation_rate: float | None = None  # if the demography is of diploids, and in generations
    long_loci: int = 0  # so many of the loci are LONG times as long as the others


def plain(pair: Pair) -> msprime.Demography:
    demography = msprime.Demography()
    for name, theta in zip(("one", "two", "ancestor"), pair.thetas, strict=True):
        demography.add_population(name=name, initial_size=theta / 2)
    demography.add_population_split(pair.time, derived=["one", "two"], ancestral="ancestor")
    return demography


def between(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _passing_bottleneck(pair: Pair, rng: np.random.Generator) -> Scenario:
    demography = plain(pair)
    for name, theta in list(zip(("one", "two"), pair.thetas, strict=False))[: rng.integers(1, 3)]:
        start = rng.uniform(0.05, 0.7) * pair.time
        size = theta / 2 * between(rng, 0.03, 0.3)
        demography.add_population_parameters_change(start, initial_size=size, population=name)
        end = start + rng.uniform(0.05, 0.25) * pair.time
        demography.add_population_parameters_change(end, initial_size=theta / 2, population=name)
    return Scenario(demography)


def _wandering_sizes(pair: Pair, rng: np.random.Generator) -> Scenario:
    demography = plain(pair)
    for name, theta in zip(("one", "two"), pair.thetas, strict=False):
        for time in rng.uniform(0, pair.time, 4):
            size = theta / 2 * rng.lognormal(0, 0.8)
            demography.add_population_parameters_change(time, initial_size=size, population=name)
    return Scenario(demography)


def _recent_boom_or_crash(pair: Pair, rng: np.random.Generator) -> Scenario:
    demography = plain(pair)
    for name, theta in zip(("one", "two"), pair.thetas, strict=False):
        start, factor = rng.uniform(0.1, 0.6) * pair.time, between(rng, 0.1, 30)
        demography[name].initial_size = theta / 2 * factor
        demography[name].growth_rate = np.log(factor) / start
        demography.add_population_parameters_change(start, growth_rate=0, population=name)
    return Scenario(demography)


def _admixture(pair: Pair, rng: np.random.Generator) -> Scenario:
    demography, (into, source) = plain(pair), rng.permutation(["one", "two"]).tolist()
    time, share = rng.uniform(0.02, 0.6) * pair.time, between(rng, 0.02, 0.3)
    demography.add_mass_migration(time, source=into, dest=source, proportion=share)
    return Scenario(demography)


def _structure(pair: Pair, rng: np.random.Generator) -> Scenario:
    demography, size = plain(pair), pair.thetas[0] / 4
    demography["one"].initial_size = size
    demography.add_population(name="other_deme", initial_size=size)
    demography.set_symmetric_migration_rate(["one", "other_deme"], between(rng, 0.5, 10) / size / 2)
    joined = pair.time * (1 - 1e-9)
    demography.add_mass_migration(joined, source="other_deme", dest="one", proportion=1)
    demography.add_migration_rate_change(joined, rate=0)
    return Scenario(demography, homes=(("one", "other_deme"), ("two",)))


def _third_population(pair: Pair, rng: np.random.Generator) -> Scenario:
    demography = plain(pair)
    demography.add_population(name="unsampled", initial_size=pair.thetas[2] / 2)
    demography.set_migration_rate("one", "unsampled", between(rng, 0.02, 0.3) / pair.thetas[0])
    parted = pair.time * rng.uniform(1.2, 3)
    demography.add_mass_migration(parted, source="unsampled", dest="ancestor", proportion=1)
    return Scenario(demography)


def _with(faults: Callable[[np.random.Generator], Faults]) -> Callable[..., Scenario]:
    return lambda pair, rng: Scenario(plain(pair), faults(rng))


COMPLICATIONS: dict[str, Callable[[Pair, np.random.Generator], Scenario]] = {
    "a passing bottleneck": _passing_bottleneck,
    "sizes that wander": _wandering_sizes,
    "a recent boom or crash": _recent_boom_or_crash,
    "a pulse of admixture": _admixture,
    "structure": _structure,
    "a third population": _third_population,
    "hot sites": _with(
        lambda r: Faults(hot_share=r.uniform(0.01, 0.05), hot_rate=r.uniform(5, 20))
    ),
    "miscalls": _with(lambda r: Faults(miscalls=between(r, 2e-5, 5e-4))),
    "too few heterozygotes": _with(lambda r: Faults(inbreeding=tuple(r.uniform(0.05, 0.5, 2)))),
    "paralogs": _with(
        lambda r: Faults(merged_loci=r.uniform(0.01, 0.05), merged_distance=r.uniform(0.02, 0.06))
    ),
    "stray missing calls": _with(
        lambda r: Faults(
            unsure_heterozygotes=r.uniform(0, 0.05), stray_miscalls=between(r, 2e-4, 2e-3)
        )
    ),
    "partial paralogs": _with(
        lambda r: Faults(
            merged_loci=r.uniform(0.005, 0.03),
            merged_distance=r.uniform(0.02, 0.06),
            paralog_reads=r.uniform(0.4, 0.9),
        )
    ),
    "very unequal loci": lambda pair, rng: Scenario(plain(pair), long_loci=rng.integers(1, 30)),
}


def simulate_calls(pair: Pair, scenario: Scenario, rng: np.random.Generator) -> np.ndarray:
    """Simulate each animal's call (animals, sites), as dpplib holds them: a bit for each base."""
    faults, animals = scenario.faults, sum(pair.animals)
    bases = _bases(pair, scenario, pair.loci, rng).reshape(animals, 2, pair.loci, pair.sites)
    is_inbred = (
        rng.random((animals, pair.loci)) < np.repeat(faults.inbreeding, pair.animals)[:, None]
    )
    bases[:, 1][is_inbred] = bases[:, 0][is_inbred]
    if merged := round(faults.merged_loci * pair.loci):
        second = _bases(pair, scenario, merged, rng).reshape(animals, 2, merged, pair.sites)[:, 0]
        second = second + (rng.random((merged, pair.sites)) < faults.merged_distance)
        is_read = rng.random((animals, merged, 1)) < faults.paralog_reads
        bases[:, 1, :merged] = np.where(is_read, second, bases[:, 1, :merged])
    flat = bases.reshape(-1)
    wrong = rng.integers(flat.size, size=rng.poisson(faults.miscalls * flat.size))
    flat[wrong] += rng.integers(1, 4, len(wrong), np.uint8)
    for share, chance in (
        (faults.heterozygous_sites, faults.paralog_reads),
        (faults.noisy_sites, 0.2),
    ):
        is_false = rng.random((pair.loci, pair.sites)) < share
        bases[:, 0, is_false] = 0
        bases[:, 1, is_false] = rng.random((animals, is_false.sum())) < chance
    calls = (1 << bases[:, 0] % 4) | (1 << bases[:, 1] % 4)
    _add_stray_calls(calls.reshape(animals, -1), faults, rng)
    calls[rng.random((animals, pair.loci)) < pair.absent] = 0
    return calls.reshape(animals, -1)


def _add_stray_calls(calls: np.ndarray, faults: Faults, rng: np.random.Generator) -> None:
    animal, site = np.nonzero(calls & (calls - 1))
    unsure = rng.random(len(site)) < faults.unsure_heterozygotes
    calls[animal[unsure], site[unsure]] = 0
    sites = np.flatnonzero(rng.random(calls.shape[1]) < faults.stray_miscalls)
    calls[rng.integers(len(calls), size=len(sites)), sites] = 0b0011
    calls[rng.integers(len(calls), size=len(sites)), sites] = 0


def counted(pair: Pair, calls: np.ndarray) -> SiteCounts:
    first, second = np.split(calls, [pair.animals[0]])
    starts = np.arange(pair.loci) * pair.sites
    return count_sites(first, second, starts, diploid=True, missing="by_site").sites


def simulate_sites(pair: Pair, scenario: Scenario, rng: np.random.Generator) -> SiteCounts:
    """Simulate and count all the pair's loci, of which the last may be long."""
    short = pair._replace(loci=pair.loci - scenario.long_loci)
    long = pair._replace(loci=scenario.long_loci, sites=LONG * pair.sites)
    kinds = [kind for kind in (short, long) if kind.loci]
    parts = [counted(kind, simulate_calls(kind, scenario, rng)) for kind in kinds]
    return one_after_another(parts, [kind.loci for kind in kinds])


def _bases(pair: Pair, scenario: Scenario, loci: int, rng: np.random.Generator) -> np.ndarray:
    """Mutate msprime's genealogies by Jukes-Cantor: each change adds 1 to 3 to a base, modulo 4."""
    tips = 2 * sum(pair.animals)
    below, lengths = _genealogies(pair, scenario, loci, rng)
    faults = scenario.faults
    rates = np.where(
        np.arange(pair.sites) < np.ceil(faults.hot_share * pair.sites), faults.hot_rate, 1.0
    )
    branches = np.repeat(np.arange(lengths.size), rng.poisson(lengths.ravel() * pair.sites))
    sites = branches // lengths.shape[1] * pair.sites + rng.choice(
        pair.sites, len(branches), p=rates / rates.sum()
    )
    shifts, bases = (
        rng.integers(1, 4, len(sites), np.uint8),
        np.zeros((tips, loci * pair.sites), np.uint8),
    )
    for tip, of_tip in enumerate(bases):
        carries = below.reshape(-1, tips)[branches, tip]
        np.add.at(of_tip, sites[carries], shifts[carries])
    return bases


def _genealogies(
    pair: Pair, scenario: Scenario, loci: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """For each locus and branch: which tips lie below it, and its length."""
    samples = [
        msprime.SampleSet(2, population=homes[animal % len(homes)], ploidy=1)
        for homes, animals in zip(scenario.homes, pair.animals, strict=True)
        for animal in range(animals)
    ]
    scenario.demography.sort_events()
    replicates = msprime.sim_ancestry(
        samples,
        demography=scenario.demography,
        ploidy=2 if scenario.mutation_rate else 1,
        num_replicates=loci,
        random_seed=rng.integers(1, 2**31),
        record_provenance=False,
    )
    tips = 2 * len(samples)
    children, times = np.empty((loci, tips - 1, 2), int), np.empty((loci, 2 * tips - 1))
    for locus, trees in enumerate(replicates):  # the edges are in the order of their parents
        children[locus], times[locus] = trees.edges_child.reshape(-1, 2), trees.nodes_time
    below, lengths = np.zeros((*times.shape, tips), bool), np.zeros(times.shape)
    below[:, :tips], every = np.eye(tips), np.arange(loci)[:, None]
    for parent in range(tips, 2 * tips - 1):
        two = children[:, parent - tips]
        below[:, parent] = below[every, two].any(axis=1)
        lengths[every, two] = times[:, [parent]] - times[every, two]
    return below, lengths * (scenario.mutation_rate or 1)
