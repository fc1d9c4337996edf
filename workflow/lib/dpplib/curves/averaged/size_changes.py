"""The Curve of a population's change of size, averaged over the ways it may have changed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from dpplib.curves.averaged.artefacts import called_sites, spectra_as_called
from dpplib.curves.averaged.findings import Faults, SizeChangeAverage
from dpplib.curves.averaged.fitting import (
    TargetAsCalled,
    fit_histories,
    patterns_to_fit,
    remarks_on,
)
from dpplib.curves.curve import Fitted, Remark
from dpplib.curves.likelihood.density import TimeScale
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.patterns import Patterns
from dpplib.curves.likelihood.sampling.mixture import Mixture
from dpplib.model.demography import THETAS
from dpplib.model.history import Histories
from dpplib.model.parameters import ParameterSpace
from dpplib.model.size_change_family import CHANGES, NO_CHANGE, SizeChangeFamily
from dpplib.summaries.sites import SiteCounts

_FITTED_DRAWS = 50  # The checks of fit compute the spectra of this many posterior draws.
_DESCRIBED_DRAWS = 2000  # This many posterior draws describe the sizes and the lost singletons.
# The user is warned if, in 95% of the draws, more than this share of the singletons is lost.
_CLEARLY_LOST = 0.1
_LOST = (
    "The data of {pairs} have too few singletons for any history. Up to about {most:.0%} of them "
    "seem to be lost, as after a filter or with few reads. That was allowed for."
)


class SizeChangeTarget(TargetAsCalled):
    """The Target for one way to change size."""

    def __init__(
        self,
        design: LikelihoodDesign,
        family: SizeChangeFamily,
        change: str,
        classes: Sequence[Patterns],
        scale: TimeScale,
    ) -> None:
        super().__init__(design, classes, scale, family.priors_of(change))
        self._build = CHANGES[change].build

    def histories(self, values: Mapping[str, np.ndarray]) -> Histories:
        at_rate = {name: values[name] * values["rate"] for name in THETAS}
        split = values["time"] * self._design.substitutions_per_time * values["rate"]
        return Histories.of(self._build({**values, **at_rate, "split": split}))

    def probabilities(
        self, patterns: Patterns, histories: Histories, values: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        return spectra_as_called(patterns, histories, Faults.of(values)).of_patterns()


def fit_size_change(
    design: LikelihoodDesign,
    family: SizeChangeFamily,
    sites: SiteCounts,
    *,
    constant_sites: bool = True,
) -> Fitted[SizeChangeAverage]:
    """Find the probability of a change, and the curve of its time given that there was one."""
    rng = np.random.default_rng(design.seed)
    called = called_sites(design, sites, constant_sites)
    classes, scale = patterns_to_fit(design, called), TimeScale.of(design, sites, constant_sites)
    priors = family.probabilities
    targets = [SizeChangeTarget(design, family, change, classes, scale) for change in priors]
    mixture, allowance = fit_histories(design, list(priors.values()), targets, rng)
    posteriors = dict(zip(priors, softmax(mixture.log_evidences()).tolist(), strict=True))
    by_change = dict(zip(priors, mixture.components, strict=True))
    changed = Mixture([one for name, one in by_change.items() if name != NO_CHANGE], design.time)

    best = by_change[max(posteriors, key=posteriors.__getitem__)]
    fitted = best.target.values(mixture.drawn(best, _FITTED_DRAWS, rng))
    overall, given_change = _drawn(mixture, rng), _drawn(changed, rng)
    average = SizeChangeAverage(
        posteriors=posteriors,
        factors=given_change["theta_1"] / given_change["theta_ancestor"],
        thetas=overall["theta_1"],
        fitted=best.target.histories(fitted),
        faults=Faults.of(fitted),
        inbreeding=called.inbreeding[0],
        misfit=allowance.misfit,
    )
    remarks = remarks_on(allowance, called)
    if np.quantile(overall["lost_singletons"], 0.05) > _CLEARLY_LOST:
        remarks.append(Remark(_LOST, float(np.median(overall["lost_singletons"])), is_warning=True))
    curve = changed.curve(len(ParameterSpace(design.demography)), rng)
    remarks += (curve.remarks or []) if average.has_changed else []
    return Fitted(curve._replace(remarks=remarks, has_event=average.has_changed), average)


def _drawn(mixture: Mixture, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Draw from the posterior the parameters that all kinds of change share."""
    picked = mixture.picked(_DESCRIBED_DRAWS, rng, alone=True)
    parts = [
        component.target.values(points)
        for component, points in zip(mixture.components, picked, strict=True)
    ]
    names = "theta_1", "theta_ancestor", "lost_singletons"
    return {name: np.concatenate([part[name] for part in parts]) for name in names}


def only_likeliest_change(family: SizeChangeFamily, average: SizeChangeAverage) -> SizeChangeFamily:
    changes = (change for change in average.posteriors if change != NO_CHANGE)
    return replace(family, changes=((max(changes, key=average.posteriors.__getitem__), 1.0),))
