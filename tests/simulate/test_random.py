import numba
import numpy as np
import pytest
from scipy import stats

from dpplib.simulate import random


@numba.njit
def draw(distribution, n):
    stream = np.array([7], np.uint64)
    return np.array([random.sample(stream, distribution) for _ in range(n)])


@numba.njit
def draw_binomial(trials, p, n):
    stream = np.array([8], np.uint64)
    return np.array([random.binomial(stream, trials, p) for _ in range(n)])


@pytest.mark.parametrize(
    ("encoded", "expected"),
    [
        ((random.GAMMA, 1.0, 2.0), stats.expon(scale=2)),
        ((random.GAMMA, 0.3, 2.0), stats.gamma(0.3, scale=2)),
        ((random.GAMMA, 1.5, 18.0), stats.gamma(1.5, scale=18)),
        ((random.GAMMA, 1000.0, 0.1), stats.gamma(1000, scale=0.1)),
        ((random.UNIFORM, 2.0, 3.0), stats.uniform(2, 1)),
        ((random.BETA, 5.0, 1.0), stats.beta(5, 1)),
        ((random.BETA, 0.5, 2.0), stats.beta(0.5, 2)),
        ((random.LOGNORMAL, 0.3, 1.2), stats.lognorm(1.2, scale=0.3)),
    ],
)
def test_continuous_distributions(encoded, expected):
    values = draw((*encoded, 0.0), 1_000_000)
    edges = expected.ppf([0, 1e-4, 1e-3, *np.linspace(0.01, 0.99, 99), 0.999, 0.9999, 1])
    counts = np.histogram(values, edges)[0]
    assert stats.chisquare(counts, np.diff(expected.cdf(edges)) * len(values)).pvalue > 1e-4


@pytest.mark.parametrize(
    ("trials", "p"),
    [(1, 0.3), (1000, 0.0005), (1000, 0.009), (1000, 0.011), (25, 0.5), (900, 0.8), (10**5, 0.3)],
)
def test_binomial(trials, p):
    values = draw_binomial(trials, p, 1_000_000)
    expected = stats.binom(trials, p)
    cuts = np.unique(expected.ppf(np.linspace(1e-4, 1 - 1e-4, 300)))
    edges = np.array([-1, *cuts[cuts < trials], trials]) + 0.5
    counts = np.histogram(values, edges)[0]
    assert stats.chisquare(counts, np.diff(expected.cdf(edges)) * len(values)).pvalue > 1e-4
