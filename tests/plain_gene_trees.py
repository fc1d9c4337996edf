"""The likelihood of sequences by plain means, with none of the package's own arithmetic."""

import itertools

import numpy as np
from scipy import stats

from dpplib.summaries.sequences import Sequences

BITS = {"A": 1, "C": 2, "G": 4, "T": 8, "N": 0}
SHARES = np.linspace(0.01, 0.99, 99)


def distance(times, draws, weights=None):
    """Kolmogorov-Smirnov's, between quantiles at SHARES and weighted draws."""
    weights = np.ones(len(draws)) if weights is None else weights
    order = draws.argsort()
    so_far = weights[order].cumsum() / weights.sum()
    return np.abs(np.interp(times, draws[order], so_far) - SHARES).max()


def sequences(*letters, unphased=()):
    calls = np.array([[BITS[letter] for letter in row] for row in letters], np.uint8)
    return Sequences(calls, [f"s{i}" for i in range(len(calls))], np.array(unphased, int))


def no_data(row):
    return sequences(*["N"] * (row.n1 + row.n2))


def transitions(row, lengths):
    """HKY85's probabilities (..., from, to), from the eigenvectors of its rates."""
    shares = np.array(row.frequencies)
    rates = np.tile(shares, (4, 1))
    rates[[0, 2, 1, 3], [2, 0, 3, 1]] *= row.kappa
    np.fill_diagonal(rates, 0)
    rates = (rates - np.diag(rates.sum(axis=1))) / (shares @ rates.sum(axis=1))
    values, axes = np.linalg.eig(rates)
    return (axes * np.exp(np.multiply.outer(lengths, values))[..., None, :]) @ np.linalg.inv(axes)


def log_likelihood(row, calls, children, ages):
    """For trees of one shape. `ages` has the tips' and then the coalescences' (any arrays)."""
    columns, sites = np.unique(calls, axis=1, return_counts=True)
    below = [((tip == np.array([[1], [2], [4], [8]])) | (tip == 0)) * 1.0 for tip in columns]
    below += [None] * len(children)
    order = sorted(range(len(children)), key=lambda i: np.mean(ages[len(calls) + i]))
    for node in (len(calls) + i for i in order):
        one, other = (
            transitions(row, ages[node] - ages[child]) @ below[child]
            for child in children[node - len(calls)]
        )
        below[node] = one * other
    return np.log(np.array(row.frequencies) @ below[node]) @ sites


def phasings(locus):
    """The calls under every phase of the first two rows, if those are unphased."""
    differing = np.flatnonzero(locus.calls[0] != locus.calls[1]) if len(locus.unphased) else []
    for flips in itertools.product([False, True], repeat=len(differing)):
        calls, sites = locus.calls.copy(), list(itertools.compress(differing, flips))
        calls[:2, sites] = calls[:2, sites][::-1]
        yield calls


def likelihood_of_two(row, locus, split, ancestor, rng):
    """Up to a factor, with one tree drawn for each value of the arrays `split` and `ancestor`."""
    age = split + rng.exponential(ancestor / 2)
    logs = log_likelihood(row, locus.calls, [(0, 1)], [0, 0, age])
    return np.exp(logs - logs.max())


def likelihood_of_three(row, locus, split, ancestor, coalescence, rng):
    """Rows 0 and 1 are of one population, in which they would meet at `coalescence`."""
    is_early = coalescence < split
    young = np.where(is_early, coalescence, split + rng.exponential(ancestor / 6))
    old = np.maximum(young, split) + rng.exponential(ancestor / 2)
    total = 0
    for outgroup, calls in itertools.product(range(3), phasings(locus)):
        children = [[tip for tip in range(3) if tip != outgroup], (3, outgroup)]
        likelihood = np.exp(log_likelihood(row, calls, children, [0, 0, 0, young, old]))
        total += likelihood * np.where(is_early, outgroup == 2, 1 / 3)
    return total


def coalescence_with_bottleneck(theta, left, growth_end, rng):
    """Back in time, the population shrinks exponentially to `left` of its size. By thinning."""
    ages, waiting = np.zeros(len(theta)), np.ones(len(theta), bool)
    while waiting.any():
        ages += waiting * rng.exponential(theta * left / 2)
        waiting &= rng.random(len(theta)) > left / left ** np.minimum(ages / growth_end, 1)
    return ages


def coalescence_of_two(histories, mislabels, rng):
    """For one lineage from each population, event by event, in histories with constant epochs."""
    count = len(histories.split)
    in_second = (rng.random((2, count)) < mislabels) ^ np.array([[False], [True]])
    ages, met = np.zeros(count), np.zeros(count, bool)
    for epoch in histories.descendants.T:
        while (going := ~met & (ages < epoch["end"])).any():
            moving = np.where(in_second, epoch["migration_2"], epoch["migration_1"])
            theta = np.where(in_second[0], epoch["theta_2"], epoch["theta_1"])
            rates = np.vstack([moving, (in_second[0] == in_second[1]) * 2 / theta])
            waits = rng.exponential(size=rates.shape) / (rates + 1e-300)
            happens = going & (ages + waits.min(axis=0) < epoch["end"])
            ages = np.where(going, np.minimum(ages + waits.min(axis=0), epoch["end"]), ages)
            in_second ^= happens & (waits.argmin(axis=0) == np.array([[0], [1]]))
            met |= happens & (waits.argmin(axis=0) == 2)
    for epoch in histories.ancestor.T:
        later = ages + rng.exponential(epoch["theta"] / 2)
        ages, met = (
            np.where(met, ages, np.minimum(later, epoch["end"])),
            met | (later < epoch["end"]),
        )
    return ages


def quarter_means(shape):
    """The mean of each quarter of a gamma distribution with mean 1."""
    shares = (np.arange(400_000) + 0.5) / 400_000
    return stats.gamma.ppf(shares, shape, scale=1 / shape).reshape(4, -1).mean(axis=1)
