"""Linkage and paralogs must not pass for history."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scripts.verification.histories import design_for
from scripts.verification.messy_pairs import Faults, Pair, Scenario, plain, simulate_sites

from dpplib.curves.averaged.artefacts import called_sites
from dpplib.curves.averaged.curve import fit_averaged
from dpplib.curves.averaged.fitting import TargetAsCalled, fit_histories
from dpplib.curves.likelihood.density import TimeScale
from dpplib.curves.likelihood.linkage import with_even_loci
from dpplib.curves.likelihood.patterns import patterns_of
from dpplib.model.history_family import HistoryFamily
from dpplib.model.history_priors import ARTEFACTS
from dpplib.summaries.sites import constant_sites

THETAS = (0.003, 0.003, 0.003)


def sites_of(pair, seed=1, **scenario):
    return simulate_sites(pair, Scenario(plain(pair), **scenario), np.random.default_rng(seed))


@given(st.lists(st.integers(1, 10**6), min_size=1, max_size=300))
def test_only_a_locus_that_holds_much_of_the_data_is_weighed_down(lengths):
    count, lengths = len(lengths), np.array(lengths, float)
    sites = constant_sites(np.arange(count), np.full((count, 2), 4), lengths)
    (patterns,) = with_even_loci(patterns_of(design_for(count), sites, constant_sites=True))
    weights = np.bincount(patterns.occurrences.locus, patterns.occurrences.weight) / 2
    allowed = max(0.02, 3 / count) * weights.sum()
    assert weights.max() <= 1.011 * allowed and patterns.weights.sum() == pytest.approx(
        2 * weights.sum()
    )
    assert weights[lengths < allowed] == pytest.approx(lengths[lengths < allowed])


def test_one_long_locus_does_not_give_plain_pairs_gene_flow():
    family, pair = (
        HistoryFamily.of(["constant"], ["none", "constant"]),
        Pair(0.002, THETAS, 61, (4, 4)),
    )
    for seed in range(3):
        _, average = fit_averaged(design_for(61), family, sites_of(pair, seed, long_loci=1))
        assert average.histories.p_gene_flow < 0.9


def test_the_allowance_is_the_one_applied_and_is_steady():
    """A locus has about 20 SNPs here, so they are far from independent."""
    design, sites, found = design_for(60), sites_of(Pair(0.002, THETAS, 60, (4, 4), 1500)), []
    classes, scale = called_sites(design, sites, True).classes, TimeScale.of(design, sites, True)
    for seed in range(3):
        target = TargetAsCalled(design, classes, scale, ARTEFACTS)
        mixture, allowance = fit_histories(design, [1.0], [target], np.random.default_rng(seed))
        assert mixture.power == allowance.power
        found.append(allowance.linkage)
    assert min(found) > 2 and max(found) < 1.3 * min(found)


def test_paralogs_that_only_some_animals_show_leave_the_time_alone():
    pair = Pair(0.004, THETAS, 6000, (4, 4))
    faults = Faults(merged_loci=0.02, merged_distance=0.04, paralog_reads=0.8)
    design, family = design_for(pair.loci), HistoryFamily.of(["constant"], ["two_phases"])
    curve, average = fit_averaged(design, family, sites_of(pair, faults=faults))
    young, old = curve.time_quantiles(design.time, np.array([0.025, 0.975]))
    assert 0.003 < young < 0.004 < old < 0.007
    assert np.median(average.faults.paralog_reads) == pytest.approx(0.8, abs=0.07)
