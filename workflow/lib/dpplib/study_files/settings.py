"""The keys under `analysis` with their defaults, in a form that a job reads without pydantic."""

from dataclasses import dataclass

from dpplib.options import Curves, Engine, History, Linkage, Method
from dpplib.summaries.definitions import PAPER_STATISTICS


@dataclass(frozen=True)
class Settings:
    """How to analyse a study."""

    method: Method = "factorized"
    engine: Engine = "kernel"
    seed: int = 1
    pair_draws: int | None = None  # factorized: for each pair
    curves: Curves = "auto"  # factorized
    states: float | None = None  # likelihood curves; None: from the substitution model
    linkage: Linkage = "loci"  # likelihood curves
    history: History = "auto"  # gene trees and likelihood curves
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
