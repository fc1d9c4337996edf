"""The chain against its prior, and against direct integration."""

from dataclasses import replace

import msprime
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import plain_gene_trees as plain
from builders import SKEWED, layout, model, posterior_from
from dpplib.curves.curve import sentences
from dpplib.curves.gene_trees import estimate
from dpplib.curves.gene_trees.curve import fit_gene_trees, gene_tree_curves
from dpplib.curves.gene_trees.data_sets import simulate_pair
from dpplib.curves.gene_trees.design import GeneTreeDesign, sharing_groups
from dpplib.curves.gene_trees.estimate import Chains
from dpplib.model.distributions import beta, exponential, fixed, gamma, lognormal, uniform
from dpplib.model.layout import Alignment, Layout
from dpplib.model.parameters import ParameterSpace
from dpplib.simulate.simulator import Simulator
from plain_gene_trees import SHARES, distance

HKY = {"kappa": 6.0, "frequencies": SKEWED}
CLOSE = 0.045  # under four times the error at which the chains stop
DRAWS = 200_000


def design_of(base, seed=1):
    return GeneTreeDesign.of(base, list(range(base.n_pairs)), seed)


def from_prior(prior, rng):
    return prior.quantile(rng.random(DRAWS))


@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 3), st.floats(0.5, 20))
def test_the_likelihood_that_a_chain_keeps_is_that_of_its_tree(seed, animals, n2, kappa):
    base = model(layout(n1=2 * animals, n2=n2, length=30, kappa=kappa, frequencies=SKEWED))
    rng, (row,) = np.random.default_rng(seed), base.layout.alignments
    calls = rng.choice(np.array([0, 1, 2, 4, 8], np.uint8), (2 * animals + n2, 30))
    calls[:, 8:] = calls[0, 8:]
    locus = plain.no_data(row)._replace(calls=calls, unphased=np.array([0]))
    chains = Chains(design_of(base, seed), [locus])
    chains.run_round(tunes=True)

    forest, tips = chains.chains[0].forest, len(calls)
    (kept,), nodes = forest.loci, forest.nodes[1:]
    blocks = forest.messages.reshape(-1, 4, 8)[
        nodes["calls"][:tips, None] // 4 + np.arange(kept["blocks"])
    ]
    columns = (blocks * np.array([[1], [2], [4], [8]])).sum(axis=2).reshape(tips, -1) % 15
    now = np.repeat(columns, forest.sites.ravel().astype(int), axis=1)
    children = list(zip(nodes["left"][tips:] - 1, nodes["right"][tips:] - 1, strict=True))
    assert sorted(map(tuple, np.sort(now, axis=0).T)) == sorted(
        map(tuple, np.sort(calls, axis=0).T)
    )
    expected = plain.log_likelihood(row, now, children, nodes["age"])
    assert kept["log_likelihood"] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    "priors",
    [
        {"ancestral_theta": lognormal(0.02, 0.7), "time": uniform(0, 0.03)},
        {"tying": "descendants", "bottleneck": beta(2, 2), "bottleneck_shared": True},
        {"tying": "ancestor_1", "rate": gamma(5, 0.2), "time": gamma(3, 0.002, 0.001)},
        {"tying": "ancestor_2", "bottleneck": beta(1, 2)},
        {"tying": "all", "theta": uniform(0.001, 0.02)},
        {"tying": "msbayes", "bottleneck": uniform(0.01, 1), "ancestral_ratio": uniform(0.01, 1)},
    ],
    ids=lambda priors: priors.get("tying", "free"),
)
def test_without_data_the_chain_returns_the_prior(priors):
    rows = layout(n1=4, n2=3, length=1).alignments
    base = model(Layout((*rows, Alignment("pair0", "mt", 2, 1, 1, ploidy=0.25, rate=4))), **priors)
    no_data = list(map(plain.no_data, base.layout.alignments))
    ((curve, found),) = fit_gene_trees(design_of(base), no_data)

    truth, draws = Simulator(base, seed=2).parameters(range(20_000)), curve.alone
    assert distance(curve.time_quantiles(base.time, SHARES), truth.times[:, 0]) < CLOSE
    ours = ParameterSpace(base.demography).values(draws.points)
    ours["pair_rate"] = ours.pop("rate")
    if base.demography.bottleneck:
        ours |= found.further
    columns = base.demography.parameter_columns(with_rate=True)
    theirs = {name: truth.pairs[:, 0, columns[name]] for name in ours}
    ours["locus rate"], theirs["locus rate"] = found.locus_rates[:, 1], truth.locus_rates[:, 1]
    for name in (name for name in ours if np.ptp(theirs[name])):
        assert distance(np.quantile(ours[name], SHARES), theirs[name]) < 0.1, name


