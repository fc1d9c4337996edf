"""Simulated curves for data far from the prior, against the exact likelihood."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from builders import layout, model, posterior_from, simulate, trained
from dpplib.curves.learned.importance import ImportanceProposal
from dpplib.curves.learned.mixture import Mixture
from dpplib.curves.learned.prediction import Predictor
from dpplib.curves.learned.regression_abc import SimulatedPair, posterior_draws
from dpplib.curves.learned.sequential import learned_curve
from dpplib.curves.likelihood.curve import likelihood_curve
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.model.distributions import exponential, fixed, gamma
from dpplib.model.parameters import ParameterSpace
from dpplib.posterior.tables import result_tables
from dpplib.report.answer import answer
from dpplib.simulate.simulator import Simulator
from dpplib.simulate.sites import complete_calls, simulate_sites
from dpplib.study.load import load_study
from dpplib.study.study import Study
from dpplib.summaries.sites import site_statistics


def simulated_posterior(base, observed, pair_draws, seed=1, sequential=True):
    curves = []
    for pair, rows, networks in trained(base, pair_draws, seed):
        if sequential:
            alone = SimulatedPair(pair.design, pair.time, observed[rows])
            draws, _ = posterior_draws(alone)
            curves.append(learned_curve(alone, draws, networks, pair.more_draws))
        else:
            curves.append(Predictor(pair.design, networks).curve(observed[rows]))
    return posterior_from(base, curves, seed)


def exact_posterior(base, all_sites):
    curves = [
        likelihood_curve(LikelihoodDesign.of(base, i), sites) for i, sites in enumerate(all_sites)
    ]
    return posterior_from(base, curves)


def shift_and_width(draws, expected):
    return (draws.mean() - expected.mean()) / expected.std(), draws.std() / expected.std()


def far_from_the_priors(theta, shape, length, seed):
    """Theta is 20 times below or above its prior's mean, and the time 100 times below."""
    sample = layout(loci=80, n1=4, n2=4, length=length)
    base = model(
        sample,
        time=exponential(100 * theta / 4),
        theta=gamma(shape, 0.004 / shape),
        tying="all",
        locus_rates=False,
    )
    truth = replace(
        base, time=fixed(theta / 4), demography=replace(base.demography, theta=fixed(theta))
    )
    sites = simulate_sites(Simulator(truth, seed=seed), 0, 0, complete_calls(sample.alignments))
    return base, site_statistics(sites, np.full(80, 4), np.full(80, 4)), sites


BELOW_AND_ABOVE = pytest.mark.parametrize(
    "case", [(0.0002, 5, 800), (0.08, 1, 25)], ids=["below", "above"]
)


@BELOW_AND_ABOVE
def test_data_far_from_the_priors_get_the_exact_time(case):
    base, observed, sites = far_from_the_priors(*case, seed=1)
    exact, ours = exact_posterior(base, [sites]), simulated_posterior(base, observed, 20_000)
    shift, width = shift_and_width(ours.times, exact.times)
    assert abs(shift) < 0.8 and 0.7 < width < 1.4 and "more were made there" in ours.notes[0]
    one_round = simulated_posterior(base, observed, 20_000, sequential=False)
    shift, width = shift_and_width(one_round.times, exact.times)
    assert abs(shift) > 0.8 or width > 1.4


@BELOW_AND_ABOVE
def test_data_far_from_the_priors_get_the_exact_theta(case):
    """On average: the likelihood's own width rests on a noisy estimate of the linkage."""
    ratios, columns = [], ["hpd_lower", "median", "hpd_upper"]
    for seed in range(1, 5):
        base, observed, sites = far_from_the_priors(*case, seed)
        both = simulated_posterior(base, observed, 4000), exact_posterior(base, [sites])
        found, expected = (own.pair_parameters[columns].to_numpy()[0] for own in both)
        ratios.append(found / expected)
    assert np.isnan(ratios).any(axis=1).sum() <= 1  # with so few draws, a tenth go unused
    assert np.nanmean(ratios, axis=0) == pytest.approx([1, 1, 1], rel=0.12)


