"""Priors on everything about a pair but the time of its split."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from dpplib.model.distributions import Distribution, fixed, uniform

# The original's codes 012, 001, 010, 011 and 000, then the scheme of msBayes.
ThetaTying = Literal["free", "descendants", "ancestor_1", "ancestor_2", "all", "msbayes"]

NONE = fixed(0)
MSBAYES_BOTTLENECK = uniform(0.01, 1)
MSBAYES_THETA_SPLIT = uniform(0.01, 1.99)
BOTTLENECK_TIME = uniform(1e-6, 1)
_LOWEST_SHAPE, _HIGHEST_SHAPE = 1, 20
LOCUS_RATE_SHAPE = uniform(_LOWEST_SHAPE, _HIGHEST_SHAPE)
# The mean of 1 / shape.
LOCUS_RATE_VARIANCE = math.log(_HIGHEST_SHAPE / _LOWEST_SHAPE) / (_HIGHEST_SHAPE - _LOWEST_SHAPE)
MIN_THETA = 1e-12


class PairParameters(NamedTuple):
    """One pair's draw. The PLAIN_PARAMETERS stand before the rate, in their own order."""

    theta_1: float
    theta_2: float
    theta_ancestor: float
    bottleneck_1: float
    bottleneck_2: float
    bottleneck_time: float
    migration: float
    pair_rate: float


class Plain(NamedTuple):
    """A parameter that each pair draws once, from the prior of its name in Demography.

    Declaring it gives it a key under `priors`, a column in the tables and a line in the report.
    simulate/history.py says what it does.
    """

    meaning: str
    neutral: Distribution  # with which it does nothing
    has_likelihood: bool = False  # else it needs simulated curves


PLAIN_PARAMETERS = {"migration": Plain("Migration (4 N m)", NONE, has_likelihood=True)}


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

    @property
    def plain_priors(self) -> dict[str, Distribution]:
        """Of the PLAIN_PARAMETERS that do something."""
        priors = {name: getattr(self, name) for name in PLAIN_PARAMETERS}
        return {name: own for name, own in priors.items() if own != PLAIN_PARAMETERS[name].neutral}
