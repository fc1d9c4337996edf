"""Fit every history of a family to a pair's sites, with one allowance for linkage and misfit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dpplib.curves.averaged.artefacts import spectra_as_called
from dpplib.curves.averaged.misfit import misfit_of
from dpplib.curves.averaged.mixture import Component, Mixture
from dpplib.curves.averaged.target import TimeAndParameters
from dpplib.curves.averaged.tempering import Sampler
from dpplib.curves.curve import Misfit
from dpplib.curves.likelihood.density import TimeScale
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.patterns import Patterns
from dpplib.model.history_family import HistoryFamily

_NEAR_ENOUGH = 1.05  # the power that the best fit asks for, over the one reached
_FIRST_POWER, _LONGEST_RISE = 0.01, 10.0  # after each, the histories are compared
_COMPARED = 3  # the histories with the best fits, whose allowances are found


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
        target = TimeAndParameters(replace(design, family=family.only(member)), classes, scale)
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
        _, point = sampler.best
        values = target.values(point[:, None])
        case = target.histories(values), values["miscalls"], values["paralogs"]
        spectra = [spectra_as_called(patterns, *case) for patterns in classes]
        misfits.append(misfit_of(spectra, design))
        linkages.append(target.linkage(point).divisor if design.adjust_for_linkage else 1.0)
    return Allowance(float(np.median(linkages)), min(misfits, key=lambda misfit: misfit.divisor))
