"""Fit every history of a family to a pair's sites, with one allowance for linkage and misfit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dpplib.curves.averaged.artefacts import (
    log_likelihoods_as_called,
    probabilities_as_called,
    spectra_as_called,
)
from dpplib.curves.averaged.findings import Misfit
from dpplib.curves.averaged.misfit import misfit_of
from dpplib.curves.likelihood.density import TimeScale
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.linkage import Adjustment, linkage_adjustment
from dpplib.curves.likelihood.patterns import Patterns
from dpplib.curves.likelihood.sampling.mixture import Component, Mixture
from dpplib.curves.likelihood.sampling.target import TimeAndParameters
from dpplib.curves.likelihood.sampling.tempering import Sampler
from dpplib.model.history_family import HistoryFamily
from dpplib.runtime.arrays import take

_NEAR_ENOUGH = 1.05  # the power that the best fit asks for, over the one reached
_FIRST_POWER, _LONGEST_RISE = 0.01, 10.0  # after each, the histories are compared
_VALUES_AT_ONCE = 500_000  # histories times patterns
_DIFFERENCE = 1e-4
_COMPARED = 3  # the histories with the best fits, whose allowances are found


class TargetAsCalled(TimeAndParameters):
    """The Target for one history of a family, with miscalls and paralogs among its parameters."""

    def __init__(
        self,
        design: LikelihoodDesign,
        history: HistoryFamily,
        classes: Sequence[Patterns],
        scale: TimeScale,
    ) -> None:
        of_history = replace(design, demography=replace(design.demography, family=history))
        super().__init__(of_history, classes, scale, history.artefact_priors)
        self._assumed_linkage = design.assumed_linkage

    def log_likelihood(self, points: np.ndarray) -> np.ndarray:
        values, total = self.values(points), np.zeros(points.shape[1])
        histories = self.histories(values)
        for patterns in self._classes:
            step = max(_VALUES_AT_ONCE // len(patterns.weights) // 64, 1) * 64
            for start in range(0, len(total), step):
                cases = np.arange(start, min(start + step, len(total)))
                total[cases] += log_likelihoods_as_called(
                    patterns,
                    take(histories, cases),
                    values["miscalls"][cases],
                    values["paralogs"][cases],
                )
        return total

    def linkage(self, point: np.ndarray) -> Adjustment:
        """Find how much too sure the product over sites is, at that point."""
        values = self.values(point[:, None] + _DIFFERENCE * np.eye(len(point), len(point) + 1, 1))
        histories, scores = self.histories(values), []
        for patterns in self._classes:
            logs = np.log(
                probabilities_as_called(patterns, histories, values["miscalls"], values["paralogs"])
            )
            scores.append((logs[1:] - logs[0]).T / _DIFFERENCE)
        curvature = self.space.prior_curvature(self.axes(point))[::-1]
        return linkage_adjustment(self._classes, scores, curvature, self._assumed_linkage)


class Allowance(NamedTuple):
    """What the log likelihood must be divided by."""

    linkage: float
    misfit: Misfit

    @property
    def power(self) -> float:
        return 1 / (self.linkage * self.misfit.divisor)


def fit_family(
    design: LikelihoodDesign,
    family: HistoryFamily,
    classes: Sequence[Patterns],
    scale: TimeScale,
    rng: np.random.Generator,
) -> tuple[Mixture, Allowance]:
    """Raise the likelihood's power in all histories together, as far as the best fit allows."""
    components = []
    for member, stream in zip(family.members, rng.spawn(len(family.members)), strict=True):
        target = TargetAsCalled(design, family.only(member), classes, scale)
        components.append(Component(member.prior, target, Sampler(target, stream)))
    mixture = Mixture(components, design.time)
    allowance = _allowance(design, classes, components)
    while allowance.power > mixture.power * _NEAR_ENOUGH:
        mixture.raise_power(min(allowance.power, mixture.power * _LONGEST_RISE or _FIRST_POWER))
        allowance = _allowance(design, classes, components)
    mixture.refine()
    return mixture, allowance


def _allowance(
    design: LikelihoodDesign, classes: Sequence[Patterns], components: Sequence[Component]
) -> Allowance:
    if not classes:  # SNPs alone, and none of them is left
        return Allowance(1.0, Misfit(chi_square=0, by_chance=0, p_value=1, divisor=1))
    linkages, misfits = [], []
    for _, target, sampler in sorted(components, key=lambda one: -one.sampler.best[0])[:_COMPARED]:
        assert isinstance(target, TargetAsCalled)
        _, point = sampler.best
        values = target.values(point[:, None])
        case = target.histories(values), values["miscalls"], values["paralogs"]
        spectra = [spectra_as_called(patterns, *case) for patterns in classes]
        misfits.append(misfit_of(spectra, design))
        linkages.append(target.linkage(point).divisor if design.adjust_for_linkage else 1.0)
    return Allowance(float(np.median(linkages)), min(misfits, key=lambda misfit: misfit.divisor))
