"""The site likelihood, written straight from its formulas with SciPy."""

import numpy as np
from scipy import linalg, special


def transitions(n, theta, depth, gain):
    copies = np.arange(n + 1)
    drift = copies * (n - copies) / theta
    rates = np.diag((drift + (n - copies) * gain)[:-1], 1) + np.diag((drift + copies)[1:], -1)
    return linalg.expm(depth * (rates - np.diag(rates.sum(axis=1))))


def spectrum(n1, n2, depth, theta_1, theta_2, ancestor, states):
    """P(so many copies of one allele in each population)."""
    gain, i, j = 1 / (states - 1), np.arange(n1 + 1)[:, None], np.arange(n2 + 1)
    moments = special.betaln(gain * ancestor + i + j, ancestor + (n1 + n2 - i - j))
    start = np.exp(moments - special.betaln(gain * ancestor, ancestor))
    start *= special.comb(n1, i) * special.comb(n2, j)
    return transitions(n1, theta_1, depth, gain).T @ start @ transitions(n2, theta_2, depth, gain)


def log_likelihood(sites, history, states, only_snps=False):
    """Site by site, each at its own sample sizes."""
    total, tables = 0.0, {}
    for copies, count in zip(sites.copies, sites.sites, strict=True):
        n1, n2 = map(int, copies.sum(axis=1))
        if (n1, n2) not in tables:
            tables[n1, n2] = spectrum(n1, n2, *history, states)
        table = tables[n1, n2]
        present = np.array([table[i, j] for i, j in copies.T if i + j])
        if not only_snps:
            absent = (states - len(present)) * np.log(table[0, 0])
            total += count * (np.log(present).sum() + absent) / 2
        elif len(present) > 1:
            total += count * np.log(present / (1 - table[0, 0] - table[-1, -1])).sum() / 2
    return total
