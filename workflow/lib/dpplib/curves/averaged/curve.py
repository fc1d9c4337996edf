"""The Curve of a pair's sites, averaged over a family of histories."""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from dpplib.curves.averaged.artefacts import called_sites
from dpplib.curves.averaged.findings import HistoryAverage, HistoryShare, PairHistories
from dpplib.curves.averaged.fitting import fit_family
from dpplib.curves.curve import Fitted, Remark
from dpplib.curves.likelihood.density import TimeScale
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.sampling.mixture import Component, Mixture
from dpplib.model.history import Histories
from dpplib.model.history_family import HistoryFamily
from dpplib.model.parameters import ParameterSpace
from dpplib.summaries.sites import SiteCounts

_FITTED_DRAWS = 50  # whose spectra the checks of fit compute
_MISFIT_WORTH_TELLING = 1.2  # as a factor on the curve's width

_LINKED = "As the sites of a locus are linked, the curves were made up to {most:.2f} times as wide."
_MISFIT = (
    "No history fits the sites of {pairs} exactly, so their curves were made up to {most:.1f} "
    "times as wide."
)
_STRAYS = (
    "In {pairs}, sites that lack a call which the rest of their locus has are unduly variable. "
    "They were left out, and with them up to {most:.0%} of the variable sites."
)


def fit_averaged(
    design: LikelihoodDesign,
    family: HistoryFamily,
    sites: SiteCounts,
    *,
    constant_sites: bool = True,
) -> Fitted[HistoryAverage]:
    """Average over the family, with draws of the parameters that all its histories have."""
    rng = np.random.default_rng(design.seed)
    called = called_sites(design, sites, constant_sites)
    scale = TimeScale.of(design, sites, constant_sites)
    mixture, allowance = fit_family(design, family, called.classes, scale, rng)
    shares = _shares(family, mixture)
    best = mixture.components[int(np.argmax([share.posterior for share in shares]))]
    fitted = _fitted(family, mixture, rng)
    with_family, remarks = replace(design.demography, family=family), []
    if allowance.linkage > 1:
        remarks.append(Remark(_LINKED, allowance.linkage**0.5))
    if allowance.misfit.divisor**0.5 > _MISFIT_WORTH_TELLING:
        remarks.append(Remark(_MISFIT, allowance.misfit.divisor**0.5))
    if called.stray_snps:
        remarks.append(Remark(_STRAYS, called.stray_snps))
    curve = mixture.curve(len(ParameterSpace(design.demography)), rng)
    average = HistoryAverage(
        histories=PairHistories(shares, _typical_history(mixture, best)),
        fitted=with_family.histories(fitted, design.substitutions_per_time),
        miscalls=fitted["miscalls"],
        paralogs=fitted["paralogs"],
        inbreeding=list(called.inbreeding),
        misfit=allowance.misfit,
    )
    return Fitted(curve._replace(remarks=[*remarks, *(curve.remarks or [])]), average)


def _shares(family: HistoryFamily, mixture: Mixture) -> list[HistoryShare]:
    return [
        HistoryShare(
            member.sizes,
            member.gene_flow,
            member.prior,
            float(posterior),
            *map(float, mixture.time_quantiles(component, [0.5, 0.025, 0.975])),
        )
        for member, component, posterior in zip(
            family.members, mixture.components, softmax(mixture.log_evidences()), strict=True
        )
    ]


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
    """Draw the family's parameters from the posterior. Those that a history lacks don't matter."""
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
