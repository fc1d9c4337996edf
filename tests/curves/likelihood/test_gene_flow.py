"""The likelihood with migration: against isolation, a labelled sample's equations, and msprime."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.special import beta, comb

from builders import Z_LIMIT, layout, model, plain_histories, z_of_mean
from dpplib.curves.likelihood.curve import likelihood_curve
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.patterns import patterns_of
from dpplib.curves.likelihood.spectrum import joint_spectra
from dpplib.curves.likelihood.subsampling import subsampled
from dpplib.model.distributions import exponential, fixed
from dpplib.model.layout import Comparison
from dpplib.model.named_histories import paper
from dpplib.simulate.msprime_engine import msprime_demography
from dpplib.simulate.simulator import Simulator
from dpplib.simulate.sites import complete_calls, simulate_sites
from dpplib.summaries.sites import constant_sites


def spectrum(n1, n2, *history):
    sites = constant_sites(np.zeros(1), np.array([[n1, n2]]), np.ones(1))
    (patterns,) = patterns_of(LikelihoodDesign.of(model(), 0), sites, constant_sites=True)
    return joint_spectra(patterns, plain_histories(*history)).tables[0]


@given(seed=st.integers(0, 10**6), n1=st.integers(1, 20), n2=st.integers(1, 20))
def test_without_migrants_it_is_isolation(seed, n1, n2):
    history = 10 ** np.random.default_rng(seed).uniform(-5, -0.5, 4)
    expected = spectrum(n1, n2, *history)
    variable = 1 - expected[0, 0] - expected[-1, -1]
    assert np.abs(spectrum(n1, n2, *history, 1e-300) - expected).max() < 1e-9 * variable + 1e-15


def by_labelled_samples(n1, n2, depth, theta_1, theta_2, ancestor, migration, gain=1 / 3):
    """A state is the copies with and without the allele in each population."""
    n, m = n1 + n2, migration / ((theta_1 + theta_2) / 2)
    states = [state for state in product(range(n + 1), repeat=4) if sum(state) == n]
    rates = np.zeros((len(states), len(states)))
    for row, state in enumerate(states):
        for here, theta in enumerate([theta_1, theta_1, theta_2, theta_2]):
            other, across, copies = here ^ 1, here ^ 2, state[here]
            gained, lost = (1, gain) if here % 2 else (gain, 1)
            drift = (copies - 1) / theta
            rates[row, row] -= copies * (state[other] / theta + lost + m)
            for to, rate in ((other, drift + gained), (across, m)) if copies else ():
                moved = np.array(state) - np.eye(4)[here] + np.eye(4)[to]
                rates[row, states.index(tuple(moved))] += copies * rate
    with_it = np.array([state[0] + state[2] for state in states])
    start = beta(gain * ancestor + with_it, ancestor + n - with_it) / beta(
        gain * ancestor, ancestor
    )
    now = dict(zip(states, expm(depth * rates) @ start, strict=True))
    return [
        [comb(n1, i) * comb(n2, j) * now[i, n1 - i, j, n2 - j] for j in range(n2 + 1)]
        for i in range(n1 + 1)
    ]


@pytest.mark.parametrize("history", [(0.002, 0.001, 0.004, 0.003, 0.3), (0.2, 0.05, 0.01, 0.1, 5)])
def test_the_moments_agree_with_a_labelled_sample(history):
    np.testing.assert_allclose(spectrum(4, 3, *history), by_labelled_samples(4, 3, *history), 1e-6)


def test_the_spectrum_is_msprimes():
    """With so few mutations, a pattern is as common as the branches above it are long."""
    import msprime

    depth, first, second, ancestor = np.array([3, 1, 2, 3]) * 1e-6
    history = paper(depth, first, second, ancestor, migration=0.8)
    samples = [msprime.SampleSet(10, population, ploidy=1) for population in (0, 1)]
    lengths = np.array(
        [
            trees.allele_frequency_spectrum(
                [range(10), range(10, 20)], mode="branch", polarised=True
            )
            for trees in msprime.sim_ancestry(
                samples, demography=msprime_demography(history), num_replicates=4000, random_seed=1
            )
        ]
    )
    shares = (lengths + lengths[:, ::-1, ::-1]).reshape(len(lengths), -1)[:, 1:-1] / 4

    def largest_z(migration):
        ours = spectrum(10, 10, depth, first, second, ancestor, migration).ravel()[1:-1]
        return np.abs(z_of_mean(shares * 1e6, ours * 1e6)).max()

    assert largest_z(0.8) < Z_LIMIT < largest_z(0.4)


def test_a_large_sample_is_thinned_and_still_finds_the_time():
    priors = {"theta": exponential(0.004), "tying": "all", "locus_rates": False}
    sample = layout(loci=3000, n1=50, n2=30, length=100)
    truth = model(
        sample, time=fixed(0.004), **priors | {"theta": fixed(0.004)}, migration=fixed(0.3)
    )
    sites = simulate_sites(Simulator(truth, seed=1), 0, 0, complete_calls(sample.alignments))
    fewer, varies = subsampled(sites, 20), sites.is_variable
    assert (fewer.called == 20).all() and (fewer.copies <= sites.copies).all()
    changes = fewer.copies[varies, 0, 0] / 20 - sites.copies[varies, 0, 0] / 50
    assert abs(z_of_mean(changes)) < Z_LIMIT

    def interval(**migration):
        design = LikelihoodDesign.of(model(sample, **priors, **migration), 0)
        return likelihood_curve(design, sites).time_quantiles(design.time, np.array([0.005, 0.995]))

    young, old = interval(migration=exponential(0.5))
    assert interval()[1] < young < 0.004 < old < 2 * young


def test_a_size_change_has_no_migrants():
    sample = layout(n1=6, n2=0, comparison=Comparison.SIZE_CHANGE)
    alone, with_prior = (
        next(Simulator(model(sample, migration=own), seed=1).simulate(range(50)))[2]
        for own in (fixed(0), fixed(5))
    )
    np.testing.assert_array_equal(alone, with_prior)
