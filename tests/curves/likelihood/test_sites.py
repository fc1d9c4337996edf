"""The probability of a site: against its formulas, theory, msprime and the kernel."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import plain_likelihood as plain
from builders import SKEWED, Z_LIMIT, layout, model, plain_histories, z_of_difference, z_of_mean
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.patterns import patterns_of
from dpplib.curves.likelihood.spectrum import log_likelihoods, log_probabilities
from dpplib.model.distributions import fixed
from dpplib.model.layout import Comparison
from dpplib.model.substitution import effective_states
from dpplib.simulate.simulator import Simulator
from dpplib.simulate.sites import Calls, complete_calls, simulate_sites, simulate_snps
from dpplib.summaries.sites import SiteCounts, site_statistics


def ours(sites, history, states, only_snps=False, **row):
    design = LikelihoodDesign.of(model(layout(loci=sites.locus.max() + 1, **row)), 0, states)
    classes = patterns_of(design, sites, constant_sites=not only_snps)
    return log_likelihoods(classes, plain_histories(*np.array(history, float).reshape(-1, 4).T))


def as_sites(copies, counts):
    copies = np.pad(copies, [(0, 0), (0, 0), (0, 5 - copies.shape[2])]).astype(np.uint16)
    first = copies[:, 0].argmax(axis=1)
    return SiteCounts(
        np.zeros(len(copies), np.int32),
        copies,
        np.array(counts, float),
        first,
        np.full((len(copies), 2), -1),
    )


def random_sites(rng, n1, n2, alleles):
    """With missing calls."""
    shares = rng.dirichlet([0.3] * alleles, 25)
    called = rng.integers([1, min(n2, 1)], [n1 + 1, n2 + 1], (25, 2))
    return as_sites(rng.multinomial(called, shares[:, None]), rng.integers(1, 9, 25))


@given(
    seed=st.integers(0, 10**6),
    n1=st.integers(2, 9),
    n2=st.integers(0, 9),
    states=st.sampled_from([2, 2.4, 4]),
    only_snps=st.booleans(),
)
def test_the_compiled_likelihood_is_the_plain_one(seed, n1, n2, states, only_snps):
    rng = np.random.default_rng(seed)
    sites, history = random_sites(rng, n1, n2, int(states + 0.9)), 10 ** rng.uniform(-4, -1, 4)
    expected = plain.log_likelihood(sites, history, states, only_snps)
    assert ours(sites, history, states, only_snps) == pytest.approx([expected], abs=1e-5)


def test_ploidy_scales_the_thetas_and_rate_scales_all():
    sites, history = random_sites(np.random.default_rng(1), 4, 3, 3), np.array([2, 3, 4, 5]) / 1000
    expected = plain.log_likelihood(sites, history * [3, 0.75, 0.75, 0.75], 4)
    assert ours(sites, history, 4, ploidy=0.25, rate=3) == pytest.approx([expected])


@pytest.mark.parametrize("depth", [0, 1e-7, 1e-3, 0.3])
def test_a_hundred_copies_a_side(depth):
    """Two copies from across the split differ as Jukes and Cantor say, whatever the sample."""
    n, ancestor = 100, 0.004
    first, second = np.indices((n + 1, n + 1)).reshape(2, -1)
    copies = np.array([[first, n - first], [second, n - second]]).transpose(2, 0, 1)
    design = LikelihoodDesign.of(model(), 0, states=4)
    (patterns,) = patterns_of(design, as_sites(copies, np.ones(len(copies))), constant_sites=True)
    history = plain_histories(depth, 0.0002, 0.01, ancestor)
    (table,) = np.exp(log_probabilities(patterns, history))
    assert table.sum() == pytest.approx(1, abs=1e-10) and table.min() > 1e-200
    differ = 4 * table @ (first / n * (1 - second / n))
    assert differ == pytest.approx(0.75 * (1 - np.exp(-8 / 3 * depth) / (1 + 4 / 3 * ancestor)))


def test_states_follow_the_transition_bias():
    equal = [[0.25] * 4]
    assert effective_states([1], equal, [1]) == 4
    # Rates of 10/12, 1/12 and 1/12 give 1 + 102/144 on the diagonal of the matrix's square.
    assert effective_states([10], equal, [1]) == pytest.approx(246 / 102, rel=1e-5)


TRUTH = 0.03, 0.01, 0.01, 0.02


def z_of_slopes(data_sets, truth, states, only_snps=False):
    """The log likelihood's slopes at the truth have mean 0 under the right model."""
    moved = truth * (1 + 1e-4 * np.vstack([np.eye(4), -np.eye(4)]))
    values = np.array([ours(sites, moved, states, only_snps) for sites in data_sets])
    above, below = np.split(values, 2, axis=1)
    return np.abs(z_of_mean(above - below))


def scores(engine, states, loci, *, only_snps=False, n2=3, **row):
    base = model(
        layout(
            loci=loci // 25,
            n1=4,
            n2=n2,
            length=1000,
            **row,
            comparison=Comparison.SPLIT if n2 else Comparison.SIZE_CHANGE,
        ),
        time=fixed(TRUTH[0]),
        theta=fixed(TRUTH[1]),
        ancestral_theta=fixed(TRUTH[3]),
        locus_rates=False,
    )
    simulator, numbers = Simulator(base, seed=1, engine=engine), np.arange(loci // 25)
    called = np.tile([[4, n2], [2, min(n2, 1)]], (len(numbers), 1))
    calls = Calls(numbers.repeat(2), called, np.full(len(called), 30 if only_snps else 500))
    simulate = simulate_snps if only_snps else simulate_sites
    data_sets = [simulate(simulator, draw, 0, calls) for draw in range(25)]
    return z_of_slopes(data_sets, TRUTH, states, only_snps)


@pytest.mark.parametrize(("engine", "loci"), [("kernel", 20_000), ("msprime", 600)])
def test_four_states_fit_dna_and_two_do_not(engine, loci):
    assert scores(engine, 4, loci).max() < Z_LIMIT
    assert engine == "msprime" or scores(engine, 2, loci).max() > Z_LIMIT


def test_fewer_states_allow_for_the_second_hits_of_fast_loci():
    truth = np.array([0.03, 0.02, 0.02, 0.02])
    base = model(layout(loci=400, n1=4, n2=3, length=500), time=fixed(0.03), theta=fixed(0.02))
    simulator, calls = Simulator(base, seed=1), complete_calls(base.layout.alignments)
    data_sets = [simulate_sites(simulator, draw, 0, calls) for draw in range(400)]
    assert z_of_slopes(data_sets, truth, LikelihoodDesign.of(base, 0).states).max() < Z_LIMIT
    assert z_of_slopes(data_sets, truth, states=4).max() > Z_LIMIT


def test_size_changes_and_snps_fit():
    assert scores("kernel", 4, 10_000, n2=0)[[0, 1, 3]].max() < Z_LIMIT
    assert scores("kernel", 4, 5000, only_snps=True).max() < Z_LIMIT


def test_the_kernels_sites_have_the_diversity_of_its_statistics():
    base = model(
        layout(loci=3000, kappa=8, frequencies=SKEWED),
        time=fixed(0.1),
        theta=fixed(0.03),
        locus_rates=False,
    )
    simulator, rows = Simulator(base, seed=1), base.layout.alignments
    sites = simulate_sites(simulator, 0, 0, complete_calls(rows))
    from_sites = site_statistics(sites, np.full(3000, 5), np.full(3000, 4))
    (expected,) = simulator.statistics([1], simulator.parameters([1]))
    assert np.abs(z_of_difference(from_sites, expected)).max() < Z_LIMIT
