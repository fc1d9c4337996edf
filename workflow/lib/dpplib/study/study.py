"""A study as the rest of the package sees it: read, checked and free of file formats."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from dpplib.model.calibration import Calibration
from dpplib.model.clock import Clock, TimeUnit
from dpplib.model.history_family import GENE_TREE_FAMILY, HistoryFamily
from dpplib.model.layout import Layout
from dpplib.model.model import Model
from dpplib.model.size_change_family import SizeChangeFamily
from dpplib.sites.ledger import FileLedgers
from dpplib.sites.pair_data import DataHashes, Diversity, PairData
from dpplib.sites.taxa.abba_baba import Quartet
from dpplib.study_files.settings import Settings
from dpplib.summaries.sites import AlleleFilter
from dpplib.text.reading import abridge
from dpplib.text.words import listed

_MOST_NAMED = 6


@dataclass(frozen=True, eq=False)
class Study:
    """A checked study.

    `models` has a model for each named set of priors, the main one first. All have the same layout
    and unit of time.
    """

    name: str
    models: Mapping[str, Model]
    time_unit: TimeUnit = "coalescent"
    settings: Settings = field(default_factory=Settings)
    observed: np.ndarray | None = None  # (alignments, STATISTICS); None if not read
    has_statistics_table: bool = False  # Whether `observed` came from a table, not from sequences.
    # Columns for data.tsv, such as the file's name, with a value for each alignment.
    as_read: Mapping[str, np.ndarray] = field(default_factory=dict)
    ledgers: Sequence[FileLedgers] = ()  # for each row whose file was read
    pair_data: Mapping[str, PairData] = field(default_factory=dict)  # of pairs read from files
    quartets: Sequence[Quartet] = ()  # the tests for gene flow within trees
    # The next fields are taken from `pair_data`, for the jobs that don't load the sites.
    allele_filters: Mapping[str, AlleleFilter] = field(default_factory=dict)
    assumed_linkage: Mapping[str, float] = field(default_factory=dict)
    pairs_with_pca: tuple[str, ...] = ()
    # Only for pairs whose number of constant sites is known.
    diversities: Mapping[str, Diversity] = field(default_factory=dict)
    # The names that were left out, under the keys "samples" and "loci".
    excluded: Mapping[str, list[str]] = field(default_factory=dict)
    reading: Mapping[str, str] = field(default_factory=dict)  # `genotypes` and `missing`, as used
    checksums: Mapping[str, str] = field(default_factory=dict)  # SHA-256 of each file read
    # The name of the method that makes each pair's curve. Rejection has no curves.
    curve_methods: Mapping[str, str] = field(default_factory=dict)
    # By pair: the hashes of the data that its curve is made from.
    data_hashes: Mapping[str, DataHashes] = field(default_factory=dict)
    family: HistoryFamily = field(default_factory=HistoryFamily)  # for the likelihood of sites
    gene_tree_family: HistoryFamily = GENE_TREE_FAMILY
    may_average_gene_trees: bool = True  # This is false under `histories: {gene_trees: stated}`.
    size_change_family: SizeChangeFamily = field(default_factory=SizeChangeFamily)
    # The averaged pairs, in a copy of the study that fits them under the stated history only for
    # comparison.
    pairs_beside_an_average: tuple[str, ...] = ()
    is_other_programs: bool = False  # whether it is a config of msBayes or ecoevolity
    history_priors_set: tuple[str, ...] = ()  # the names under `histories: priors:`
    stating_key: str = ""  # A key of the priors that states a history, such as `migration`; or "".
    clock: Clock = field(default_factory=Clock)
    # With a calibration, the results are in years, but the models keep the prior's unit.
    calibration: Calibration | None = None
    imitates_run: bool = False  # whether to choose methods as `run` would, though without data
    curves_tested: str = ""  # For a validation, a sentence that says which curves it tests.
    priors_from_data: bool = False
    resolution: float | None = None  # Events with a smaller gap than this count as one pulse.
    # Each period's younger and older end.
    periods: Mapping[str, list[float]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def model(self) -> Model:
        return next(iter(self.models.values()))

    @property
    def layout(self) -> Layout:
        return self.model.layout

    @property
    def chooses_as_run(self) -> bool:
        """Whether methods are chosen as for real data. If not, a validation takes quick methods."""
        return self.observed is not None or self.imitates_run or self.settings.history == "averaged"

    def without(self, pairs: Collection[str]) -> Self:
        """Drop `pairs` from the models, for the tables of a posterior that lacks those pairs."""
        return replace(self, models={name: one.without(pairs) for name, one in self.models.items()})

    def named(self, pairs: Collection[str]) -> str:
        """Name some of the pairs in a message."""
        are_all = len(pairs) == self.model.n_pairs > 1
        return "all pairs" if are_all else ", ".join(abridge(pairs, _MOST_NAMED))

    def whose(self, pairs: Collection[str]) -> str:
        """Name some of the pairs in the methods of a paper, which must list every one."""
        return "each pair" if len(pairs) == self.model.n_pairs else listed(pairs, len(pairs))

    @property
    def dispersion_scale(self) -> float:
        """The factor that turns the variance / mean of the pairs' times into the dispersion D_T.

        The threshold for D_T is not meant for years or generations, so those are converted to
        coalescent units.
        """
        if self.time_unit in ("coalescent", "substitutions"):
            return 1.0
        return self.model.substitutions_per_time / self.model.demography.theta.mean
