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
    # The next five are for the factorized method.
    pair_draws: int | None = None  # The number of simulations of each pair.
    curves: Curves = "auto"
    # Likelihood curves take a site to have this many equally likely states. With None, the number
    # comes from the substitution model.
    states: float | None = None
    linkage: Linkage = "loci"  # Only likelihood curves use this.
    history: History = "auto"  # Gene trees and likelihood curves use this.
    # The rest are for rejection.
    draws: int | None = None  # The number of draws from each prior.
    accept: int = 1000  # PyMsBayes also keeps this many draws by default.
    sorted: bool = False
    statistics: tuple[str, ...] = PAPER_STATISTICS
    # The number of raw moments, 1 to 4, that summarize a statistic across a pair's loci. With 0,
    # each alignment keeps its own statistics. The default is that of dpp-msbayes.
    moments: int = 1
    # This many of the first draws give each statistic its scale, as by default in PyMsBayes.
    standardize: int = 10_000
    glm_grid: int = 1000  # PyMsBayes's grid for the GLM also has this many points by default.

    @property
    def ordered(self) -> bool:
        """Whether estimates can be assigned to named pairs, which sorting the pairs prevents."""
        return self.method == "factorized" or not self.sorted
