"""Fit every history of a family to a pair's sites, with one allowance for linkage and misfit."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dpplib.curves.averaged.artefacts import CalledSites, probabilities_as_called, spectra_as_called
from dpplib.curves.averaged.findings import Faults, Misfit
from dpplib.curves.averaged.misfit import misfit_of
from dpplib.curves.curve import Remark
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.linkage import divisor_for_histories, with_even_loci
from dpplib.curves.likelihood.patterns import Patterns
from dpplib.curves.likelihood.sampling.mixture import Component, Mixture
from dpplib.curves.likelihood.sampling.target import TimeAndParameters
from dpplib.curves.likelihood.sampling.tempering import Sampler
from dpplib.model.history import Histories

# Tempering first raises the likelihood to _FIRST_POWER, and then multiplies the power by at most
# _LONGEST_RISE at a time. The allowance is estimated again after each rise.
_FIRST_POWER, _LONGEST_RISE = 0.01, 10.0
# The allowance has converged when its new estimate is within this factor of the one applied. A
# tighter factor would cost more rounds, and the estimate is noisy anyway.
_NEAR_ENOUGH = 1.15
_MOST_ROUNDS = 10
_DIFFERENCE = 1e-4  # the step of the finite differences that give the scores
# More draws would steady the divisor for linkage, but each needs its own scores.
_DRAWS_FOR_LINKAGE = 6
_PERFECT_FIT = Misfit(chi_square=0, by_chance=0, p_value=1, divisor=1)
_MISFIT_WORTH_TELLING = 1.2  # The user is told if misfit widens a curve by over this factor.

_LINKED = "As the sites of a locus are linked, the curves were made up to {most:.2f} times as wide."
_MISFIT = (
    "No history fits the sites of {pairs} exactly, so their curves were made up to {most:.1f} "
    "times as wide."
)
_STRAYS = (
    "In {pairs}, sites at which an animal has the locus but no call are unduly variable. "
    "They were left out, and with them up to {most:.0%} of the variable sites."
)


class TargetAsCalled(TimeAndParameters):
    """The Target for one history, with the faults in the calls among its parameters."""

    def probabilities(
        self, patterns: Patterns, histories: Histories, values: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        return probabilities_as_called(patterns, histories, Faults.of(values))

    def linkage(self, point: np.ndarray) -> float:
        """Estimate the divisor of the log likelihood that allows for linkage, at `point`."""
        values = self.values(point[:, None] + _DIFFERENCE * np.eye(len(point), len(point) + 1, 1))
        histories, scores = self.histories(values), []
        for patterns in self.classes:
            logs = np.log(self.probabilities(patterns, histories, values))
            scores.append((logs[1:] - logs[0]).T / _DIFFERENCE)
        curvature = self.space.prior_curvature(self.axes(point))
        return divisor_for_histories(self.classes, scores, curvature, self._design.assumed_linkage)

    def misfit(self, point: np.ndarray) -> Misfit:
        values = self.values(point[:, None])
        histories, faults = self.histories(values), Faults.of(values)
        spectra = [spectra_as_called(patterns, histories, faults) for patterns in self.classes]
        return misfit_of(spectra, self._design)


class Allowance(NamedTuple):
    """The two divisors of the log likelihood: one for linkage, and one for lack of fit."""

    linkage: float
    misfit: Misfit

    @property
    def power(self) -> float:
        return 1 / (self.linkage * self.misfit.divisor)


def patterns_to_fit(design: LikelihoodDesign, called: CalledSites) -> list[Patterns]:
    has_loci = design.adjust_for_linkage and called.classes
    return with_even_loci(called.classes) if has_loci else called.classes


def fit_histories(
    design: LikelihoodDesign,
    priors: Sequence[float],
    targets: Sequence[TargetAsCalled],
    rng: np.random.Generator,
) -> tuple[Mixture, Allowance]:
    """Sample all histories with the likelihood raised to one power, set by the allowance."""
    components = [
        Component(prior, target, Sampler(target, stream))
        for prior, target, stream in zip(priors, targets, rng.spawn(len(targets)), strict=True)
    ]
    mixture = Mixture(components, design.time)
    if targets[0].classes:
        allowance = _temper_until_steady(design, mixture, rng)
    # The data had only SNPs, and none of them is left to fit.
    else:
        allowance = Allowance(1.0, _PERFECT_FIT)
    mixture.temper_to(allowance.power)
    mixture.refine()
    return mixture, allowance


def remarks_on(allowance: Allowance, called: CalledSites) -> list[Remark]:
    remarks = []
    if allowance.linkage > 1:
        remarks.append(Remark(_LINKED, allowance.linkage**0.5))
    if allowance.misfit.divisor**0.5 > _MISFIT_WORTH_TELLING:
        remarks.append(Remark(_MISFIT, allowance.misfit.divisor**0.5))
    if called.stray_snps:
        remarks.append(Remark(_STRAYS, called.stray_snps))
    return remarks


def _temper_until_steady(
    design: LikelihoodDesign, mixture: Mixture, rng: np.random.Generator
) -> Allowance:
    """Alternate between tempering and estimating the allowance, until the two agree.

    The allowance is estimated from the draws, and the draws in turn depend on the allowance.
    """
    mixture.temper_to(_FIRST_POWER)
    allowance = Allowance(_linkage(design, mixture, rng), _least_misfit(mixture))
    for _ in range(_MOST_ROUNDS):
        mixture.temper_to(min(allowance.power, mixture.power * _LONGEST_RISE))
        misfit = min(allowance.misfit, _least_misfit(mixture), key=lambda one: one.divisor)
        estimate = Allowance(_linkage(design, mixture, rng), misfit)
        is_steady = abs(math.log(estimate.power / allowance.power)) < math.log(_NEAR_ENOUGH)
        if is_steady and mixture.power == allowance.power:
            break
        allowance = estimate
    return allowance


def _linkage(design: LikelihoodDesign, mixture: Mixture, rng: np.random.Generator) -> float:
    """Average the divisor for linkage over a few draws, as it is noisy at any one point."""
    if not design.adjust_for_linkage:
        return 1.0
    picked = mixture.picked(_DRAWS_FOR_LINKAGE, rng, alone=False)
    divisors = [
        _as_called(component).linkage(point)
        for component, points in zip(mixture.components, picked, strict=True)
        for point in points.T
    ]
    return float(np.mean(divisors))


def _least_misfit(mixture: Mixture) -> Misfit:
    """Find the smallest misfit among the histories, each at its draw of highest likelihood."""
    misfits = (_as_called(one).misfit(one.sampler.best_point) for one in mixture.components)
    return min(misfits, key=lambda misfit: misfit.divisor)


def _as_called(component: Component) -> TargetAsCalled:
    assert isinstance(component.target, TargetAsCalled)
    return component.target
