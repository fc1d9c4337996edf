"""A time at the end of the prior, or of a curve, is not a time."""

import numpy as np
import pytest
from scipy import stats

from builders import layout, model, plain_histories
from dpplib.curves.curve import Curve
from dpplib.curves.likelihood.curve import likelihood_curve
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.patterns import patterns_of
from dpplib.curves.likelihood.spectrum import log_likelihoods
from dpplib.model.distributions import exponential, fixed, uniform
from dpplib.posterior.factorized.combine import combine_curves
from dpplib.posterior.tables import result_tables
from dpplib.report.answer import answer
from dpplib.runtime.arrays import take
from dpplib.simulate.simulator import Simulator
from dpplib.simulate.sites import complete_calls, simulate_sites
from dpplib.study.study import Study

SAMPLE = layout(loci=300, n1=4, n2=4, length=100)
PRIORS = {"time": exponential(0.01), "theta": exponential(0.005), "locus_rates": False}


def sites_at(time):
    truth = model(SAMPLE, time=fixed(time), theta=fixed(0.005), locus_rates=False)
    return simulate_sites(Simulator(truth, seed=1), 0, 0, complete_calls(SAMPLE.alignments))


def combined(curves, **priors):
    base = model(layout(len(curves)), **PRIORS | priors)
    by_pair = dict(zip(base.layout.pairs, curves, strict=True))
    posterior = combine_curves(base, by_pair, seed=1, lineage_rates=len(curves) < 5)
    return posterior, result_tables(Study("", {"main": base}), posterior)


def fitted(*times):
    design = LikelihoodDesign.of(model(SAMPLE, **PRIORS), 0)
    return [likelihood_curve(design, sites_at(time)) for time in times]


def peaked_at(time, sd=0.05):
    times = np.geomspace(1e-5, 10, 600)
    logs = stats.norm.logpdf(np.log(times), np.log(time), sd)[None]
    return Curve(times, 1e-9, logs - logs.max(), 0 * logs, is_sparse=True)


def test_splits_far_beyond_the_prior_keep_their_times_and_share_nothing():
    posterior, tables = combined(fitted(0.01, 0.4, 0.8, 1.5))
    assert tables["times"]["median"].tolist() == pytest.approx([0.01, 0.4, 0.8, 1.5], rel=0.1)
    assert tables["times"]["outside_prior"].tolist() == ["", "older", "older", "older"]
    assert posterior.n_events[3] > 0.999 and "far older" in posterior.warnings[0]
    assert posterior.lineage_rates["posterior"][:5].max() < 0.001


def test_saturated_pairs_are_only_older_than_some_time_and_share_by_the_prior():
    _, tables = combined(fitted(8, 20))
    assert tables["sharing"]["bayes_factor"][0] == pytest.approx(1, abs=0.01)
    assert (tables["times"]["q025"] > 1).all() and tables["groups"].empty
    said = " ".join(answer(tables, "units"))
    assert said.count("is older than") == 2 and "The youngest" not in said


@pytest.mark.parametrize(("times", "kind"), [((0.02, 0.04), "older"), ((0.001, 0.002), "younger")])
def test_pairs_do_not_meet_at_the_bound_of_a_prior(times, kind):
    posterior, tables = combined(list(map(peaked_at, times)), time=uniform(0.005, 0.01))
    assert tables["times"]["median"].tolist() == pytest.approx(times, rel=0.02)
    assert set(tables["times"]["outside_prior"]) == {kind} and posterior.n_events[0] < 1e-6


def test_a_pair_with_a_broad_curve_can_share_an_outliers_event():
    """Both split at 0.012. With half of the prior beyond 0.01, the odds follow by quadrature."""
    tight, broad = peaked_at(0.012, sd=0.02), peaked_at(0.012, sd=0.3)
    _, tables = combined([tight, broad], time=uniform(0, 0.01))
    assert tables["times"]["outside_prior"].tolist() == ["older", ""]
    times = np.geomspace(1e-5, 10, 200_000)
    density = np.where(times < 0.01, 1 / 0.01, 1 / times / np.log(10 / 0.01)) / 2
    one, other = (stats.norm.pdf(np.log(times / 0.012), 0, sd) for sd in (0.02, 0.3))
    both, *each = (np.trapezoid(density * curve, times) for curve in (one * other, one, other))
    expected = both / np.prod(each)
    assert tables["sharing"]["bayes_factor"][0] == pytest.approx(expected, rel=0.05)


def test_snps_alone_fit_no_better_at_a_theta_that_rounding_rules():
    sites = sites_at(0.002)
    snps = take(sites._replace(sites=1000 * sites.sites), np.flatnonzero(sites.is_variable))
    design = LikelihoodDesign.of(model(SAMPLE, **PRIORS), 0)
    classes, thetas = patterns_of(design, snps, constant_sites=False), np.geomspace(1e-7, 1e-12, 30)
    logs = log_likelihoods(classes, plain_histories(0.4 * thetas, thetas, thetas, thetas))
    assert logs.max() < logs[0] + 0.1
