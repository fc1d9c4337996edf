"""A study as the rest of the package sees it: read, checked and free of file formats."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from dpplib.model.layout import Layout
from dpplib.model.model import Model
from dpplib.summaries.definitions import PAPER_STATISTICS
from dpplib.summaries.sites import SiteCounts

TimeUnit = Literal["coalescent", "substitutions", "generations", "years"]


@dataclass(frozen=True)
class Settings:
    """How to analyse a study."""

    method: Literal["factorized", "rejection"] = "factorized"
    engine: Literal["kernel", "msprime"] | None = None
    seed: int = 1
    pair_draws: int | None = None  # factorized: for each pair
    # The rest are for rejection.
    draws: int | None = None  # for each prior
    accept: int = 1000
    sorted: bool = False
    statistics: tuple[str, ...] = PAPER_STATISTICS
    moments: int = 1  # raw moments across a pair's loci, 1 to 4; 0: each alignment on its own
    standardize: int = 10_000  # the first draws, which give each statistic its scale
    glm_grid: int = 1000

    @property
    def ordered(self) -> bool:
        """Whether each estimate belongs to a given pair."""
        return self.method == "factorized" or not self.sorted


class PairData(NamedTuple):
    sites: SiteCounts  # loci are numbered as in the pair's alignments
    populations: tuple[str, str]
    animals: tuple[int, int]
    missing_calls: float  # their share
    constant_sites: bool  # False: only SNPs, of an unknown number of sites


@dataclass(frozen=True, eq=False)
class Study:
    """`models` holds the priors by name, the main one first; all share a layout and time unit."""

    name: str
    models: Mapping[str, Model]
    time_unit: TimeUnit = "coalescent"
    settings: Settings = field(default_factory=Settings)
    observed: np.ndarray | None = None  # (alignments, STATISTICS); None if not read
    as_read: Mapping[str, np.ndarray] = field(default_factory=dict)  # by alignment: its file, ...
    pair_data: Mapping[str, PairData] = field(default_factory=dict)  # of pairs read from files
    reading: Mapping[str, str] = field(default_factory=dict)  # `genotypes` and `missing`, as used
    checksums: Mapping[str, str] = field(default_factory=dict)  # SHA-256 of each file read
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def model(self) -> Model:
        return next(iter(self.models.values()))

    @property
    def layout(self) -> Layout:
        return self.model.layout

    @property
    def dispersion_scale(self) -> float:
        """Multiplies variance / mean of times to give D_T, whose threshold is not for years."""
        if self.time_unit in ("coalescent", "substitutions"):
            return 1.0
        return self.model.substitutions_per_time / self.model.demography.theta.mean
