from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy import stats
from scipy.stats import norm

from builders import (
    Z_LIMIT,
    estimates_by_networks,
    layout,
    model,
    posterior_from,
    set_partitions,
    source,
    trained,
    z_of_mean,
)
from dpplib.curves import shared_rates
from dpplib.curves.curve import Curve, Remark
from dpplib.curves.learned import gradients
from dpplib.curves.learned.design import learned_pairs
from dpplib.curves.learned.mixture import FLOOR, Mixture
from dpplib.curves.learned.prediction import Predictor
from dpplib.model.distributions import exponential, fixed, gamma, uniform
from dpplib.model.forest import Forest, Split
from dpplib.model.layout import Layout
from dpplib.model.partitions import PartitionPrior
from dpplib.posterior.factorized import diagnostics, exact
from dpplib.posterior.factorized.grid import Grid, on_one_grid
from dpplib.posterior.factorized.solve import solve
from dpplib.simulate.simulator import simulate_data_sets
from dpplib.study.study import Study
from dpplib.study_files.settings import Settings

PRIORS = [
    PartitionPrior("dirichlet", gamma(2, 2)),
    PartitionPrior("dirichlet", fixed(1), grouping="legacy"),
    PartitionPrior("uniform"),
    PartitionPrior("uniform", grouping="legacy"),
    PartitionPrior("ushaped"),
    PartitionPrior("fixed", n_events=3),
]
EDGES = np.linspace(0, 20, 401)
MIDDLES = (EDGES[1:] + EDGES[:-1]) / 2
FLAT = uniform(0, 20)


def gaussian_curves(centres, sd):
    return Grid(EDGES, stats.norm.pdf(MIDDLES, np.array(centres)[:, None, None], sd) + 1e-12)


@pytest.fixture(params=["exact", "sampled"])
def solver(request, monkeypatch):
    if request.param == "sampled":
        monkeypatch.setattr(exact, "MOST_PAIRS", 0)
    return run


def run(curves, prior, time=FLAT, draws=20_000):
    pairs = Forest(tuple(Split.of_pair(str(pair)) for pair in range(len(curves.likelihood))))
    return solve(
        curves, pairs, prior, time, np.random.default_rng(1), draws=draws, sweeps_per_draw=2
    )


@pytest.mark.parametrize("prior", PRIORS, ids=str)
def test_a_known_likelihood(solver, prior):
    """Gaussian curves under a flat prior: each event's integral has a closed form."""
    x, sd = np.array([8, 8.4, 9.5, 11, 11.2]), 0.7

    def marginal(values):
        squares = ((values - values.mean()) ** 2).sum()
        scale = (2 * np.pi * sd**2) ** ((1 - len(values)) / 2) / np.sqrt(len(values))
        return scale * np.exp(-squares / (2 * sd**2)) / 20

    partitions = np.array(set_partitions(5))
    weights = np.array(
        [
            np.exp(prior.log_probability(np.bincount(p)))
            * np.prod([marginal(x[p == e]) for e in set(p)])
            for p in partitions
        ]
    )
    weights /= weights.sum()
    means = weights @ [[x[p == event].mean() for event in p] for p in partitions]
    solution = solver(gaussian_curves(x, sd), prior)
    assert solution.n_events == pytest.approx(
        np.bincount(partitions.max(axis=1), weights), abs=0.01
    )
    assert solution.times.mean(axis=0) == pytest.approx(means, abs=0.03)
    for a, b in combinations(range(5), 2):
        expected = weights[partitions[:, a] == partitions[:, b]].sum()
        assert (solution.times[:, a] == solution.times[:, b]).mean() == pytest.approx(
            expected, abs=0.02
        )
        assert solution.sharing is None or solution.sharing[a, b] == pytest.approx(
            expected, abs=1e-3
        )


