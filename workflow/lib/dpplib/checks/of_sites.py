"""The checks of a pair's curve against its sites."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dpplib.checks.conflict import prior_conflicts
from dpplib.checks.gene_flow import gene_flow_check
from dpplib.checks.odd_loci import tail_probabilities
from dpplib.checks.spectrum import LocusCounts, kind_checks, spectrum_table
from dpplib.checks.table import LEVEL, MOST_NAMED, Check, FitTables, checks_table
from dpplib.curves.curve import Curve
from dpplib.curves.likelihood.design import MOST_COPIES_WITH_MIGRATION, LikelihoodDesign
from dpplib.curves.likelihood.linkage import FEWEST_LOCI
from dpplib.curves.likelihood.marginal import marginal_likelihood
from dpplib.curves.likelihood.patterns import patterns_of, thinned
from dpplib.data.study.study import PairData
from dpplib.data.text.reading import abridge
from dpplib.model.demography import Demography
from dpplib.model.distributions import Distribution
from dpplib.model.parameters import ParameterSpace
from dpplib.runtime.arrays import take

_FITTED_DRAWS = 50  # whose spectra are computed
_LOCI_TO_COMPARE = 20


def check_sites(
    pair: str, loci: Sequence[str], design: LikelihoodDesign, data: PairData, curve: Curve
) -> FitTables:
    assert curve.alone is not None
    times, points, _ = curve.alone

    def time_under(demography: Demography, time: Distribution) -> float:
        return _median_time(replace(design, demography=demography, time=time), data)

    def time_without(odd: np.ndarray) -> float:
        fewer = replace(design, ploidies=design.ploidies[~odd], rates=design.rates[~odd])
        return _median_time(fewer, data._replace(sites=data.sites.of_loci(~odd)))

    checks = list(prior_conflicts(design.demography, design.time, times, points, time_under))
    sites = thinned(data.sites, MOST_COPIES_WITH_MIGRATION)
    classes = patterns_of(design, sites, constant_sites=data.constant_sites)
    values = ParameterSpace(design.demography).values(points) | {"time": times}
    step = len(times) // _FITTED_DRAWS
    fitted = take(
        design.demography.histories(values, design.substitutions_per_time),
        np.arange(step // 2, len(times), step),
    )
    if len(loci) >= FEWEST_LOCI and sites.is_variable.any():
        of_kinds, counts = kind_checks(classes, fitted, len(loci))
        checks += of_kinds
        if sites.called[:, 1].any() and not design.demography.migrates:
            checks.append(gene_flow_check(design, classes, fitted, len(loci)))
        if data.constant_sites and len(loci) >= _LOCI_TO_COMPARE:
            checks.append(_odd_loci_check(loci, counts, time_without))
    spectrum = spectrum_table(pair, classes, fitted) if classes else None
    return FitTables(checks_table(pair, float(np.median(times)), checks), spectrum)


def _median_time(design: LikelihoodDesign, data: PairData) -> float:
    marginal = marginal_likelihood(design, data.sites, constant_sites=data.constant_sites)
    return float(marginal.curve.time_quantiles(design.time, np.array(0.5)))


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
