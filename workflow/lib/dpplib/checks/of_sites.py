"""The checks of a pair's curve against its sites."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dpplib.checks.conflict import prior_conflicts
from dpplib.checks.gene_flow import gene_flow_check
from dpplib.checks.odd_loci import tail_probabilities
from dpplib.checks.spectrum import LocusCounts, kind_checks, spectrum_table
from dpplib.checks.table import LEVEL, MOST_NAMED, Check, FitTables, checks_table
from dpplib.curves.averaged.artefacts import called_sites, spectra_as_called
from dpplib.curves.curve import Curve, Draws, HistoryAverage, Misfit
from dpplib.curves.likelihood.curve import likelihood_curve
from dpplib.curves.likelihood.design import MOST_COPIES_WITH_MIGRATION, LikelihoodDesign
from dpplib.curves.likelihood.linkage import FEWEST_LOCI
from dpplib.curves.likelihood.patterns import patterns_of
from dpplib.curves.likelihood.spectrum import Spectra, joint_spectra
from dpplib.curves.likelihood.subsampling import thinned
from dpplib.model.demography import Demography
from dpplib.model.distributions import Distribution
from dpplib.model.history import Histories
from dpplib.model.parameters import ParameterSpace
from dpplib.runtime.arrays import take
from dpplib.sites.pair_data import PairData
from dpplib.text.reading import abridge

_FITTED_DRAWS = 50  # whose spectra are computed
_LOCI_TO_COMPARE = 20
_DIVISOR_WORTH_TELLING = 2.0


def check_sites(
    pair: str, loci: Sequence[str], design: LikelihoodDesign, data: PairData, curve: Curve
) -> FitTables:
    assert curve.alone is not None
    times, points = curve.alone.times, curve.alone.points
    median, factor = float(np.median(times)), 1.0
    if average := curve.histories:
        # To save time, a fault is mended under the best history alone, and the shift carried over.
        assert design.family is not None
        place = average.shares.index(average.most_probable)
        design = replace(design, family=design.family.only(design.family.members[place]))
        factor = median / max(average.shares[place].median, 1e-300)

    def time_under(demography: Demography, time: Distribution) -> float:
        return factor * _median_time(replace(design, demography=demography, time=time), data)

    def time_without(odd: np.ndarray) -> float:
        fewer = replace(design, ploidies=design.ploidies[~odd], rates=design.rates[~odd])
        return factor * _median_time(fewer, data._replace(sites=data.sites.of_loci(~odd)))

    checks = list(prior_conflicts(design.demography, design.time, times, points, time_under))
    histories = average.fitted if average else _stated_histories(design, curve.alone)
    fitted = _fitted_spectra(design, data, histories, average)
    if fitted and len(loci) >= FEWEST_LOCI and data.sites.is_variable.any():
        of_kinds, counts = kind_checks(fitted, len(loci))
        checks += of_kinds
        if average:
            checks.append(_misfit_check(average.misfit))
        elif data.sites.called[:, 1].any() and not design.demography.migrates:
            classes = [spectra.like for spectra in fitted]
            checks.append(gene_flow_check(design, classes, histories, len(loci)))
        if data.constant_sites and len(loci) >= _LOCI_TO_COMPARE:
            checks.append(_odd_loci_check(loci, counts, time_without))
    spectrum = spectrum_table(pair, fitted) if fitted else None
    return FitTables(checks_table(pair, median, checks), spectrum)


def _stated_histories(design: LikelihoodDesign, alone: Draws) -> Histories:
    step = len(alone.times) // _FITTED_DRAWS
    few = take(alone, np.arange(step // 2, len(alone.times), step))
    values = ParameterSpace(design.demography).values(few.points) | {"time": few.times}
    return design.demography.histories(values, design.substitutions_per_time)


def _fitted_spectra(
    design: LikelihoodDesign, data: PairData, histories: Histories, average: HistoryAverage | None
) -> list[Spectra]:
    if average:
        classes = called_sites(design, data.sites, data.constant_sites).classes
        artefacts = average.miscalls, average.paralogs
        return [spectra_as_called(patterns, histories, *artefacts) for patterns in classes]
    fewer = thinned(data.sites, MOST_COPIES_WITH_MIGRATION)
    classes = patterns_of(design, data.sites, constant_sites=data.constant_sites, fewer=fewer)
    return [joint_spectra(patterns, histories) for patterns in classes]


def _misfit_check(misfit: Misfit) -> Check:
    flagged = misfit.p_value < LEVEL and misfit.divisor > _DIVISOR_WORTH_TELLING
    return Check("spectrum", misfit.chi_square, 0, misfit.by_chance, misfit.p_value, flagged)


def _median_time(design: LikelihoodDesign, data: PairData) -> float:
    curve = likelihood_curve(design, data.sites, constant_sites=data.constant_sites, draws=False)
    return float(curve.time_quantiles(design.time, np.array(0.5)))


def _odd_loci_check(
    loci: Sequence[str], counts: LocusCounts, time_without: Callable[[np.ndarray], float]
) -> Check:
    tails = tail_probabilities(counts.variable, counts.expected_variable)
    check = Check("odd_loci", 0, 0, 0, tails.min(), tails.min() < LEVEL)
    if not check.flagged:
        return check
    odd = tails < 0.1  # once there are some, one that is not odd is left out in few studies
    names = [loci[i] for i in tails.argsort(kind="stable") if odd[i]]
    return check._replace(
        observed=len(names),
        time_otherwise=time_without(odd),
        note=", ".join(abridge(names, MOST_NAMED)),
    )
