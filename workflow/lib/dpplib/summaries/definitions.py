"""The statistics of one alignment, from six counts.

Observed data and both engines end in `fill_statistics`; the kernel compiles this very function.
"""

import math
from functools import cache
from typing import NamedTuple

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
(
    PI,
    THETA_W,
    PI_NET,
    SD_TAJIMA,
    PI_BETWEEN,
    PI_WITHIN,
    PI_1,
    PI_2,
    THETA_W_1,
    THETA_W_2,
    TAJIMA_D,
) = range(len(STATISTICS))
PAPER_STATISTICS = ("pi", "theta_w", "pi_net", "sd_tajima")

# Differences summed over comparisons within population 1, within 2 and between them; then the
# columns that vary in the whole sample, in population 1 and in population 2.
Counts = tuple[float, float, float, float, float, float]


class Observed(NamedTuple):
    statistics: np.ndarray  # (alignments, STATISTICS)


class Weights(NamedTuple):
    """What turns a count into the statistic of that name. They depend on the sizes alone."""

    pi: float
    theta_w: float
    pi_between: float
    pi_within: float
    pi_1: float
    pi_2: float
    theta_w_1: float
    theta_w_2: float
    e1: float  # of Tajima (1989)
    e2: float
    per_site: float
    length: float


@cache
def sample_weights(n1: int, n2: int, length: int) -> Weights:
    n = n1 + n2
    a, b = _harmonic(n, 1), _harmonic(n, 2)
    e1 = ((n + 1) / (3 * (n - 1)) - 1 / a) / a
    e2 = (2 * (n * n + n + 3) / (9 * n * (n - 1)) - (n + 2) / (a * n) + b / a**2) / (a**2 + b)
    within_1, within_2 = math.comb(n1, 2), math.comb(n2, 2)

    def per_site(divisor: float, undefined: float = math.nan) -> float:
        return 1 / (divisor * length) if divisor else undefined

    return Weights(
        pi=per_site(math.comb(n, 2)),
        theta_w=per_site(a),
        pi_between=per_site(n1 * n2),
        pi_within=per_site(within_1 + within_2, undefined=0.0),
        pi_1=per_site(within_1),
        pi_2=per_site(within_2),
        theta_w_1=per_site(_harmonic(n1, 1)),
        theta_w_2=per_site(_harmonic(n2, 1)),
        e1=e1 if n > 3 else 0.0,  # exactly 0 in theory, but not after rounding
        e2=e2 if n > 3 else 0.0,
        per_site=per_site(1),
        length=float(length),
    )


def _harmonic(n: int, power: int) -> float:
    return sum(1 / i**power for i in range(1, n))


def fill_statistics(counts: Counts, weights: Weights, out: np.ndarray) -> None:
    """Write STATISTICS to `out`. With variation, those undefined at these sizes are NaN."""
    within_1, within_2, between, varying, varying_1, varying_2 = counts
    if varying == 0:
        for statistic in range(len(out)):
            out[statistic] = 0.0
        return
    pi = (within_1 + within_2 + between) * weights.pi
    theta_w = varying * weights.theta_w
    pi_between = between * weights.pi_between
    pi_within = (within_1 + within_2) * weights.pi_within
    e1, e2, share = weights.e1, weights.e2, varying * weights.per_site
    sd_counts = math.sqrt(e1 * varying + e2 * varying * (varying - 1))
    out[PI] = pi
    out[THETA_W] = theta_w
    out[PI_NET] = max(pi_between - pi_within, 0.0)
    # The original puts S / L into Tajima's formula for S; kept so that numbers compare.
    out[SD_TAJIMA] = math.sqrt(max(e1 * share + e2 * share * (share - 1), 0.0))
    out[PI_BETWEEN] = pi_between
    out[PI_WITHIN] = pi_within
    out[PI_1] = within_1 * weights.pi_1
    out[PI_2] = within_2 * weights.pi_2
    out[THETA_W_1] = varying_1 * weights.theta_w_1
    out[THETA_W_2] = varying_2 * weights.theta_w_2
    out[TAJIMA_D] = weights.length * (pi - theta_w) / sd_counts if sd_counts > 0 else math.nan
