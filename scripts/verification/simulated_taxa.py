"""Taxa of several populations from msprime, as RADseq files.

Time is in substitutions per site, so a population of theta has the haploid size theta / 2.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import msprime
import numpy as np

from dpplib.model.clade import Clade

_GENOTYPES = np.array([list("AMRW"), list("MCSY"), list("RSGK"), list("WYKT")])

Times = Mapping[Clade, float]  # of each split


class Sampling(NamedTuple):
    loci: int
    sites: int  # of a locus
    animals: int  # of a population


def random_tree(populations: list[str], rng: np.random.Generator) -> Clade:
    clades = [Clade(name) for name in populations]
    while len(clades) > 1:
        children = tuple(clades.pop(rng.integers(len(clades))) for _ in range(2))
        clades.append(Clade(children=children))
    return clades[0]


def newick_of(clade: Clade) -> str:
    return f"({','.join(map(newick_of, clade.children))})" if clade.children else clade.name


def branch(clade: Clade) -> str:
    """Name the population that lived on the branch above the clade."""
    return "_".join(clade.tips)


def demography_of(tree: Clade, times: Times, thetas: Iterator[float]) -> msprime.Demography:
    """Give each branch the next of the `thetas`. The tips come first, in the tree's order."""
    demography = msprime.Demography()
    for name in (*tree.tips, *map(branch, tree.splits())):
        demography.add_population(name=name, initial_size=next(thetas) / 2)
    for clade in tree.splits():
        derived = list(map(branch, clade.children))
        demography.add_population_split(times[clade], derived=derived, ancestral=branch(clade))
    demography.sort_events()
    return demography


def time_between(one: str, other: str, times: Times) -> float:
    return min(time for clade, time in times.items() if {one, other} <= {*clade.tips})


def radseq_file(
    tree: Clade, demography: msprime.Demography, sampling: Sampling, rng: np.random.Generator
) -> str:
    """Write loci as ipyrad does. Each sample's name ends in its population."""
    names = [f"animal{i}_{tip}" for tip in tree.tips for i in range(sampling.animals)]
    demography.sort_events()
    genealogies = msprime.sim_ancestry(
        dict.fromkeys(tree.tips, 2 * sampling.animals),
        demography=demography,
        ploidy=1,
        sequence_length=sampling.sites,
        num_replicates=sampling.loci,
        random_seed=rng.integers(1, 2**31),
    )
    lines = []
    for locus, genealogy in enumerate(genealogies):
        mutated = msprime.sim_mutations(genealogy, rate=1, random_seed=rng.integers(1, 2**31))
        bases = np.tile(rng.integers(4, size=sampling.sites), (2 * len(names), 1))
        variable = mutated.sites_position.astype(int)
        bases[:, variable] = mutated.genotype_matrix(alleles=tuple("ACGT")).T
        for name, row in zip(names, _GENOTYPES[bases[::2], bases[1::2]], strict=True):
            lines.append(f"{name:30}{''.join(row)}")
        lines.append(f"{'//':30}{' ' * sampling.sites}|{locus}|")
    return "\n".join([*lines, ""])
