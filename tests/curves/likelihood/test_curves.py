"""From sites to a curve, and from curves to calibrated intervals."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp

import plain_likelihood as plain
from builders import layout, model, plain_histories, posterior_from, source, z_of_mean
from dpplib.curves.choice import METHODS
from dpplib.curves.interface import PairInput, Simulated
from dpplib.curves.likelihood.curve import likelihood_curve
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.marginal import marginal_likelihood
from dpplib.curves.likelihood.patterns import patterns_of
from dpplib.curves.likelihood.spectrum import log_likelihoods
from dpplib.model.distributions import exponential, fixed, gamma, uniform
from dpplib.model.parameters import ParameterSpace
from dpplib.model.partitions import PartitionPrior
from dpplib.posterior.factorized.batch import factorize_data_sets
from dpplib.simulate.simulator import Simulator, simulate_data_sets
from dpplib.simulate.sites import complete_calls, simulate_sites

THETA = gamma(3, 0.002)


def sites_of(base, pair=0):
    calls = complete_calls(base.layout.alignments_of(pair))
    return simulate_sites(Simulator(base, seed=1), 0, pair, calls)


@pytest.mark.parametrize(
    "priors",
    [
        {"tying": "all", "theta": fixed(0.005)},
        {"tying": "all", "theta": uniform(0.001, 0.02)},
        {"tying": "descendants", "ancestral_ratio": gamma(4, 0.2, 0.1)},
        {"tying": "ancestor_2"},
        {"tying": "msbayes", "ancestral_theta": exponential(0.005)},
        {"tying": "all", "rate": gamma(10, 0.1)},
    ],
    ids=lambda priors: " ".join([priors["tying"], *list(priors)[1:]]),
)
def test_a_curve_is_the_mean_likelihood_over_the_prior(priors):
    base = model(
        layout(loci=6, n1=3, n2=2, length=150),
        time=gamma(4, 0.002),
        locus_rates=False,
        **{"theta": THETA} | priors,
    )
    sites, design = sites_of(base), LikelihoodDesign.of(base, 0, linkage="none")
    theta_1, theta_2, ancestor, *_, rate = (
        Simulator(base, seed=2).parameters(range(40_000)).pairs[:, 0].T
    )
    classes, times = patterns_of(design, sites, constant_sites=True), np.array([2, 5, 9, 14]) / 1000
    histories = (
        plain_histories(time * rate, theta_1 * rate, theta_2 * rate, ancestor * rate)
        for time in times
    )
    expected = np.array([logsumexp(log_likelihoods(classes, own)) for own in histories])
    curve = likelihood_curve(design, sites)
    assert np.ptp(curve.at(times) - expected) < 0.06 < np.ptp(expected) / 10
    mean = expected - np.log(40_000)  # good to about 0.04, and the quadrature to about 0.05
    assert curve.at(times)[0] + curve.log_constant == pytest.approx(mean, abs=0.1)


def test_a_curves_error_is_about_what_a_finer_quadrature_changes():
    base = model(layout(loci=30, n1=3, n2=3, length=150), theta=THETA, locus_rates=False)
    design, sites = LikelihoodDesign.of(base, 0), sites_of(base)
    usual, finer = (marginal_likelihood(design, sites, finer=fine).curve for fine in (False, True))
    near = usual.log_likelihood > -3
    change = finer.at(usual.times) + finer.log_constant - usual.log_likelihood - usual.log_constant
    assert 1 / 3 < np.ptp(usual.error[near]) / np.ptp(change[near]) < 3


def test_parameters_are_drawn_given_a_time_far_from_the_pairs_own():
    """A younger split needs a larger ancestor: their sum is half the distance between the sides."""
    truth = model(
        layout(loci=3000, length=300), time=fixed(0.004), theta=fixed(0.004), locus_rates=False
    )
    assumed = model(truth.layout, theta=exponential(0.004), locus_rates=False)
    curve = likelihood_curve(LikelihoodDesign.of(assumed, 0), sites_of(truth))
    for time in (0.003, 0.004):
        points = curve.given_time.points_at(np.full(500, time), np.random.default_rng(1))
        ancestor = ParameterSpace(assumed.demography).values(points)["theta_ancestor"].mean()
        assert time + ancestor / 2 == pytest.approx(0.006, rel=0.06)


def test_a_curve_follows_data_that_lie_far_from_the_prior():
    truth = model(
        layout(loci=3000, length=300), time=fixed(0.0004), theta=fixed(0.0004), locus_rates=False
    )
    wrong = model(truth.layout, time=exponential(0.1), theta=gamma(5, 0.0016))
    curve = likelihood_curve(LikelihoodDesign.of(wrong, 0), sites_of(truth))
    posterior = posterior_from(wrong, [curve])
    assert posterior.times.mean() == pytest.approx(0.0004, rel=0.1)
    assert posterior.times.std() < 0.00003
    assert posterior.pair_parameters["mean"].tolist() == pytest.approx([0.0004] * 3, rel=0.25)


def test_pairs_forced_into_one_event_meet_between_their_times():
    """Each curve is hundreds of log units down at the other's peak."""
    sample = layout(2, loci=1500, length=300)
    base = model(
        sample, partition=PartitionPrior("fixed", n_events=1), theta=fixed(0.002), locus_rates=False
    )
    sites = [sites_of(replace(base, time=fixed(time))) for time in (0.002, 0.004)]
    design = LikelihoodDesign.of(base, 0, linkage="none")
    curves = [likelihood_curve(design, own) for own in sites]
    posterior = posterior_from(base, curves)
    times = np.linspace(0.002, 0.004, 21)
    both = [
        sum(plain.log_likelihood(merged(own), (time, *[0.002] * 3), 4) for own in sites)
        for time in times
    ]
    assert posterior.times.mean() == pytest.approx(times[np.argmax(both)], rel=0.04)


def merged(sites):
    copies, places = np.unique(sites.copies, axis=0, return_inverse=True)
    return sites._replace(copies=copies, sites=np.bincount(places, sites.sites))


def covered(base, replicates, linkage):
    truth, numbers = source(base, purpose="data"), range(replicates)
    design, pair = LikelihoodDesign.of(base, 0, linkage=linkage), PairInput("pair0", [], None, None)
    simulated = Simulated([Simulator.of(truth)], numbers)
    data_sets = METHODS["likelihood"].fit_simulated(design, [pair], [], simulated)
    data = simulate_data_sets([truth], numbers)
    pairs = factorize_data_sets(base, numbers, data_sets, seed=1, dispersion_scale=1).pairs
    return ((pairs.hpd_lower <= data.times) & (data.times <= pairs.hpd_upper))[:, 0]


def test_intervals_hold_only_with_the_adjustment_for_linkage():
    base = model(
        layout(loci=60, n1=4, n2=4, length=2000), time=exponential(0.01), theta=THETA, tying="all"
    )
    assert abs(z_of_mean(covered(base, 250, "loci"), 0.95)) < 3
    assert z_of_mean(covered(base, 60, "none"), 0.95) < -3
