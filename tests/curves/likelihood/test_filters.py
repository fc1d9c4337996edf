"""The likelihood of SNPs that were filtered on their rarer allele, or given as counts."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from builders import layout, model, plain_histories
from dpplib.curves.likelihood.curve import likelihood_curve
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.patterns import patterns_of
from dpplib.curves.likelihood.spectrum import joint_spectra, log_likelihoods
from dpplib.curves.likelihood.subsampling import least_copies_by_calls, subsampled
from dpplib.model.distributions import exponential, fixed
from dpplib.runtime.arrays import concatenate, take
from dpplib.simulate.simulator import Simulator
from dpplib.simulate.sites import complete_calls, simulate_sites
from dpplib.summaries.sites import AlleleFilter, constant_sites, without_genotypes

HISTORY = plain_histories(*np.array([[0.002], [0.004], [0.002], [0.003]]))


def snps(rows, sites):
    """From each one's copies and calls in either population."""
    copies = np.zeros((len(rows), 2, 5), np.uint16)
    copies[..., 0], copies[..., 1] = np.array(rows)[:, ::2], np.diff(rows)[:, ::2]
    return without_genotypes(np.zeros(len(rows)), copies, np.array(sites))


@pytest.mark.parametrize("has_constant", [True, False])
def test_sites_below_the_filter_count_as_constant_or_are_conditioned_away(has_constant):
    design = LikelihoodDesign.of(model(), 0, states=2)
    rows = [(3, 6, 0, 4), (5, 6, 1, 4), (2, 6, 0, 4), (2, 4, 0, 2), (1, 4, 0, 2)]
    sites = concatenate(
        [
            snps(rows, [7, 2, 5, 3, 4]),
            constant_sites(np.zeros(1), np.array([[6, 4]]), np.array([900])),
        ]
    )
    (plain,) = patterns_of(design, sites, constant_sites=True)
    full, part = (joint_spectra(plain, HISTORY).with_calls(*calls)[0] for calls in ((6, 4), (4, 2)))
    seen = full[np.isin(np.indices((7, 5)).sum(axis=0), range(3, 8))].sum()
    seen_in_part = part[np.isin(np.indices((5, 3)).sum(axis=0), range(2, 5))].sum()
    expected = np.log([full[3, 0], full[5, 1], part[2, 0]]) @ [7, 2, 3]
    if has_constant:
        expected += 905 * np.log(1 - seen) + 4 * np.log(1 - seen_in_part)
    else:
        expected -= 9 * np.log(seen) + 3 * np.log(seen_in_part)
    filtered = replace(design, allele_filter=AlleleFilter(1, 0.25))
    classes = patterns_of(filtered, sites, constant_sites=has_constant)
    assert log_likelihoods(classes, HISTORY) == pytest.approx([expected])


def test_a_filter_leaves_the_time_where_it_was():
    sample = layout(loci=3000, n1=10, n2=10, length=100)
    truth = model(sample, time=fixed(0.001), theta=fixed(0.004), locus_rates=False)
    sites = simulate_sites(Simulator(truth, seed=1), 0, 0, complete_calls(sample.alignments))
    is_rare = sites.is_variable & (sites.copies.sum(axis=1).max(axis=1) > 17)
    rare = take(sites, np.flatnonzero(is_rare))
    left = concatenate(
        [take(sites, np.flatnonzero(~is_rare)), constant_sites(rare.locus, rare.called, rare.sites)]
    )
    design = LikelihoodDesign.of(
        model(sample, time=exponential(0.005), theta=exponential(0.005), locus_rates=False), 0
    )

    def interval(design):
        return likelihood_curve(design, left, draws=False).time_quantiles(
            design.time, np.array([0.005, 0.995])
        )

    lower, upper = interval(replace(design, allele_filter=AlleleFilter(3)))
    assert interval(design)[1] < lower < 0.001 < upper < 2 * lower


def test_a_filter_on_a_large_sample_hides_fewer_copies_of_a_subsample():
    least = least_copies_by_calls(
        AlleleFilter(1, 0.05), np.array([[100, 100], [10, 8]]), np.array([10, 10])
    )
    lost = np.arange(1, 10)
    shares = [k * stats.hypergeom(100, lost, 10).pmf(k) @ (1 / lost) for k in (3, 4)]
    assert shares[0] > 0.01 > shares[1] and (least[10, 10], least[10, 8]) == (4, 1)


def test_counts_are_projected_and_not_drawn():
    fewer = subsampled(snps([(1, 40, 0, 6)], [1000.5]), 10)
    assert fewer.sites @ fewer.is_variable == pytest.approx(1000.5 / 4)
    assert fewer.sites.sum() == pytest.approx(1000.5) and (fewer.called == [10, 6]).all()


def test_the_linkage_assumed_for_a_spectrum_widens_its_curve():
    sample = layout(loci=2000, length=100)
    truth = model(sample, time=fixed(0.004), theta=fixed(0.004), locus_rates=False)
    sites = simulate_sites(Simulator(truth, seed=1), 0, 0, complete_calls(sample.alignments))
    design = LikelihoodDesign.of(model(time=exponential(0.005), theta=exponential(0.005)), 0)
    curves = (
        likelihood_curve(
            replace(design, assumed_linkage=c), sites._replace(locus=0 * sites.locus), draws=False
        )
        for c in (1, 4)
    )
    narrow, wide = (
        np.ptp(curve.time_quantiles(design.time, np.array([0.1, 0.9]))) for curve in curves
    )
    assert 1.8 < wide / narrow < 2.5  # 2, were the curve normal
