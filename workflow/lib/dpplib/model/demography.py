"""Priors on everything about a pair but the time of its split."""

from dataclasses import dataclass
from typing import Literal

from dpplib.model.distributions import Distribution, fixed, uniform

# The original's codes 012, 001, 010, 011 and 000, then the scheme of msBayes.
ThetaTying = Literal["free", "descendants", "ancestor_1", "ancestor_2", "all", "msbayes"]

NONE = fixed(0)
MSBAYES_BOTTLENECK = uniform(0.01, 1)
MSBAYES_THETA_SPLIT = uniform(0.01, 1.99)
BOTTLENECK_TIME = uniform(1e-6, 1)
LOCUS_RATE_SHAPE = uniform(1, 20)
MIN_THETA = 1e-12


@dataclass(frozen=True)
class Demography:
    """Under "msbayes" tying, `theta` is the prior on the mean of the two descendants."""

    theta: Distribution
    ancestral_theta: Distribution | None = None  # None: as `theta`
    tying: ThetaTying = "free"
    bottleneck: Distribution | None = None  # proportion left; None: no bottleneck
    bottleneck_shared: bool = False
    migration: Distribution = NONE
    recombination: Distribution = NONE  # one draw for all pairs and loci
    locus_rates: bool = True  # has no effect with a single locus name
    ancestral_ratio: Distribution | None = None  # to the descendants' mean theta
    rate: Distribution | None = None  # multiplies the mutation rate at all of a pair's loci

    @property
    def recombines(self) -> bool:
        return self.recombination.mean > 0

    @property
    def migrates(self) -> bool:
        return self.migration.mean > 0

    @property
    def mean_rate(self) -> float:
        return self.rate.mean if self.rate else 1.0