def test_without_data_the_trees_are_the_coalescent():
    base = model(
        layout(n1=6, n2=5, length=1, ploidy=0.5, rate=3), time=fixed(0.004), theta=fixed(0.02)
    )
    chains = Chains(design_of(base), [plain.no_data(base.layout.alignments[0])])
    chains.set_weights(chains.log_priors)
    chains.run_round()
    heights = []
    for _ in range(1500):
        estimate.sweeps.run(
            chains.chains[0],
            3,
            0.0,
            np.zeros((1, 1, chains.bins[0].size)),
            np.empty((1, len(chains.indices.priors))),
        )
        heights.append(chains.chains[0].forest.nodes["age"][1:].max())

    demography = msprime.Demography.isolated_model([0.03 / 4] * 3)
    demography.add_population_split(0.012, derived=[0, 1], ancestral=2)
    samples = [msprime.SampleSet(n, population, ploidy=1) for population, n in enumerate((6, 5))]
    trees = msprime.sim_ancestry(samples, demography=demography, num_replicates=4000, random_seed=1)
    expected = np.array([one.max_root_time for one in trees])
    assert distance(np.quantile(heights, SHARES), expected) < 0.07


TWO = plain.sequences("AAACCCGGTTAACCGT" * 6 + "AGCTAN", "AAACCCGGTTAACCGT" * 6 + "GATATC")
THREE = plain.sequences(
    "ACGTACGTAC" * 7 + "AGCTTCAN", "ACGTACGTAC" * 7 + "GATTTCAC", "ACGTACGTAC" * 7 + "AATCAGGC"
)


def test_two_sequences_give_the_integral():
    base = model(layout(n1=1, n2=1, length=102, ploidy=0.25, rate=2, **HKY), theta=gamma(2, 0.02))
    (curve,), rng = gene_tree_curves(design_of(base), [TWO]), np.random.default_rng(1)
    times, thetas = from_prior(base.time, rng), from_prior(base.demography.theta, rng)
    ours, (row,) = curve.time_quantiles(base.time, SHARES), base.layout.alignments
    right = plain.likelihood_of_two(row, TWO, 2 * times, 0.25 * 2 * thetas, rng)
    assert distance(ours, times, right) < CLOSE
    without_ploidy = plain.likelihood_of_two(row, TWO, 2 * times, 2 * thetas, rng)
    assert distance(ours, times, without_ploidy) > 2 * CLOSE


@pytest.mark.parametrize("unphased", [(), (0,)], ids=["phased", "unphased"])
@pytest.mark.parametrize("bottleneck", [None, uniform(0.02, 0.3)], ids=["constant", "bottleneck"])
def test_three_sequences_give_the_integral(unphased, bottleneck):
    sample = layout(n1=2, n2=1, length=78, **HKY)
    base = model(sample, theta=gamma(3, 0.02), bottleneck=bottleneck)
    locus, rng = THREE._replace(unphased=np.array(unphased, int)), np.random.default_rng(1)
    (curve,) = gene_tree_curves(design_of(base), [locus])

    times, first, ancestor, left, growth = (
        from_prior(prior, rng)[:30_000]
        for prior in (
            base.time,
            *[base.demography.theta] * 2,
            bottleneck or fixed(1),
            uniform(0, 0.95),
        )
    )
    coalescence = plain.coalescence_with_bottleneck(first, left, growth * times, rng)
    weights = plain.likelihood_of_three(
        sample.alignments[0], locus, times, ancestor, coalescence, rng
    )
    assert distance(curve.time_quantiles(base.time, SHARES), times, weights) < CLOSE
    thetas = ParameterSpace(base.demography).values(curve.alone.points)["theta_ancestor"]
    assert distance(np.quantile(thetas, SHARES), ancestor, weights) < 0.1


def differing_at(count, length=200):
    return plain.sequences("A" * length, "G" * count + "A" * (length - count))


