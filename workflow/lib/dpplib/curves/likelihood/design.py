"""Everything that a pair's likelihood curve depends on, except for its sites."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dpplib.model.demography import LOCUS_RATE_VARIANCE, Demography
from dpplib.model.distributions import Distribution
from dpplib.model.layout import Comparison
from dpplib.model.model import Model
from dpplib.model.substitution import effective_states
from dpplib.summaries.sites import NO_FILTER, AlleleFilter

# Each MOST_COPIES constant limits the gene copies of one population, and a larger sample is
# subsampled. The first is set by cost, which grows with the cube of the copies.
MOST_COPIES = 200
# With more copies, the moment equations for gene flow would show rounding error.
MOST_COPIES_WITH_MIGRATION = 20
# Under averaging, more copies cost much and add little, because uncertainty about the history
# limits the answer (docs/histories.md).
MOST_COPIES_AVERAGED = 10
# An averaged size change keeps more copies, because one population is cheap to compute and its
# signal lies in rare alleles.
MOST_COPIES_OF_SIZE_CHANGE = 40
# This limit applies to a fit of the stated history that is only shown beside an averaged one.
MOST_COPIES_COMPARED = 20

# With fewer loci, the variance among loci is too noisy to estimate the effect of linkage.
FEWEST_LOCI = 5

# If the loci have over FEW_RATES distinct rates, those within a factor of _RATES_POOLED share their
# mean rate. Finer pools would be more exact, but each pool costs a spectrum.
FEW_RATES, _RATES_POOLED = 3, 4.0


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
    # This is the divisor of the log likelihood when there are too few loci to estimate one.
    assumed_linkage: float = 1.0
    most_copies: int = MOST_COPIES  # per population; a larger sample is subsampled

    @property
    def most_copies_averaged(self) -> int:
        is_split = self.comparison == Comparison.SPLIT
        return MOST_COPIES_AVERAGED if is_split else MOST_COPIES_OF_SIZE_CHANGE

    @classmethod
    def of(
        cls, model: Model, pair: int, states: float | None = None, linkage: str = "loci"
    ) -> Self:
        """Make one pair's design. If `states` is None, derive it from the substitution models."""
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
        """Pool loci of similar rate, because each distinct rate costs a spectrum.

        A pool gets the mean rate of its loci, weighted by their numbers of `sites`. That loses
        little, since the spectrum is linear in the rate except for multiple hits.
        """
        if len(np.unique(self.rates)) <= FEW_RATES:
            return self
        bands = np.floor(np.log(self.rates / self.rates.min()) / np.log(_RATES_POOLED))
        _, pools = np.unique(self.ploidies + 1j * bands, return_inverse=True)
        weights = sites + 1e-9
        means = np.bincount(pools, weights * self.rates) / np.bincount(pools, weights)
        return replace(self, rates=means[pools])
