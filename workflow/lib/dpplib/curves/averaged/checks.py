"""Prepare a curve that was averaged over histories for the checks against its sites."""

import numpy as np

from dpplib.curves.averaged.artefacts import called_sites, spectra_as_called
from dpplib.curves.averaged.curve import fit_averaged
from dpplib.curves.averaged.findings import HistoryAverage, Misfit, SizeChangeAverage
from dpplib.curves.averaged.size_changes import fit_size_change, only_likeliest_change
from dpplib.curves.checks import LEVEL, Check
from dpplib.curves.curve import Fitted
from dpplib.curves.likelihood.checks.of_sites import SitesFit
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.spectrum import Spectra
from dpplib.model.history_family import HistoryFamily
from dpplib.model.size_change_family import SizeChangeFamily
from dpplib.sites.pair_data import PairData
from dpplib.summaries.sites import SiteCounts

# A misfit is flagged only if the log likelihood was divided by more than this, which widens the
# curve 1.4 times. With many loci, even a harmless misfit is significant.
_DIVISOR_WORTH_TELLING = 2.0


def averaged_fit(
    design: LikelihoodDesign, family: HistoryFamily, data: PairData, fit: Fitted[HistoryAverage]
) -> SitesFit:
    """Prepare the checks of an averaged curve.

    After a failed check, the pair is refitted with the problem corrected. To save time, the refit
    uses only the most probable history. The factor by which it moves that history's time is then
    applied to the averaged time.
    """
    curve, average = fit
    assert curve.alone is not None
    most_probable = average.histories.most_probable
    best = family.only(family.members[average.histories.shares.index(most_probable)])
    to_average = float(np.median(curve.alone.times)) / max(most_probable.median, 1e-300)

    def time_under(changed: LikelihoodDesign, sites: SiteCounts) -> float:
        again = fit_averaged(changed, best, sites, constant_sites=data.constant_sites)
        return to_average * again.curve.median_time(changed.time)

    spectra = _spectra(design, data, average)
    return SitesFit(curve, spectra, lambda: [_misfit_check(average.misfit)], time_under)


def size_change_fit(
    design: LikelihoodDesign,
    family: SizeChangeFamily,
    data: PairData,
    fit: Fitted[SizeChangeAverage],
) -> SitesFit:
    """Prepare the checks of a size change. Refits use only the most probable kind of change."""
    curve, average = fit
    likeliest = only_likeliest_change(family, average)

    def time_under(changed: LikelihoodDesign, sites: SiteCounts) -> float:
        again = fit_size_change(changed, likeliest, sites, constant_sites=data.constant_sites)
        return again.curve.median_time(changed.time)

    spectra = _spectra(design, data, average)
    return SitesFit(curve, spectra, lambda: [_misfit_check(average.misfit)], time_under)


def _spectra(
    design: LikelihoodDesign, data: PairData, average: HistoryAverage | SizeChangeAverage
) -> list[Spectra]:
    classes = called_sites(design, data.sites, data.constant_sites).classes
    return [spectra_as_called(patterns, average.fitted, average.faults) for patterns in classes]


def _misfit_check(misfit: Misfit) -> Check:
    flagged = misfit.p_value < LEVEL and misfit.divisor > _DIVISOR_WORTH_TELLING
    return Check("spectrum", misfit.chi_square, 0, misfit.by_chance, misfit.p_value, flagged)
