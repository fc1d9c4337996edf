"""What averaging over histories learns of a pair, besides its curve."""

from typing import NamedTuple

import numpy as np

from dpplib.model.history import Histories
from dpplib.model.history_family import BETWEEN_THE_TWO, GENE_FLOW


class HistoryShare(NamedTuple):
    """One history's part in an averaged curve, were the pair analysed alone."""

    sizes: str
    gene_flow: str
    prior: float
    posterior: float
    median: float  # of the time, under this history
    lower: float  # 95% lie between this and `upper`
    upper: float


class Misfit(NamedTuple):
    """How far the history that fits best misses the spectrum."""

    chi_square: float
    by_chance: float  # what 95% of the pairs that fit stay under
    p_value: float
    divisor: float  # of the log likelihood, to allow for it


class PairHistories(NamedTuple):
    """How probable each history of the family is, by sites or by gene trees."""

    shares: list[HistoryShare]
    best: Histories  # one typical case of the most probable history

    @property
    def most_probable(self) -> HistoryShare:
        return max(self.shares, key=lambda share: share.posterior)

    @property
    def p_gene_flow(self) -> float:
        """Between the two populations."""
        return sum(one.posterior for one in self.shares if one.gene_flow in BETWEEN_THE_TWO)

    @property
    def p_unsampled(self) -> float:
        return sum(one.posterior for one in self.shares if GENE_FLOW[one.gene_flow].from_unsampled)

    @property
    def p_size_change(self) -> float:
        return sum(one.posterior for one in self.shares if one.sizes != "constant")


class HistoryAverage(NamedTuple):
    """What averaging the likelihood of sites learned of a pair, besides its time."""

    histories: PairHistories
    fitted: Histories  # draws from the posterior, each with its `miscalls` and `paralogs`
    miscalls: np.ndarray
    paralogs: np.ndarray
    inbreeding: list[float]  # each population's F
    misfit: Misfit
