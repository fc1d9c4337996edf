"""The Curve of a pair's sites, averaged over a family of histories."""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from dpplib.curves.averaged.artefacts import called_sites
from dpplib.curves.averaged.findings import Faults, HistoryAverage, HistoryShare, PairHistories
from dpplib.curves.averaged.fitting import (
    TargetAsCalled,
    fit_histories,
    patterns_to_fit,
    remarks_on,
)
from dpplib.curves.curve import Fitted
from dpplib.curves.likelihood.density import TimeScale
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.sampling.mixture import Component, Mixture
from dpplib.model.courses import BETWEEN_THE_TWO
from dpplib.model.history import Histories
from dpplib.model.history_family import HistoryFamily
from dpplib.model.parameters import ParameterSpace
from dpplib.summaries.sites import SiteCounts

_FITTED_DRAWS = 50  # The checks of fit compute the spectra of this many posterior draws.
# This many posterior draws estimate the probability of a size change, and the amount of gene flow.
_DESCRIBED_DRAWS = 2000


def fit_averaged(
    design: LikelihoodDesign,
    family: HistoryFamily,
    sites: SiteCounts,
    *,
    constant_sites: bool = True,
) -> Fitted[HistoryAverage]:
    """Average over the family. The curve's draws hold the parameters that all histories share."""
    rng = np.random.default_rng(design.seed)
    called = called_sites(design, sites, constant_sites)
    classes, scale = patterns_to_fit(design, called), TimeScale.of(design, sites, constant_sites)
    targets = [
        TargetAsCalled(_under(design, family.only(member)), classes, scale, family.artefact_priors)
        for member in family.members
    ]
    priors = [member.prior for member in family.members]
    mixture, allowance = fit_histories(design, priors, targets, rng)
    shares = _shares(design, family, mixture, rng)
    best = mixture.components[int(np.argmax([share.posterior for share in shares]))]
    fitted = _fitted(family, mixture, rng)
    curve = mixture.curve(len(ParameterSpace(design.demography)), rng)
    average = HistoryAverage(
        histories=PairHistories(
            shares, _typical_history(mixture, best), _migration(design, family, mixture, rng)
        ),
        fitted=_under(design, family).demography.histories(fitted, design.substitutions_per_time),
        faults=Faults.of(fitted),
        inbreeding=list(called.inbreeding),
        misfit=allowance.misfit,
        stray_snps=called.stray_snps,
    )
    remarks = [*remarks_on(allowance, called), *(curve.remarks or [])]
    return Fitted(curve._replace(remarks=remarks), average)


def _under(design: LikelihoodDesign, family: HistoryFamily) -> LikelihoodDesign:
    return replace(design, demography=replace(design.demography, family=family))


def _shares(
    design: LikelihoodDesign, family: HistoryFamily, mixture: Mixture, rng: np.random.Generator
) -> list[HistoryShare]:
    shares, posteriors = [], softmax(mixture.log_evidences())
    for member, component, posterior in zip(
        family.members, mixture.components, posteriors, strict=True
    ):
        median, lower, upper = mixture.time_quantiles(component, [0.5, 0.025, 0.975]).tolist()
        values = _values(design, component, mixture.drawn(component, _DESCRIBED_DRAWS, rng))
        p_size_change = float(member.has_size_change(values).mean())
        shares.append(HistoryShare(*member, float(posterior), median, lower, upper, p_size_change))
    return shares


def _migration(
    design: LikelihoodDesign, family: HistoryFamily, mixture: Mixture, rng: np.random.Generator
) -> np.ndarray:
    """Draw 4 N m into each population from the histories that have gene flow."""
    flowing = [i for i, one in enumerate(family.members) if one.gene_flow in BETWEEN_THE_TWO]
    if not flowing:
        return np.zeros((0, 2))
    counts, parts = rng.multinomial(_DESCRIBED_DRAWS, softmax(mixture.log_evidences()[flowing])), []
    for index, count in zip(flowing, counts, strict=True):
        component = mixture.components[index]
        values = _values(design, component, mixture.drawn(component, count, rng))
        parts.append(family.members[index].migration(values))
    return np.vstack(parts)


def _values(
    design: LikelihoodDesign, component: Component, points: np.ndarray
) -> dict[str, np.ndarray]:
    """Give the named parameters at `points`, and the split's age in substitutions per site."""
    values = component.target.values(points)
    return values | {"split": values["time"] * design.substitutions_per_time}


def _typical_history(mixture: Mixture, component: Component) -> Histories:
    """The most probable draw among those near the median time, at the study's mutation rate."""
    _, target, sampler = component
    points = sampler.draws.points.reshape(len(sampler.draws.points), -1)
    young, old = mixture.time_quantiles(component, [0.45, 0.55])
    times = target.scale.times(points[0])
    densities = sampler.draws.log_density(sampler.power).ravel()
    best = np.where((young <= times) & (times <= old), densities, -np.inf).argmax()
    return target.histories(target.values(points[:, [best]]) | {"rate": np.ones(1)})


def _fitted(
    family: HistoryFamily, mixture: Mixture, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Draw all of the family's parameters from the posterior.

    A parameter that a draw's history lacks has no effect, and is set to its prior median.
    """
    unused = {name: prior.quantile(0.5) for name, prior in family.parameter_priors.items()}
    picked = mixture.picked(_FITTED_DRAWS, rng, alone=True)
    parts = [
        {
            name: np.full(points.shape[1], value)
            for name, value in (unused | {"member": pick}).items()
        }
        | component.target.values(points)
        for component, points, pick in zip(mixture.components, picked, family.middles, strict=True)
    ]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
