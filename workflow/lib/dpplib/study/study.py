"""A study as the rest of the package sees it: read, checked and free of file formats."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from dpplib.model.clock import Clock, TimeUnit
from dpplib.model.history_family import HistoryFamily
from dpplib.model.layout import Layout
from dpplib.model.model import Model
from dpplib.sites.pair_data import Diversity, PairData, StudySites
from dpplib.study_files.settings import Settings
from dpplib.summaries.allele_filter import AlleleFilter


@dataclass(frozen=True, eq=False)
class Study:
    """A checked study. `models` holds its priors by name, main first, with one layout and unit."""

    name: str
    models: Mapping[str, Model]
    time_unit: TimeUnit = "coalescent"
    settings: Settings = field(default_factory=Settings)
    observed: np.ndarray | None = None  # (alignments, STATISTICS); None if not read
    has_statistics_table: bool = False  # whether those were given, and not computed from files
    as_read: Mapping[str, np.ndarray] = field(default_factory=dict)  # by alignment: its file, ...
    pair_data: Mapping[str, PairData] = field(default_factory=dict)  # of pairs read from files
    # From those, for the jobs that have no sites:
    allele_filters: Mapping[str, AlleleFilter] = field(default_factory=dict)
    assumed_linkage: Mapping[str, float] = field(default_factory=dict)
    pairs_with_pca: tuple[str, ...] = ()
    diversities: Mapping[str, Diversity] = field(default_factory=dict)  # if constant sites count
    excluded: Mapping[str, list[str]] = field(default_factory=dict)  # "samples" and "loci", if any
    reading: Mapping[str, str] = field(default_factory=dict)  # `genotypes` and `missing`, as used
    checksums: Mapping[str, str] = field(default_factory=dict)  # SHA-256 of each file read
    # Pairs whose curves come from the likelihood, each with a hash of its sites if they were read.
    likelihood_pairs: Mapping[str, str] = field(default_factory=dict)
    # Those of them that are averaged over the `family`, each with a hash of its genotypes.
    averaged_pairs: Mapping[str, str] = field(default_factory=dict)
    # Pairs whose curves come from gene trees, each with a hash of its sequences if they were read.
    gene_tree_pairs: Mapping[str, str] = field(default_factory=dict)
    family: HistoryFamily = field(default_factory=HistoryFamily)
    stating_key: str = ""  # one by which the priors state a history of their own
    clock: Clock = field(default_factory=Clock)
    priors_from_data: bool = False
    resolution: float | None = None  # closer splits count as one pulse
    periods: Mapping[str, list[float]] = field(default_factory=dict)  # each from young to old
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def model(self) -> Model:
        return next(iter(self.models.values()))

    @property
    def layout(self) -> Layout:
        return self.model.layout

    @property
    def simulated_pairs(self) -> list[int]:
        """The places of the pairs whose curves are learned from simulations."""
        exact = {*self.likelihood_pairs, *self.gene_tree_pairs}
        return [i for i, pair in enumerate(self.layout.pairs) if pair not in exact]

    @property
    def has_lineage_rates(self) -> bool:
        """Whether to try unequal mutation rates, which matter once curves are narrow."""
        return bool(self.likelihood_pairs) and self.model.n_pairs > 1

    @property
    def sites(self) -> StudySites:
        exact = [*self.likelihood_pairs, *self.gene_tree_pairs]
        pairs = [pair for pair in exact if pair in self.pair_data]
        loci = [self.layout.loci_of(pair) for pair in pairs]
        data = [
            self.pair_data[pair]._replace(samples=None, sequences=None)
            if pair in self.likelihood_pairs
            else self.pair_data[pair]._replace(samples=None)
            for pair in pairs
        ]
        return StudySites(pairs, data, loci)

    @property
    def dispersion_scale(self) -> float:
        """Multiplies variance / mean of times to give D_T, whose threshold is not for years."""
        if self.time_unit in ("coalescent", "substitutions"):
            return 1.0
        return self.model.substitutions_per_time / self.model.demography.theta.mean
