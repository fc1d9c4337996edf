"""Pitman-Yor and the weighted uniform prior, against their definitions, in every place used."""

from collections import Counter

import numpy as np
import pytest
from scipy import integrate, stats

from builders import layout, model, set_partitions
from dpplib.model.distributions import beta, exponential, fixed, gamma
from dpplib.model.partitions import PartitionPrior
from dpplib.posterior.factorized.exact import solve_exactly
from dpplib.posterior.factorized.sampler import sample
from dpplib.simulate.simulator import Simulator

PARTITIONS = set_partitions(5)


def seated(events, concentration, discount):
    probability = 1.0
    for placed, event in enumerate(events[1:], start=1):
        sizes = Counter(events[:placed])
        weight = (
            sizes[event] - discount if event in sizes else concentration + len(sizes) * discount
        )
        probability *= weight / (concentration + placed)
    return probability


def weighted(events, weight):
    return weight ** max(events) / sum(weight ** max(other) for other in PARTITIONS)


def averaged(probability, density):
    def terms(value):
        return density.pdf(value) * np.array([probability(own, value) for own in PARTITIONS])

    return integrate.quad_vec(terms, *density.ppf([0, 1 - 1e-10]), epsrel=1e-6)[0]


CASES = {
    "random concentration": (
        PartitionPrior("pitman_yor", gamma(2, 1), discount=fixed(0.4)),
        lambda: averaged(lambda own, value: seated(own, value, 0.4), stats.gamma(2)),
    ),
    "random discount": (
        PartitionPrior("pitman_yor", fixed(0.5), discount=beta(1, 1)),
        lambda: averaged(lambda own, value: seated(own, 0.5, value), stats.uniform()),
    ),
    "random split weight": (
        PartitionPrior("set_partitions", split_weight=exponential(2)),
        lambda: averaged(weighted, stats.expon(scale=2)),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_probabilities_and_draws(case):
    prior, expected = CASES[case][0], CASES[case][1]()
    ours = [prior.log_probability(list(Counter(own).values())) for own in PARTITIONS]
    assert np.exp(ours) == pytest.approx(expected, rel=1e-4)
    events = np.array(PARTITIONS)
    by_count = np.bincount(events.max(axis=1), expected)
    assert prior.n_events_probabilities(5) == pytest.approx(by_count, rel=1e-4)
    assert prior.sharing_probability(5) == pytest.approx(expected @ (events[:, 1] == 0), rel=1e-4)
    drawn = Simulator(model(layout(5), partition=prior), seed=1).parameters(range(60_000)).events
    counts = Counter(map(tuple, drawn))
    observed = [counts[own] for own in PARTITIONS]
    assert stats.chisquare(observed, expected / expected.sum() * len(drawn)).pvalue > 1e-3


@pytest.mark.parametrize("case", CASES)
def test_the_sampler_agrees_with_the_exact_sum(case):
    prior, rng = CASES[case][0], np.random.default_rng(1)
    likelihood, masses = rng.exponential(size=(6, 1, 8)) ** 2, np.full(8, 1 / 8)
    exact = solve_exactly(np.log(likelihood[:, 0]), masses, prior, 10, rng)
    sampled = sample(likelihood, masses, prior, None, 20_000, 3, rng)
    assert sampled.n_events == pytest.approx(exact.n_events, abs=0.012)


def test_priors_of_a_pair():
    base = model(
        time=exponential(2, offset=3),
        theta=gamma(4, 0.5, offset=1),
        ancestral_ratio=gamma(9, 0.1),
        rate=gamma(25, 0.04),
        locus_rates=False,
    )
    simulator = Simulator(base, seed=1)
    drawn = simulator.parameters(range(20_000))
    first, second, ancestor, *_, rate = drawn.pairs[:, 0].T
    for values, expected in (
        (drawn.times[:, 0], stats.expon(3, 2)),
        (first, stats.gamma(4, 1, 0.5)),
        (2 * ancestor / (first + second), stats.gamma(9, scale=0.1)),
        (rate, stats.gamma(25, scale=0.04)),
    ):
        assert stats.kstest(values, expected.cdf).pvalue > 1e-3
    histories, _ = simulator.histories(drawn)
    size_1, split = histories.descendants["theta_1"][:, 0, 0], histories.split[:, 0]
    assert np.allclose([size_1, split], [first * rate, drawn.times[:, 0] * rate])