@pytest.mark.parametrize("prior", PRIORS, ids=str)
def test_sampler_matches_the_exact_sum(prior, monkeypatch):
    curves = gaussian_curves([2, 2.1, 2.5, 3, 5, 5.1, 5.2, 6, 9], 0.5)
    summed = run(curves, prior, gamma(2, 2))
    monkeypatch.setattr(exact, "MOST_PAIRS", 0)
    sampled = run(curves, prior, gamma(2, 2))
    assert (
        np.abs(sampled.n_events - summed.n_events) <= Z_LIMIT * sampled.n_events_error + 1e-4
    ).all()
    assert sampled.times.mean(axis=0) == pytest.approx(summed.times.mean(axis=0), abs=0.03)
    assert sampled.r_hat < 1.01 and summed.r_hat is None


@pytest.mark.parametrize("prior", PRIORS, ids=str)
@pytest.mark.parametrize("pairs", [6, 20])
def test_flat_curves_on_any_grid_give_back_the_prior(prior, pairs):
    curves = Grid(np.array([0, 0.1, 3, 3.1, 9]), np.ones((pairs, 1, 4)))
    solution = run(curves, prior, exponential(2))
    assert np.abs(solution.n_events - prior.n_events_probabilities(pairs)).sum() / 2 < 0.04
    assert stats.kstest(solution.times[::20, 0], stats.expon(scale=2).cdf).pvalue > 1e-4


def test_shared_rates_match_their_closed_form():
    """Two pairs read time + score with noise, so their difference has a known variance."""
    x, sd, correlation = np.array([9.0, 10.0]), 0.3, 0.9
    readings = MIDDLES + shared_rates.LEVEL_SCORES[:, None]
    likelihood = stats.norm.pdf(readings, x[:, None, None], sd) + 1e-12
    curves = Grid(EDGES, likelihood, np.array([[1, correlation], [correlation, 1]]))
    solution = run(curves, PartitionPrior("dirichlet", fixed(1)))
    odds = 20 * stats.norm.pdf(1, scale=np.sqrt(2 * sd**2 + 2 * (1 - correlation)))
    assert solution.n_events[0] == pytest.approx(odds / (1 + odds), abs=0.015)
    assert solution.times.mean(axis=1).std() == pytest.approx(np.sqrt(0.95 + sd**2 / 2), rel=0.05)


def test_rate_correlation_follows_the_loci_in_common():
    rows = layout(3, loci=4).alignments
    base = model(Layout((*rows[0:2], *rows[4:8], *rows[10:12])))
    half = np.sqrt(0.5)
    expected = [[1, half, 0], [half, 1, half], [0, half, 1]]
    np.testing.assert_allclose(shared_rates.rate_correlation(base), expected, atol=2e-3)


def test_diagnostics():
    noise = np.random.default_rng(1).normal(size=(4, 20_000))
    sticky = noise.copy()
    for i in range(1, sticky.shape[1]):
        sticky[:, i] += 0.8 * sticky[:, i - 1]
    assert diagnostics.effective_size(sticky) == pytest.approx(80_000 * 0.2 / 1.8, rel=0.15)
    assert diagnostics.r_hat(noise) < 1.001 < 1.2 < diagnostics.r_hat(noise + np.arange(4)[:, None])


def test_mixture_gradient_and_masses():
    rng = np.random.default_rng(1)
    raw, places = rng.normal([[[0]], [[0.5]], [[-1.5]]], 0.4, (3, 4, 20)), rng.random(20)

    def densities(values):
        means, sds = values[1], np.exp(values[2])
        heights = np.exp(values[0]) * norm.pdf(places, means, sds)
        areas = np.exp(values[0]) * (norm.cdf(1, means, sds) - norm.cdf(0, means, sds))
        return heights.sum(axis=0) / areas.sum(axis=0)

    slopes, ones = raw.reshape(12, 20).astype(np.float32), np.ones(20, np.float32)
    parts = gradients.Parts(*np.empty((len(gradients.Parts._fields), 4, 20)))
    gradients.to_slopes(
        slopes, gradients.Cases(places.astype(np.float32), ones, 0 * ones), 1.0, parts
    )
    slopes = slopes.reshape(raw.shape) + gradients._RESTRAINT * raw
    density = densities(raw)
    for index in np.ndindex(3, 4):
        moved = raw.copy()
        moved[index] += 1e-6
        numeric = np.log((densities(moved) + FLOOR) / (density + FLOOR)) / 1e-6
        assert slopes[index] == pytest.approx(numeric, abs=2e-3, rel=2e-3)
    mixture = Mixture(np.exp(raw[0]), raw[1], np.exp(raw[2]))
    heights = mixture.masses(np.linspace(0, 1, 10_001))[range(20), (places * 1e4).astype(int)]
    assert heights * 1e4 == pytest.approx(density, rel=0.01)