def test_the_weights_give_back_the_users_prior():
    """A noisy reading of log theta: near it, the weighted draws must be the posterior's."""
    space = ParameterSpace(model(theta=gamma(8, 0.001), tying="all").demography)
    grid, rng = np.linspace(-3, 4, 2000), np.random.default_rng(1)
    posterior = stats.loggamma.pdf(grid, 8) * stats.norm.pdf(grid, 0, 0.2)
    draws = rng.choice(grid, 2000, p=posterior / posterior.sum())
    proposal = ImportanceProposal.around(space, draws[:, None])
    points = proposal.draw(400_000, rng)
    readings = points + rng.normal(0, 0.2, points.shape)
    near, weights = np.abs(readings[:, 0]) < 0.03, proposal.weights(points, readings)
    assert np.average(points[near, 0], weights=weights[near]) == pytest.approx(
        draws.mean(), abs=0.03
    )
    assert abs(points[near].mean() - draws.mean()) > 0.1


def test_a_sharp_curve_outweighs_the_bulk_of_the_prior():
    """A flat floor of 1/10,000 would win against data in the prior's last 1/10,000."""
    edges = np.linspace(0, 1, 2001)
    (masses,) = Mixture(*np.array([[[1.0]], [[0.95]], [[0.005]]])).masses(edges)
    posterior = masses * stats.norm.pdf(edges[1:], 0.5, 0.1)
    assert posterior[edges[1:] < 0.9].sum() < 0.01 * posterior.sum()


def test_a_mixture_outside_its_range_says_nothing():
    (masses,) = Mixture(*np.array([[[1.0]], [[-0.5]], [[0.07]]])).masses(np.linspace(0, 1, 11))
    assert masses == pytest.approx([0.1] * 10, rel=0.05)


def test_a_pair_whose_curve_cannot_be_trusted_is_neither_ranked_nor_grouped():
    base = model(layout(3, length=2000), time=exponential(0.01), theta=fixed(0.0005))
    observed = simulate(replace(base, time=fixed(0.004)), 1)[0]
    observed[2] = simulate(model(base.layout, time=fixed(0.3), theta=fixed(0.1)), 1)[0, 0]
    posterior = simulated_posterior(base, observed, 20_000)
    tables = result_tables(Study("", {"main": base}), posterior)
    headline, *rest = answer(tables, "years")
    assert "pair2: its time is the prior alone" in headline and "pair2" not in " ".join(rest)
    assert "no simulation was like the data of pair2," in posterior.warnings[0]
    assert tables["groups"]["pairs"].tolist() == ["pair0; pair1"]
    assert posterior.curves.query("pair == 'pair2'")["likelihood"].min() == 1


def test_the_pairs_of_a_curve_that_was_flat(reference):
    study = load_study(reference / "odd-inputs/flat-likelihood/study.yaml")
    ours = simulated_posterior(study.model, study.observed, 20_000)
    exact = exact_posterior(study.model, [data.sites for data in study.pair_data.values()])
    informed = ours.times_columns["informed"].to_numpy()
    medians, expected = (np.median(own.times, axis=0)[informed] for own in (ours, exact))
    assert informed.any() and medians == pytest.approx(expected, rel=0.25)


@pytest.fixture(scope="module")
def four_pairs():
    base = model(layout(4, length=800), time=exponential(0.02), theta=exponential(0.005))
    return base, simulate(base, 1, seed=3)[0]


def test_the_monte_carlo_error_is_the_spread_over_seeds(four_pairs):
    runs = [simulated_posterior(*four_pairs, 10_000, seed, sequential=False) for seed in range(30)]
    for values, columns in (
        ([own.n_events for own in runs], [own.n_events_columns for own in runs]),
        ([own.times.mean(axis=0) for own in runs], [own.times_columns for own in runs]),
    ):
        stated = np.mean([own["mc_error"] ** 2 for own in columns]) ** 0.5
        assert 2 / 3 < np.var(values, axis=0, ddof=1).mean() ** 0.5 / stated < 3 / 2


@pytest.mark.slow
def test_sensitivity_is_that_of_separate_runs(four_pairs):
    """Averaged over seeds, as two runs of this size differ by about 0.02."""
    base, observed = four_pairs
    tables = [simulated_posterior(base, observed, 40_000, seed).sensitivity for seed in (1, 2, 3)]
    means = pd.concat(tables).groupby(["scenario", "n_events"])["posterior"].mean()
    others = {
        "times x 2": replace(base, time=exponential(0.04)),
        "concentration / 4": replace(
            base, partition=replace(base.partition, concentration=fixed(1.5 / 4))
        ),
    }
    for name, other in others.items():
        runs = [simulated_posterior(other, observed, 40_000, seed).n_events for seed in (4, 5, 6)]
        separate = np.mean(runs, axis=0)
        same, different = (np.abs(means[own] - separate).sum() / 2 for own in (name, "as set"))
        assert same < 0.03 < different
