"""One method applied to the observed data, or to simulated data sets."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from dpplib.pipeline.factorized import fewest_pair_draws, likelihood_designs
from dpplib.pipeline.rejection import prior_draws
from dpplib.simulate.engines import SeededModel
from dpplib.study.study import Study


@dataclass(frozen=True, eq=False)
class Truths:
    """The models that data sets are simulated under, and how many under each."""

    name: str
    models: Mapping[str, SeededModel]
    replicates: int


@dataclass(frozen=True, eq=False)
class Analysis:
    """A study under one method. Rejection averages over its priors; the other takes the first."""

    name: str
    study: Study
    truths: Truths | None = None  # None: the observed data

    @property
    def method(self) -> str:
        return self.study.settings.method


def settings_used(study: Study) -> dict[str, Any]:
    """Give the settings of the study's method, with the defaults filled in."""
    clock = {"clock": asdict(study.clock)} if study.clock.is_uncertain(study.time_unit) else {}
    settings = asdict(study.settings)
    if study.settings.method == "rejection":
        for key in ("pair_draws", "curves", "states", "linkage", "history"):
            del settings[key]
        return settings | {"draws": prior_draws(study)} | clock
    used = {key: settings[key] for key in ("method", "engine", "seed")}
    if study.simulated_pairs:
        used["pair_draws"] = fewest_pair_draws(study)
    if designs := likelihood_designs(study):
        used["likelihood_states"] = {pair: design.states for pair, design in designs.items()}
        used["linkage"] = settings["linkage"]
    if study.allele_filters:
        used["allele_filters"] = {pair: one._asdict() for pair, one in study.allele_filters.items()}
    if study.assumed_linkage:
        used["assumed_linkage"] = study.assumed_linkage
    if study.gene_tree_pairs:
        used["gene_tree_pairs"] = study.gene_tree_pairs
    if study.averaged_pairs:
        used["averaged_pairs"], used["histories"] = study.averaged_pairs, asdict(study.family)
    return used | clock
