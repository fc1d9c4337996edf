"""Averaged curves on histories that others fitted to real species, from stdpopsim's catalogue.

The catalogue is that of Adrion et al. (2020). It needs `pip install stdpopsim==0.3.0`.
"""

import copy
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from scripts.verification.cache import table
from scripts.verification.histories import analysed, design_for
from scripts.verification.messy_pairs import Pair, Scenario, counted, simulate_calls

from dpplib.model.demography import Demography
from dpplib.model.distributions import lognormal

LOCI, SITES, ANIMALS = 20_000, 150, (5, 5)
TIME, DEMOGRAPHY = lognormal(0.0003, 2), Demography(lognormal(0.002, 1.7), locus_rates=False)


class Split(NamedTuple):
    species: str
    model: str
    first: str
    second: str
    generations: int  # since the two populations' lineages parted, in that model


# The family was chosen with these in view.
SEEN = (
    Split("PanTro", "BonoboGhost_4K19", "western", "central", 28_000),
    Split("PanTro", "BonoboGhost_4K19", "central", "bonobo", 79_600),
    Split("GorGor", "GorillaGhost_5P23", "western_lowland", "mountain", 50_815),
    Split("GorGor", "GorillaGhost_5P23", "eastern_lowland", "mountain", 792),
    Split("PonAbe", "TwoSpecies_2L11", "Bornean", "Sumatran", 20_157),
    Split("DroMel", "OutOfAfrica_2L06", "AFR", "EUR", 158_000),
    Split("OrySat", "BottleneckMigration_3C07", "RUF", "IND", 12_000),
    Split("HomSap", "OutOfAfrica_3G09", "CEU", "CHB", 848),
    Split("HomSap", "OutOfAfrica_3G09", "YRI", "CEU", 5600),
    Split("HomSap", "OutOfAfrica_2T12", "AFR", "EUR", 2040),
    Split("AnaPla", "MallardBlackDuck_2L19", "Mallard", "Black_duck", 158_076),
)
FRESH = (
    Split("CanFam", "EarlyWolfAdmixture_6F14", "BSJ", "DNG", 12_795),
    Split("CanFam", "EarlyWolfAdmixture_6F14", "ISW", "CRW", 13_389),
    Split("CanFam", "EarlyWolfAdmixture_6F14", "BSJ", "CHW", 14_874),
    Split("CanFam", "EarlyWolfAdmixture_6F14", "CRW", "GLJ", 398_262),
    Split("GorGor", "GorillaGhost_5P23", "cross_river", "western_lowland", 23_911),
    Split("OrySat", "BottleneckMigration_3C07", "RUF", "TRJ", 12_000),
    Split("HomSap", "AncientEurasia_9K19", "Sardinian", "Han", 2016),
    Split("HomSap", "AncientEurasia_9K19", "Mbuti", "Han", 3832),
    Split("HomSap", "OutOfAfrica_4J17", "CHB", "JPT", 310),
    Split("HomSap", "PapuansOutOfAfrica_10J19", "CHB", "Papuan", 1784),
)
SPLITS = (*SEEN, *FRESH)


def of_a_species(number: int, seed: int) -> dict[str, Any]:
    split, rng = SPLITS[number], np.random.default_rng([7, number, seed])
    catalogue = import_module("stdpopsim")  # late: only this part needs it
    model = catalogue.get_species(split.species).get_demographic_model(split.model)
    pair = Pair(split.generations * model.mutation_rate, (), LOCI, ANIMALS, SITES, absent=0)
    scenario = Scenario(
        copy.deepcopy(model.model),
        homes=((split.first,), (split.second,)),
        mutation_rate=model.mutation_rate,
    )
    design = replace(design_for(LOCI), time=TIME, demography=DEMOGRAPHY, seed=seed)
    found = analysed(design, counted(pair, simulate_calls(pair, scenario, rng)))
    over_truth = {
        f"{name} {end}": found[f"{name} {end}"] / pair.time
        for name in ("averaged", "stated")
        for end in ("median", "lower", "upper")
    }
    names = {"model": split.model, "pair": f"{split.first}, {split.second}", "seed": seed}
    return names | {"fresh": split in FRESH} | over_truth


def real_species(pool: Executor) -> Iterator[str]:
    """Times are multiples of the true one."""
    found = table(pool, of_a_species, ((i, seed) for seed in (1, 2) for i in range(len(SPLITS))))
    for name in ("averaged", "stated"):
        found[f"{name} covers"] = (found[f"{name} lower"] <= 1) & (found[f"{name} upper"] >= 1)
    yield found.sort_values(["fresh", "model", "pair"]).round(2).to_string(index=False)
    found["fold"] = found["averaged upper"] / found["averaged lower"]
    how = {"averaged covers": ["sum", "size"], "stated covers": "sum", "fold": "median"}
    yield found.groupby("fresh").agg(how).round(2).to_string()
