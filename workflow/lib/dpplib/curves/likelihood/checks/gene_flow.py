"""A test for gene flow: the best fit with it against the best without, both under wide priors.

The gain in log likelihood is compared with its own spread among loci, which allows for linkage.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from dpplib.curves.checks import LEVEL, Check
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.integration import find_modes
from dpplib.curves.likelihood.patterns import Patterns
from dpplib.curves.likelihood.spectrum import log_likelihoods, log_probabilities
from dpplib.model.demography import Demography
from dpplib.model.distributions import Distribution, exponential, fixed, gamma
from dpplib.model.history import Histories
from dpplib.model.parameters import ParameterSpace

# The search with gene flow starts from each of these points, given as a factor on the time without
# gene flow and a value of 4 N m. An older split with more gene flow can fit as well.
_STARTS = (1, 0.02), (2, 0.1), (4, 0.5)
_WIDE = 10  # The wide priors have means of this many times the first estimates.
_MIGRATION = gamma(0.2, 10)  # This prior is nearly flat in the logarithm of 4 N m.


class _Best(NamedTuple):
    values: dict[str, np.ndarray]
    by_locus: np.ndarray  # (loci,): each locus's log likelihood


def gene_flow_check(
    design: LikelihoodDesign, classes: list[Patterns], fitted: Histories, n_loci: int
) -> Check:
    """Test for gene flow, starting from `fitted`, the posterior draws of isolated histories."""
    today = fitted.descendants[:, 0]
    draws = fitted.split, today["theta_1"], today["theta_2"], fitted.ancestor["theta"][:, 0]
    depth, first, second, ancestor = (float(np.median(drawn)) for drawn in draws)
    guesses = {"time": depth, "first": first, "second": second, "ancestor": ancestor}
    isolation = Demography(exponential(_WIDE * max(first, second, ancestor)))
    # Without constant sites the scale is unknown, so the ancestor's theta is fixed.
    if classes[0].constant is not None:
        isolation = replace(isolation, ancestral_theta=fixed(ancestor))
    time = exponential(_WIDE * (depth + ancestor))
    without = _best(classes, isolation, time, [guesses], n_loci)
    starts = [
        guesses | {"time": factor * max(depth, ancestor / 20), "migration": migration}
        for factor, migration in _STARTS
    ]
    flowing = _best(classes, replace(isolation, migration=_MIGRATION), time, starts, n_loci)
    gains = flowing.by_locus - without.by_locus
    # To second order, twice the gain is the square of a score, and the loci's gains give its SD.
    sd = np.sqrt(gains @ gains + 1) / 2
    p_value = float(stdtr(n_loci - 1, -gains.sum() / sd))
    check = Check(
        "gene_flow", gains.sum(), 0, sd * stdtrit(n_loci - 1, 0.95), p_value, p_value < LEVEL
    )
    if not check.flagged:
        return check
    unit = design.substitutions_per_time * design.demography.mean_rate
    return check._replace(
        time_otherwise=float(flowing.values["time"]) / unit,
        note=f"4 N m about {float(flowing.values['migration']):.2g}",
    )


def _best(
    classes: list[Patterns],
    demography: Demography,
    time: Distribution,
    starts: list[dict[str, float]],
    n_loci: int,
) -> _Best:
    space = ParameterSpace(demography, time)

    def log_density(_: np.ndarray, points: np.ndarray) -> np.ndarray:
        prior = space.log_prior(points)
        histories = demography.histories(space.values(points), 1).flattened()
        return prior + log_likelihoods(classes, histories).reshape(prior.shape)

    points = np.array([space.near(start) for start in starts])
    modes = find_modes(log_density, np.zeros(len(points)), points, -np.inf)
    values, by_locus = space.values(modes.points[modes.heights.argmax()]), np.zeros(n_loci)
    for patterns in classes:
        (logs,) = log_probabilities(patterns, demography.histories(values, 1))
        locus, pattern, weight = patterns.occurrences
        by_locus += np.bincount(locus, weight * logs[pattern], n_loci)
    return _Best(values, by_locus)