def test_a_learned_curve_matches_the_true_likelihood():
    """With one sequence a population and a tiny ancestor, the differences are binomial."""
    base = model(layout(n1=1, n2=1, length=1000), time=exponential(0.02), theta=fixed(1e-9))
    ((pair, _, networks),) = trained(base, 100_000)
    for differences in (0, 5, 40, 150):
        observed = np.zeros((1, 11))
        observed[0, [0, 1, 2, 4]] = differences / 1000
        curves = on_one_grid([Predictor(pair.design, networks).curve(observed)])
        times, masses = (
            (curves.edges[1:] + curves.edges[:-1]) / 2,
            np.diff(base.time.cdf(curves.edges)),
        )
        true = masses * stats.binom.pmf(differences, 1000, 0.75 * (1 - np.exp(-8 / 3 * times)))
        learned = masses * curves.likelihood[0, 0]
        assert np.abs(true / true.sum() - learned / learned.sum()).sum() / 2 < 0.06
        assert curves.likelihood.min() > 0


@pytest.mark.parametrize("loci", [1, 4])
def test_calibration_on_simulated_data(loci):
    base = model(layout(3, loci=loci, length=1000), theta=gamma(4, 0.001), tying="all")

    data = simulate_data_sets([source(base, purpose="data")], range(300))
    true = data.times

    def analyse(assumed):
        return estimates_by_networks(assumed, trained(assumed, 60_000), data.statistics)

    def z_of_coverage(pairs):
        covered = (pairs.hpd_lower <= true) & (true <= pairs.hpd_upper)
        return abs(z_of_mean(covered.mean(axis=1), 0.95))

    pairs = analyse(base)
    true_sharing = np.array([true[:, a] == true[:, b] for a, b in combinations(range(3), 2)]).T
    assert z_of_coverage(pairs) < 3.5
    assert abs(z_of_mean((pairs.sharing - true_sharing).mean(axis=1))) < 3.5
    assert np.std(pairs.mean - true) < 0.4 * np.std(true)
    if loci > 1:  # ignoring the rates is a wrong model
        no_rates = replace(base, demography=replace(base.demography, locus_rates=False))
        assert z_of_coverage(analyse(no_rates)) > 3.5


def test_like_pairs_share_simulations():
    study = Study("", {"main": model(layout(3))}, settings=Settings(pair_draws=2000))
    pairs = learned_pairs(study, range(3))
    assert len({pair.design for pair in pairs}) == 1 and pairs[0].shards == [range(2000)]


def test_the_posterior_takes_any_curve():
    """Two Gaussians that no method made: one at a few times, and one at many."""

    def gaussian(times, centre, **more):
        logs = stats.norm.logpdf(times, centre, 0.5)[None]
        return Curve(times, 50.0, logs - logs.max(), np.zeros_like(logs), **more)

    remarks = [Remark("{pairs}: up to {most}.", 3, is_warning=True)]
    few = gaussian(np.linspace(0, 20, 21), 9, is_sparse=True, remarks=remarks)
    base = model(layout(2), partition=PartitionPrior("dirichlet", fixed(1)), time=FLAT)
    posterior = posterior_from(base, [few, gaussian(EDGES, 10)])
    odds = 20 * stats.norm.pdf(1, scale=0.5 * 2**0.5)
    assert posterior.n_events[0] == pytest.approx(odds / (1 + odds), abs=0.002)
    assert posterior.warnings == ["pair0: up to 3."]