def test_pairs_that_share_the_rates_of_their_loci_give_the_integral():
    base = model(layout(pairs=2, loci=2, n1=1, n2=1, length=200), theta=gamma(2, 0.002))
    loci = [differing_at(count) for count in (3, 18, 2, 9)]
    posterior = posterior_from(base, gene_tree_curves(design_of(base), loci))

    rng, truth = np.random.default_rng(1), Simulator(base, seed=2).parameters(range(DRAWS))
    weights = np.ones(DRAWS)
    for number, (row, locus) in enumerate(zip(base.layout.alignments, loci, strict=True)):
        pair, rate = number // 2, truth.locus_rates[:, number % 2]
        split, ancestor = truth.times[:, pair] * rate, truth.pairs[:, pair, 2] * rate
        weights *= plain.likelihood_of_two(row, locus, split, ancestor, rng)
    one_event = np.average(truth.events[:, 1] == 0, weights=weights)
    assert posterior.n_events[0] == pytest.approx(one_event, abs=0.03)
    for ours, theirs in zip(posterior.times.T, truth.times.T, strict=True):
        assert distance(np.quantile(ours, SHARES), theirs, weights) < CLOSE


def test_pairs_are_sampled_together_only_if_a_random_rate_ties_them():
    loci = {"a": "x", "b": "y", "c": "z", "d": "xy", "e": "w"}
    rows = tuple(Alignment(pair, locus, 1, 1, 9) for pair in loci for locus in loci[pair])
    assert sharing_groups(model(Layout(rows)), range(5)) == [[0, 1, 3], [2], [4]]
    assert sharing_groups(model(Layout(rows)), [0, 1]) == [[0], [1]]
    assert len(sharing_groups(model(Layout(rows), locus_rates=False), range(5))) == 5


@pytest.mark.parametrize("prior", [exponential(0.003), uniform(0, 0.01), gamma(20, 0.01)], ids=str)
def test_data_far_outside_the_prior_give_the_integral(prior):
    base = model(layout(n1=1, n2=1, length=2000), time=prior, theta=fixed(0.004))
    locus, (row,) = differing_at(200, 2000), base.layout.alignments
    (curve,) = gene_tree_curves(design_of(base), [locus])

    ages = np.linspace(0, 0.3, 30_001)[1:]
    logs = plain.log_likelihood(row, locus.calls, [(0, 1)], [0, 0, ages]) - 2 * ages / 0.004
    logs = np.logaddexp.accumulate(logs[::-1])[::-1] + 2 * ages / 0.004
    weights = np.exp(logs - logs.max()) * np.diff(prior.cdf(ages), prepend=0)
    expected = np.interp([0.025, 0.5, 0.975], weights.cumsum() / weights.sum(), ages)
    assert curve.time_quantiles(prior, np.array([0.025, 0.5, 0.975])) == pytest.approx(
        expected, rel=0.04
    )
    assert not curve.remarks


def simulated(base, **truth):
    return list(simulate_pair(Simulator(replace(base, **truth), seed=1), 0, "pair0"))


def test_chains_that_have_not_mixed_give_a_warning_and_a_flat_curve(monkeypatch):
    base = model(layout(loci=6, n1=15, n2=15))
    monkeypatch.setattr(estimate, "_ROUND_DRAWS", 10)
    monkeypatch.setattr(estimate, "_MOST_TUNING_SWEEPS", 0)
    monkeypatch.setattr(estimate, "_MOST_SWEEPS", 0)
    (curve,) = gene_tree_curves(design_of(base), simulated(base, time=fixed(0.001)))
    assert not curve.log_likelihood.any() and curve.given_time is None
    assert "did not mix" in next(sentences({"pair0": curve}, warnings=True))


def test_the_stated_error_is_that_between_seeds():
    base = model(layout(n1=4, n2=4))
    loci = simulated(base, time=fixed(0.01))
    fits = [fit_gene_trees(design_of(base, seed), loci)[0] for seed in range(12)]
    curves = [fit.curve for fit in fits]
    median = np.mean([curve.time_quantiles(base.time, np.array(0.5)) for curve in curves])
    below = [np.interp(median, curve.time_quantiles(base.time, SHARES), SHARES) for curve in curves]
    stated = np.mean([fit.details.mixing.error for fit in fits])
    assert 0.4 < np.std(below, ddof=1) / stated < 1.8
    ((again, _),) = fit_gene_trees(design_of(base, 0), loci, threads=2)
    assert again.log_likelihood.tobytes() == curves[0].log_likelihood.tobytes()


def test_three_hundred_sequences_find_their_time():
    base = model(layout(n1=150, n2=150, length=600, **HKY), theta=exponential(0.003))
    (curve,) = gene_tree_curves(design_of(base), simulated(base, time=fixed(0.03)))
    young, old = curve.time_quantiles(base.time, np.array([0.025, 0.975]))
    assert 0.01 < young < 0.03 < old < 0.06 and not curve.remarks
