"""The checks of a pair's curve against its sites."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dpplib.curves.checks import LEVEL, MOST_NAMED, Check, PairChecks, prior_conflicts
from dpplib.curves.curve import Curve, Draws
from dpplib.curves.likelihood.checks.gene_flow import gene_flow_check
from dpplib.curves.likelihood.checks.odd_loci import tail_probabilities
from dpplib.curves.likelihood.checks.spectrum import LocusCounts, kind_checks, pictured_spectrum
from dpplib.curves.likelihood.curve import likelihood_curve
from dpplib.curves.likelihood.design import (
    FEWEST_LOCI,
    MOST_COPIES_WITH_MIGRATION,
    LikelihoodDesign,
)
from dpplib.curves.likelihood.patterns import patterns_of
from dpplib.curves.likelihood.spectrum import Spectra, joint_spectra
from dpplib.curves.likelihood.subsampling import subsampled
from dpplib.model.demography import Demography
from dpplib.model.distributions import Distribution
from dpplib.model.history import Histories
from dpplib.model.layout import Comparison
from dpplib.model.parameters import ParameterSpace
from dpplib.runtime.arrays import take
from dpplib.sites.pair_data import PairData
from dpplib.summaries.sites import SiteCounts
from dpplib.text.reading import abridge

_FITTED_DRAWS = 50  # The expected spectra are computed for this many posterior draws.
# The check for overly variable loci fits their spread, and needs at least this many.
_LOCI_TO_COMPARE = 20


class SitesFit(NamedTuple):
    """What the checks need of a pair's fit to its sites, under one history or many."""

    curve: Curve
    spectra: list[Spectra]  # the fitted spectra of each class of loci
    # This tests whether the history, or any history of the family, explains the sites.
    check_history: Callable[[], list[Check]]
    # This refits the pair with another design or other sites, and returns the median time.
    time_under: Callable[[LikelihoodDesign, SiteCounts], float]


def check_sites(
    pair: str, loci: Sequence[str], design: LikelihoodDesign, data: PairData, fit: SitesFit
) -> PairChecks:
    """Check the priors, the kinds of site, the history, and whether any loci are too variable."""
    assert fit.curve.alone is not None
    times, points = fit.curve.alone

    def time_under(demography: Demography, time: Distribution) -> float:
        return fit.time_under(replace(design, demography=demography, time=time), data.sites)

    def time_without(odd: np.ndarray) -> float:
        fewer = replace(design, ploidies=design.ploidies[~odd], rates=design.rates[~odd])
        return fit.time_under(fewer, data.sites.of_loci(~odd))

    checks = list(prior_conflicts(design.demography, design.time, times, points, time_under))
    can_be_judged = len(loci) >= FEWEST_LOCI or data.only_counts
    if fit.spectra and can_be_judged and data.sites.is_variable.any():
        of_kinds, counts = kind_checks(fit.spectra, len(loci), design.assumed_linkage)
        checks += of_kinds + fit.check_history()
        if data.constant_sites and len(loci) >= _LOCI_TO_COMPARE:
            checks.append(_odd_loci_check(loci, counts, time_without))
    spectrum = pictured_spectrum(fit.spectra) if fit.spectra else None
    return PairChecks(pair, float(np.median(times)), checks, spectrum)


def stated_fit(design: LikelihoodDesign, data: PairData, curve: Curve) -> SitesFit:
    """Prepare the checks of a curve under the stated history."""
    assert curve.alone is not None
    histories = _histories_of(design, curve.alone)
    fewer = subsampled(data.sites, MOST_COPIES_WITH_MIGRATION)
    classes = patterns_of(design, data.sites, constant_sites=data.constant_sites, fewer=fewer)

    def check_history() -> list[Check]:
        has_loci = len(design.rates) >= FEWEST_LOCI
        if (
            design.comparison == Comparison.SIZE_CHANGE
            or design.demography.migrates
            or not has_loci
        ):
            return []
        return [gene_flow_check(design, classes, histories, n_loci=len(design.rates))]

    def time_under(changed: LikelihoodDesign, sites: SiteCounts) -> float:
        again = likelihood_curve(changed, sites, constant_sites=data.constant_sites, draws=False)
        return again.median_time(changed.time)

    spectra = [joint_spectra(patterns, histories) for patterns in classes]
    return SitesFit(curve, spectra, check_history, time_under)


def _histories_of(design: LikelihoodDesign, alone: Draws) -> Histories:
    step = len(alone.times) // _FITTED_DRAWS
    few = take(alone, np.arange(step // 2, len(alone.times), step))
    values = ParameterSpace(design.demography).values(few.points) | {"time": few.times}
    return design.demography.histories(values, design.substitutions_per_time)


def _odd_loci_check(
    loci: Sequence[str], counts: LocusCounts, time_without: Callable[[np.ndarray], float]
) -> Check:
    tails = tail_probabilities(counts.variable, counts.expected_variable)
    check = Check("odd_loci", 0, 0, 0, tails.min(), tails.min() < LEVEL)
    if not check.flagged:
        return check
    # Once the check has failed, a looser threshold picks the loci to leave out. It is corrected for
    # the number of loci, so few studies lose an ordinary locus.
    odd = tails < 0.1
    names = [loci[i] for i in tails.argsort(kind="stable") if odd[i]]
    return check._replace(
        observed=len(names),
        time_otherwise=time_without(odd),
        note=", ".join(abridge(names, MOST_NAMED)),
    )
