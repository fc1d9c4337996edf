"""The example study of `dpplib init --trees`: three taxa on four islands, with known times."""

from pathlib import Path
from typing import Any, NamedTuple

import msprime
import numpy as np
import pandas as pd

from dpplib.examples.vcfs import SITES, vcf_file
from dpplib.text.tsv import to_tsv

_LOCI, _ANIMALS = 2000, 3  # animals of each population
_SUBSTITUTIONS_PER_YEAR = 5e-9  # as in trees.yaml
_THETAS = 0.0015, 0.004  # Each branch's is drawn between these.
_ISLANDS = ("east", "north", "south", "west")
_YOUNG, _MIDDLE, _OLD = 200_000, 600_000, 1_800_000


class _Truth(NamedTuple):
    """A split, which joins the lineages that two islands are on."""

    taxon: str
    island_1: str
    island_2: str
    years: int

    @property
    def name(self) -> str:
        return f"{self.taxon}.{self.island_1}.{self.island_2}"


_TRUTHS = (
    _Truth("gecko", "east", "north", _YOUNG),
    _Truth("gecko", "south", "west", _MIDDLE),
    _Truth("gecko", "east", "south", _OLD),
    _Truth("skink", "east", "north", _YOUNG),
    _Truth("skink", "east", "south", _MIDDLE),
    _Truth("skink", "east", "west", _OLD),
    _Truth("frog", "south", "west", _MIDDLE),
    _Truth("frog", "east", "north", _MIDDLE),
    _Truth("frog", "east", "south", 1_100_000),
)


def tree_example_files(seed: int) -> dict[str, bytes]:
    rng = np.random.default_rng(seed)
    files = {"study.yaml": Path(__file__).with_suffix(".yaml").read_bytes()}
    for taxon in dict.fromkeys(truth.taxon for truth in _TRUTHS):
        files[f"data/{taxon}.vcf"] = _vcf(taxon, rng)
    truths = pd.DataFrame([(one.name, one.years) for one in _TRUTHS], columns=["pair", "years"])
    return files | {"truth.tsv": to_tsv(truths)}


def _vcf(taxon: str, rng: np.random.Generator) -> bytes:
    genealogies = msprime.sim_ancestry(
        dict.fromkeys(_ISLANDS, 2 * _ANIMALS),
        demography=_demography(taxon, rng),
        ploidy=1,
        sequence_length=SITES,
        num_replicates=_LOCI,
        random_seed=rng.integers(1, 2**31),
    )

    def simulate() -> Any:
        return msprime.sim_mutations(next(genealogies), rate=1, random_seed=rng.integers(1, 2**31))

    samples = [f"{taxon}{i + 1}_{island}" for island in _ISLANDS for i in range(_ANIMALS)]
    return vcf_file([f"{taxon}{locus + 1}" for locus in range(_LOCI)], samples, simulate, rng)


def _demography(taxon: str, rng: np.random.Generator) -> msprime.Demography:
    """Time is in substitutions per site, so the haploid size for a theta is theta / 2."""
    demography, lineages = msprime.Demography(), {island: island for island in _ISLANDS}
    for island in _ISLANDS:
        demography.add_population(name=island, initial_size=rng.uniform(*_THETAS) / 2)
    for truth in (truth for truth in _TRUTHS if truth.taxon == taxon):
        ancestor = f"{truth.island_1}_{truth.island_2}"
        demography.add_population(name=ancestor, initial_size=rng.uniform(*_THETAS) / 2)
        derived = [lineages[truth.island_1], lineages[truth.island_2]]
        time = truth.years * _SUBSTITUTIONS_PER_YEAR
        demography.add_population_split(time, derived=derived, ancestral=ancestor)
        lineages[truth.island_1] = ancestor
    return demography
