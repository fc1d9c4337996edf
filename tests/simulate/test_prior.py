from collections import Counter

import numpy as np
import pytest
from scipy import stats

from builders import Z_LIMIT, layout, model, set_partitions, z_of_mean
from dpplib.model.distributions import beta, fixed, gamma, uniform
from dpplib.model.partitions import PartitionPrior
from dpplib.simulate.simulator import Simulator

PRIORS = [
    PartitionPrior(kind, concentration, n_events, grouping)
    for grouping in ("stated", "legacy")
    for kind, concentration, n_events in [
        ("dirichlet", gamma(2, 2), None),
        ("dirichlet", fixed(0.7), None),
        ("uniform", None, None),
        ("ushaped", None, None),
        ("fixed", None, 3),
    ]
]


def parameters(base, draws=100_000):
    return Simulator(base, seed=3).parameters(range(draws))


def p_of_fit(drawn_from, expected_under):
    counts = Counter(map(tuple, parameters(model(layout(6), partition=drawn_from)).events.tolist()))
    exact = {p: np.exp(expected_under.log_probability(np.bincount(p))) for p in set_partitions(6)}
    possible = [p for p in exact if exact[p] > 0]
    assert set(counts) <= set(possible)
    return stats.chisquare([counts[p] for p in possible], [exact[p] * 1e5 for p in possible]).pvalue


@pytest.mark.parametrize("prior", PRIORS, ids=str)
def test_partition_frequencies_match_the_exact_probabilities(prior):
    assert p_of_fit(prior, prior) > 1e-4


@pytest.mark.parametrize("index", [0, 2])
def test_the_groupings_are_told_apart(index):
    assert p_of_fit(PRIORS[index], PRIORS[index + 5]) < 1e-20


def test_pairs_have_equal_times_exactly_when_they_share_an_event():
    drawn = parameters(model(layout(4)), 2000)
    same_event = drawn.events[:, :, None] == drawn.events[:, None]
    np.testing.assert_array_equal(same_event, drawn.times[:, :, None] == drawn.times[:, None])


@pytest.mark.parametrize(
    ("tying", "equal"),
    [
        ("free", (False, False, False)),
        ("descendants", (True, False, False)),
        ("ancestor_1", (False, True, False)),
        ("ancestor_2", (False, False, True)),
        ("all", (True, True, True)),
    ],
)
def test_tied_thetas(tying, equal):
    first, second, ancestor = parameters(model(tying=tying), 50).pairs[:, 0, :3].T
    assert tuple(map(all, (first == second, first == ancestor, second == ancestor))) == equal


def test_msbayes_thetas():
    base = model(theta=uniform(0.01, 0.03), ancestral_theta=uniform(0, 0.005), tying="msbayes")
    first, second, ancestor = parameters(base).pairs[:, 0, :3].T
    mean = (first + second) / 2
    assert stats.kstest(mean, stats.uniform(0.01, 0.02).cdf).pvalue > 1e-4
    assert stats.kstest(first / mean, stats.uniform(0.01, 1.98).cdf).pvalue > 1e-4
    assert stats.kstest(ancestor, stats.uniform(0, 0.005).cdf).pvalue > 1e-4


def test_bottlenecks_are_off_shared_or_free():
    def proportions(**options):
        return parameters(model(**options), 50).pairs[:, 0, 3:5].T

    assert (proportions() == 1).all()
    assert np.equal(*proportions(bottleneck=beta(5, 1), bottleneck_shared=True)).all()
    assert np.not_equal(*proportions(bottleneck=beta(5, 1))).all()


def test_locus_rates():
    rates = parameters(model(layout(2, loci=3))).locus_rates
    assert np.abs(z_of_mean(rates, 1)).max() < Z_LIMIT
    assert np.abs(z_of_mean((rates - 1) ** 2, np.log(20) / 19)).max() < Z_LIMIT  # E[1 / shape]
    assert (parameters(model(layout(2, loci=3), locus_rates=False), 9).locus_rates == 1).all()
    assert (parameters(model(layout(2, loci=1)), 9).locus_rates == 1).all()
