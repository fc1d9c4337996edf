"""What averaging over histories learns of a pair, besides its curve."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from dpplib.model.courses import BETWEEN_THE_TWO, GENE_FLOW
from dpplib.model.history import Histories
from dpplib.model.history_priors import MOST_ARTEFACTS
from dpplib.model.size_change_family import NO_CHANGE

LIKELY_CHANGE = 0.75  # the probability above which a change of size counts as an event


class HistoryShare(NamedTuple):
    """One history's probability and time in an averaged curve, for the pair analysed alone."""

    sizes: str
    gene_flow: str
    prior: float
    posterior: float
    median: float  # the posterior median of the time under this history
    lower: float  # `lower` and `upper` bound the central 95% of that posterior.
    upper: float
    p_size_change: float  # the probability of a size change under this history


class Faults(NamedTuple):
    """The rates of calling errors that are fitted along with a history, as arrays (cases,)."""

    miscalls: np.ndarray
    paralogs: np.ndarray
    paralog_reads: np.ndarray
    noisy_sites: np.ndarray
    lost_singletons: np.ndarray

    @classmethod
    def of(cls, values: Mapping[str, np.ndarray]) -> Self:
        """Extract the error rates from all parameters. Not every family has the last three."""
        ones = np.ones_like(values["miscalls"])
        return cls(
            miscalls=np.minimum(values["miscalls"], MOST_ARTEFACTS),
            paralogs=np.minimum(values["paralogs"], MOST_ARTEFACTS),
            paralog_reads=values.get("paralog_reads", ones),
            noisy_sites=np.minimum(values.get("noisy_sites", 0 * ones), MOST_ARTEFACTS),
            lost_singletons=values.get("lost_singletons", 0 * ones),
        )


class Misfit(NamedTuple):
    """The lack of fit between the observed spectrum and the history that fits it best."""

    chi_square: float
    by_chance: float  # the 95% quantile of the chi-square for a pair that fits
    p_value: float
    divisor: float  # The log likelihood is divided by this to allow for the lack of fit.


class PairHistories(NamedTuple):
    """The posterior over a family's histories, from the likelihood of sites or from gene trees."""

    shares: list[HistoryShare]
    best: Histories  # one typical case of the most probable history
    # (draws, 2): 4 N m into each population, given gene flow. There may be no draws.
    migration: np.ndarray

    @property
    def most_probable(self) -> HistoryShare:
        return max(self.shares, key=lambda share: share.posterior)

    @property
    def p_gene_flow(self) -> float:
        """The posterior probability of gene flow between the pair's two populations."""
        return sum(one.posterior for one in self.shares if one.gene_flow in BETWEEN_THE_TWO)

    @property
    def p_unsampled(self) -> float:
        return sum(one.posterior for one in self.shares if GENE_FLOW[one.gene_flow].from_unsampled)

    @property
    def p_size_change(self) -> float:
        return sum(one.posterior * one.p_size_change for one in self.shares if one.posterior)

    @property
    def p_more_into_1(self) -> float:
        """The probability, given gene flow, that 4 N m is greater into population 1 than 2."""
        into_1, into_2 = self.migration.T
        return float(np.mean(into_1 > into_2)) if len(into_1) else np.nan


class HistoryAverage(NamedTuple):
    """What averaging the likelihood of sites learned of a pair, besides its time."""

    histories: PairHistories
    fitted: Histories  # draws from the posterior, each with its `faults`
    faults: Faults
    inbreeding: list[float]  # each population's F
    misfit: Misfit
    stray_snps: float  # the share of the variable sites that was left out for a stray missing call


class SizeChangeAverage(NamedTuple):
    """What averaging learned of a population's size, besides the time of its change."""

    posteriors: dict[str, float]  # the posterior probability of each kind of change
    factors: np.ndarray  # draws of today's size over that before, given a change
    thetas: np.ndarray  # draws of today's theta
    fitted: Histories  # draws under the most probable kind of change, each with its `faults`
    faults: Faults
    inbreeding: float
    misfit: Misfit

    @property
    def p_change(self) -> float:
        return 1 - self.posteriors.get(NO_CHANGE, 0)

    @property
    def has_changed(self) -> bool:
        return self.p_change > LIKELY_CHANGE
