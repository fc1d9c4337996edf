"""The statistics of one alignment, from six counts.

Observed data and both engines end in `fill_statistics`; the kernel compiles this very function.
"""

import math
from functools import cache

import numpy as np

STATISTICS = (
    "pi",
    "theta_w",
    "pi_net",
    "sd_tajima",
    "pi_between",
    "pi_within",
    "pi_1",
    "pi_2",
    "theta_w_1",
    "theta_w_2",
    "tajima_d",
)
PAPER_STATISTICS = STATISTICS[:4]
PI_BETWEEN = STATISTICS.index("pi_between")

# Differences summed over comparisons within population 1, within 2 and between them; then the
# columns that vary in the whole sample, in population 1 and in population 2.
Counts = tuple[float, float, float, float, float, float]


@cache
def sample_weights(n1: int, n2: int, length: int) -> tuple[float, ...]:
    """The factors of `fill_statistics`, which depend on the sizes alone."""
    n = n1 + n2
    a, b = _harmonic(n, 1), _harmonic(n, 2)
    e1 = ((n + 1) / (3 * (n - 1)) - 1 / a) / a
    e2 = (2 * (n * n + n + 3) / (9 * n * (n - 1)) - (n + 2) / (a * n) + b / a**2) / (a**2 + b)
    within_1, within_2 = math.comb(n1, 2), math.comb(n2, 2)

    def per_site(divisor: float, undefined: float = math.nan) -> float:
        return 1 / (divisor * length) if divisor else undefined

    return (
        per_site(math.comb(n, 2)),
        per_site(a),
        per_site(n1 * n2),
        per_site(within_1 + within_2, undefined=0.0),
        per_site(within_1),
        per_site(within_2),
        per_site(_harmonic(n1, 1)),
        per_site(_harmonic(n2, 1)),
        e1 if n > 3 else 0.0,  # exactly 0 in theory, but not after rounding
        e2 if n > 3 else 0.0,
        per_site(1),
        float(length),
    )


def _harmonic(n: int, power: int) -> float:
    return sum(1 / i**power for i in range(1, n))


def fill_statistics(counts: Counts, weights: np.ndarray, out: np.ndarray) -> None:
    """Write STATISTICS to `out`. With variation, those undefined at these sizes are NaN."""
    within_1, within_2, between, varying, varying_1, varying_2 = counts
    if varying == 0:
        for statistic in range(len(out)):
            out[statistic] = 0.0
        return
    pi = (within_1 + within_2 + between) * weights[0]
    theta_w = varying * weights[1]
    pi_between = between * weights[2]
    pi_within = (within_1 + within_2) * weights[3]
    e1, e2, share = weights[8], weights[9], varying * weights[10]
    sd_counts = math.sqrt(e1 * varying + e2 * varying * (varying - 1))
    out[0] = pi
    out[1] = theta_w
    out[2] = max(pi_between - pi_within, 0.0)
    # The original puts S / L into Tajima's formula for S; kept so that numbers compare.
    out[3] = math.sqrt(max(e1 * share + e2 * share * (share - 1), 0.0))
    out[4] = pi_between
    out[5] = pi_within
    out[6] = within_1 * weights[4]
    out[7] = within_2 * weights[5]
    out[8] = varying_1 * weights[6]
    out[9] = varying_2 * weights[7]
    out[10] = weights[11] * (pi - theta_w) / sd_counts if sd_counts > 0 else math.nan
