"""Priors on everything about a pair but the time of its split."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

from dpplib.model.distributions import Distribution, fixed, uniform
from dpplib.model.history import Histories
from dpplib.model.history_family import HistoryFamily
from dpplib.model.named_histories import HISTORIES, PAPER

# Which thetas share one draw. The first five are dpp-msbayes's `thetaParameters` 012, 001, 010, 011
# and 000, and the last is the scheme of msBayes.
ThetaTying = Literal["free", "descendants", "ancestor_1", "ancestor_2", "all", "msbayes"]

NONE = fixed(0)
# The prior of msBayes on theta_1 over the mean of the two descendants' thetas.
MSBAYES_THETA_SPLIT = uniform(0.01, 1.99)
# As in dpp-msbayes, the loci's relative rates follow a gamma of mean 1, with a shape in this range.
_LOWEST_SHAPE, _HIGHEST_SHAPE = 1, 20
LOCUS_RATE_SHAPE = uniform(_LOWEST_SHAPE, _HIGHEST_SHAPE)
# The variance of a locus's rate is 1 / shape, here averaged over the prior on the shape.
LOCUS_RATE_VARIANCE = math.log(_HIGHEST_SHAPE / _LOWEST_SHAPE) / (_HIGHEST_SHAPE - _LOWEST_SHAPE)
MIN_THETA = 1e-12  # dpp-msbayes raises smaller thetas to this value too.
THETAS = ("theta_1", "theta_2", "theta_ancestor")


class PairParameters(NamedTuple):
    """The parameters drawn for one pair.

    In an array of draws, the parameters of any history other than the paper's follow these.
    """

    theta_1: float
    theta_2: float
    theta_ancestor: float
    bottleneck_1: float
    bottleneck_2: float
    bottleneck_time: float
    migration: float
    pair_rate: float


@dataclass(frozen=True)
class Demography:
    """A pair's priors. Under "msbayes" tying, `theta` is on the mean of the two descendants."""

    theta: Distribution
    ancestral_theta: Distribution | None = None  # If None, the ancestor has the prior `theta` too.
    tying: ThetaTying = "free"
    # The prior on the share of today's size that is left in the bottleneck; None for no bottleneck.
    bottleneck: Distribution | None = None
    bottleneck_shared: bool = False
    migration: Distribution = NONE
    recombination: Distribution = NONE  # One draw serves all pairs and loci.
    locus_rates: bool = True  # Whether rates vary among loci. One locus alone has rate 1.
    # The prior on the ancestor's theta over the descendants' mean. It overrides `ancestral_theta`.
    ancestral_ratio: Distribution | None = None
    # The prior on a factor that multiplies the mutation rate at all of a pair's loci.
    rate: Distribution | None = None
    # A key of HISTORIES. None is the paper's history, which uses `migration` and `bottleneck`.
    named_history: str | None = None
    # The priors on the named history's parameters.
    named_priors: tuple[tuple[str, Distribution], ...] = ()
    # If given, the history is drawn from this family, in place of the paper's or a named one.
    family: HistoryFamily | None = None
    # How rates vary among sites in gene trees. None is "gamma" if histories are averaged over, and
    # otherwise "equal".
    site_rates: Literal["gamma", "equal"] | None = None

    @property
    def has_papers_history(self) -> bool:
        return not (self.named_history or self.family)

    @property
    def states_a_history(self) -> bool:
        """Whether it sets gene flow, a bottleneck or a named history, which a family replaces."""
        return bool(self.migration != NONE or self.named_history or self.bottleneck)

    @property
    def recombines(self) -> bool:
        return self.recombination.mean > 0

    @property
    def mean_rate(self) -> float:
        return self.rate.mean if self.rate else 1.0

    @property
    def history_priors(self) -> dict[str, Distribution]:
        """The priors on the history's parameters, other than the thetas and bottlenecks."""
        if self.family:
            return self.family.parameter_priors
        if self.named_history:
            return dict(self.named_priors)
        return {} if self.migration == NONE else {"migration": self.migration}

    @property
    def further_priors(self) -> dict[str, Distribution]:
        """The priors on the parameters that follow the PairParameters in a pair's draw."""
        return {} if self.has_papers_history else self.history_priors

    @property
    def migrates(self) -> bool:
        """Whether the history has gene flow at the prior means, or any member of its family has."""
        if self.family:
            return any(member.gene_flow != "none" for member in self.family.members)
        means = {name: prior.mean for name, prior in self.history_priors.items()}
        ones = dict.fromkeys(("time", "rate", *THETAS), 1.0)
        return self.histories(ones | means, 1.0).has_migration

    def has_site_rates(self, *, is_averaged: bool) -> bool:
        """Whether gene trees let the rate vary among sites."""
        return self.site_rates == "gamma" if self.site_rates else is_averaged

    def histories(self, values: Mapping[str, Any], substitutions_per_time: float) -> Histories:
        """Build a history for each draw.

        `values` holds arrays of one shape under "time", "rate", the THETAS and the names of the
        history's parameters. The time is in the study's unit, and the rate multiplies both the time
        and the thetas.
        """
        build, rate = HISTORIES[self.named_history or PAPER].build, values["rate"]
        split = values["time"] * substitutions_per_time * rate
        thetas = {name: values[name] * rate for name in THETAS}
        others = {name: values[name] for name in self.history_priors}
        if self.family:
            return self.family.histories({"split": split} | thetas | others)
        return Histories.of(build(split, *thetas.values(), **others))

    def prior_on(self, name: str) -> Distribution:
        """Look up a prior by the name of its field, or of a parameter of the history."""
        return self.history_priors.get(name) or getattr(self, name)

    def with_prior(self, name: str, prior: Distribution) -> Self:
        if name in (named := dict(self.named_priors)):
            return replace(self, named_priors=tuple((named | {name: prior}).items()))
        return replace(self, **{name: prior})  # type: ignore[arg-type]

    def with_thetas_times(self, factor: float) -> Self:
        ancestor = self.ancestral_theta and self.ancestral_theta.scaled(factor)
        return replace(self, theta=self.theta.scaled(factor), ancestral_theta=ancestor)

    def parameter_columns(self, *, with_rate: bool) -> dict[str, int]:
        """Map each parameter that the history uses to its column in a pair's draw."""
        fields = PairParameters._fields
        names = fields[:-1] if self.has_papers_history else THETAS
        columns = {name: fields.index(name) for name in names}
        columns |= {name: len(fields) + i for i, name in enumerate(self.further_priors)}
        return columns | ({"pair_rate": fields.index("pair_rate")} if with_rate else {})
