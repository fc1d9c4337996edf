"""All that a pair's likelihood curve depends on, but for its sites."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dpplib.model.demography import LOCUS_RATE_VARIANCE, Demography
from dpplib.model.distributions import Distribution
from dpplib.model.layout import Comparison
from dpplib.model.model import Model
from dpplib.model.substitution import effective_states
from dpplib.summaries.sites import NO_FILTER, AlleleFilter

MOST_COPIES = 200  # of one population: the cost grows with their cube
MOST_COPIES_WITH_MIGRATION = 20  # more are thinned to these, or rounding would show
MOST_COPIES_AVERAGED = 10  # more cost much, and the history limits the answer anyway
MOST_COPIES_OF_SIZE_CHANGE = 40  # if averaged: one population is cheap, and needs rare alleles
MOST_COPIES_COMPARED = 20  # for the stated history, where it is only shown beside an average

FEWEST_LOCI = 5  # with fewer, the linkage of sites can't be estimated at all

FEW_RATES, _RATES_POOLED = 3, 4.0  # with more, those within this factor are taken at their mean


@dataclass(frozen=True, eq=False)
class LikelihoodDesign:
    ploidies: np.ndarray  # by locus
    rates: np.ndarray
    states: float
    adjust_for_linkage: bool
    demography: Demography
    time: Distribution
    substitutions_per_time: float
    comparison: Comparison
    seed: int = 1
    allele_filter: AlleleFilter = NO_FILTER
    assumed_linkage: float = 1.0  # the log likelihood's divisor, if too few loci can't tell it
    most_copies: int = MOST_COPIES  # of a population; a larger sample is thinned

    @property
    def most_copies_averaged(self) -> int:
        is_split = self.comparison == Comparison.SPLIT
        return MOST_COPIES_AVERAGED if is_split else MOST_COPIES_OF_SIZE_CHANGE

    @classmethod
    def of(
        cls, model: Model, pair: int, states: float | None = None, linkage: str = "loci"
    ) -> Self:
        """Make one pair's design. Without `states`, the substitution models give their number."""
        rows = model.layout.alignments_of(pair)
        kappas, frequencies = [row.kappa for row in rows], [row.frequencies for row in rows]
        variance = LOCUS_RATE_VARIANCE if model.has_locus_rates else 0.0
        lengths = [row.length for row in rows]
        return cls(
            ploidies=np.array([row.ploidy for row in rows], float),
            rates=np.array([row.rate for row in rows], float),
            states=states or effective_states(kappas, frequencies, lengths, variance),
            adjust_for_linkage=linkage == "loci",
            demography=model.demography_of(pair),
            time=model.time,
            substitutions_per_time=model.substitutions_per_time,
            comparison=model.layout.comparisons[pair],
        )

    def with_few_rates(self, sites: np.ndarray) -> Self:
        """Pool loci of similar rate, by their numbers of `sites`, as each rate costs a spectrum.

        The spectrum is linear in the rate but for second hits, so the mean stands well for them.
        """
        if len(np.unique(self.rates)) <= FEW_RATES:
            return self
        bands = np.floor(np.log(self.rates / self.rates.min()) / np.log(_RATES_POOLED))
        _, pools = np.unique(self.ploidies + 1j * bands, return_inverse=True)
        weights = sites + 1e-9
        means = np.bincount(pools, weights * self.rates) / np.bincount(pools, weights)
        return replace(self, rates=means[pools])
