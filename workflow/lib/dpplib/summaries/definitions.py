"""The statistics of one alignment, from six counts.

Observed data, the simulation kernel and msprime all get their statistics from `statistics_of`. The
kernel compiles that same function, so the definitions can't drift apart.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from dpplib.model.layout import Layout


class Statistics(NamedTuple):
    """A locus's statistics, or arrays of them for many loci. Add any new statistic at the end."""

    pi: Any
    theta_w: Any
    pi_net: Any
    sd_tajima: Any
    pi_between: Any
    pi_within: Any
    pi_1: Any
    pi_2: Any
    theta_w_1: Any
    theta_w_2: Any
    tajima_d: Any


STATISTICS = Statistics._fields
# The statistics that correspond to the six `Counts`, in the same order.
BASIC_STATISTICS = ("pi_1", "pi_2", "pi_between", "theta_w", "theta_w_1", "theta_w_2")
PI_BETWEEN = STATISTICS.index("pi_between")
PAPER_STATISTICS = ("pi", "theta_w", "pi_net", "sd_tajima")

# Differences summed over comparisons within population 1, within 2 and between them; then the
# columns that vary in the whole sample, in population 1 and in population 2.
Counts = tuple[Any, Any, Any, Any, Any, Any]  # numbers, or arrays with one for each locus


class Observed(NamedTuple):
    statistics: np.ndarray  # (alignments, STATISTICS)


class Weights(NamedTuple):
    """The factors that turn counts into statistics. They depend only on sample sizes and length."""

    pi: float
    theta_w: float
    pi_between: float
    pi_within: float
    pi_1: float
    pi_2: float
    theta_w_1: float
    theta_w_2: float
    e1: float  # e1 and e2 are the coefficients of the variance in Tajima (1989).
    e2: float
    per_site: float
    length: float


@cache
def sample_weights(n1: int, n2: int, length: int) -> Weights:
    n = n1 + n2
    a, b = harmonic(n), harmonic(n, 2)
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
        theta_w_1=per_site(harmonic(n1)),
        theta_w_2=per_site(harmonic(n2)),
        e1=e1 if n > 3 else 0.0,  # For n <= 3, e1 and e2 are 0 but for rounding error.
        e2=e2 if n > 3 else 0.0,
        per_site=per_site(1),
        length=float(length),
    )


@cache
def harmonic(n: int, power: int = 1) -> float:
    return sum(1 / i**power for i in range(1, n))


def statistics_of(counts: Counts, weights: Weights) -> Statistics:
    """Compute the statistics of a locus that varies.

    Statistics that are undefined at these sample sizes are NaN. For a locus that does not vary, the
    caller sets all statistics to 0.
    """
    within_1, within_2, between, varying, varying_1, varying_2 = counts
    pi = (within_1 + within_2 + between) * weights.pi
    theta_w = varying * weights.theta_w
    pi_between = between * weights.pi_between
    pi_within = (within_1 + within_2) * weights.pi_within
    pi_net = np.maximum(pi_between - pi_within, 0.0)
    pi_1, pi_2 = within_1 * weights.pi_1, within_2 * weights.pi_2
    theta_w_1, theta_w_2 = varying_1 * weights.theta_w_1, varying_2 * weights.theta_w_2
    # msBayes puts S / L, the segregating sites per site, into Tajima's formula for S. `sd_tajima`
    # does the same, so that its values can be compared with those of msBayes.
    e1, e2, share = weights.e1, weights.e2, varying * weights.per_site
    sd_tajima = np.sqrt(np.maximum(e1 * share + e2 * share * (share - 1), 0.0))
    sd_counts = np.sqrt(e1 * varying + e2 * varying * (varying - 1))
    tajima_d = weights.length * (pi - theta_w) * (sd_counts > 0) / sd_counts
    return Statistics(
        pi=pi,
        theta_w=theta_w,
        pi_net=pi_net,
        sd_tajima=sd_tajima,
        pi_between=pi_between,
        pi_within=pi_within,
        pi_1=pi_1,
        pi_2=pi_2,
        theta_w_1=theta_w_1,
        theta_w_2=theta_w_2,
        tajima_d=tajima_d,
    )


def statistics_from_basic(basic: Mapping[str, float], weights: Weights) -> Statistics:
    """Derive all statistics from BASIC_STATISTICS, to complete a table that lacks the others."""
    counts: Any = np.nan_to_num([basic[name] / getattr(weights, name) for name in BASIC_STATISTICS])
    if not counts.any():
        return Statistics(*np.zeros(len(STATISTICS)))
    with np.errstate(invalid="ignore"):
        return statistics_of(counts, weights)


@dataclass(frozen=True)
class StatisticsChoice:
    statistics: tuple[str, ...]
    moments: int  # The number of raw moments across a pair's loci; 0 keeps each alignment apart.
    sorted: bool

    def width(self, layout: Layout) -> int:
        """The length of the vector of statistics that stands for one data set."""
        units = len(layout.pairs) * self.moments or len(layout.alignments)
        return units * len(self.statistics)
