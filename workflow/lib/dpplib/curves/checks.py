"""What the checks of every curve share: a row of fit.tsv, and the test of the priors.

To test a prior, its parameter is transformed so that the prior is standard normal. Over data sets
drawn from that prior, the posterior mean then has a variance of 1 minus the posterior variance (Box
1980). A posterior mean far outside that spread shows a conflict between prior and data.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from dpplib.model.demography import Demography
from dpplib.model.distributions import Distribution, exponential
from dpplib.model.parameters import ParameterSpace

# Each check fails below this P value. It is low so that few pairs that fit get any warning: 1 to 3%
# of those simulated under the model (docs/accuracy.md). At a level of 0.005, 4 to 5% did.
LEVEL = 0.002
MOST_NAMED = 1000  # A check's note names at most this many loci.


# A function that gives a pair's posterior median time, under the given priors on its demographic
# parameters and on its time.
TimeUnder = Callable[[Demography, Distribution], float]

# This is a floor on 1 minus the posterior variance. Where the data say little, that difference is
# near 0 and mostly noise, and dividing by it would raise false alarms.
_LEAST_VARIANCE_LOST = 0.3
_CHECKS = {
    "ancestral_theta": "prior_ancestor",
    "ancestral_ratio": "prior_ancestor",
}


class Check(NamedTuple):
    """The outcome of one check. The expected range holds 95% of the values under the model."""

    check: str
    observed: float
    expected_lower: float
    expected_upper: float
    p_value: float
    flagged: bool
    # For a flagged check, this is the pair's median time once the problem is corrected.
    time_otherwise: float = math.nan
    note: str = ""


class PicturedSpectrum(NamedTuple):
    """A pair's rows of spectrum.tsv: its variable sites, by the copies of their rarer allele."""

    copies_1: np.ndarray
    copies_2: np.ndarray
    observed: np.ndarray
    fitted: np.ndarray


class PairChecks(NamedTuple):
    """All checks of one pair. A pair that is checked by summary statistics has no spectrum."""

    pair: str
    time_alone: float  # the posterior median time if the pair is analysed alone
    checks: list[Check]
    spectrum: PicturedSpectrum | None = None


def prior_conflicts(
    demography: Demography,
    time: Distribution,
    times: np.ndarray,
    points: np.ndarray,
    time_under: TimeUnder,
) -> Iterator[Check]:
    """Test each prior against the posterior draws, `times` and `points`, of the pair alone."""
    drawn = ParameterSpace(demography).drawn(points)
    for name, draws in _by_prior(demography, drawn, times).items():
        prior = time if name == "time" else demography.prior_on(name)
        if prior.is_fixed:
            continue
        p_values = [_p_value(prior, of_parameter) for of_parameter in draws]
        worst, p_value = draws[int(np.argmin(p_values))], min(min(p_values) * len(draws), 1)
        lower, upper = prior.quantile([0.025, 0.975])
        check = Check(
            _CHECKS.get(name, f"prior_{name}"),
            float(np.median(worst)),
            lower,
            upper,
            p_value,
            p_value < LEVEL,
        )
        # A migration rate near 0 is no fault, and widening its prior would not mend it.
        if name == "migration" and check.observed < prior.mean:
            check = check._replace(flagged=False)
        if check.flagged:
            wide = exponential(float(np.mean(draws)))
            priors = (
                (demography, wide) if name == "time" else (demography.with_prior(name, wide), time)
            )
            check = check._replace(time_otherwise=time_under(*priors), note=_written(wide))
        yield check


def _by_prior(
    demography: Demography, drawn: Mapping[str, np.ndarray], times: np.ndarray
) -> dict[str, list[np.ndarray]]:
    """Group the parameters' draws by the name of their prior. Several thetas may share one."""
    owners = {
        "first": "theta",
        "second": "theta",
        "ancestor": "ancestral_theta" if demography.ancestral_theta else "theta",
        "ratio": "ancestral_ratio",
        "rate": "rate" if demography.rate else None,
    } | {name: name for name in demography.history_priors}
    by_prior: dict[str, list[np.ndarray]] = {}
    for name, draws in drawn.items():
        if owner := owners.get(name):
            by_prior.setdefault(owner, []).append(draws)
    return by_prior | {"time": [times]}


def _p_value(prior: Distribution, draws: np.ndarray) -> float:
    # SciPy is imported late, because planning a run needs only this module's types.
    from scipy.special import ndtr, ndtri

    scores = ndtri(np.clip(prior.cdf(draws), 1e-15, 1 - 1e-15))
    return float(2 * ndtr(-abs(scores.mean()) / max(1 - scores.var(), _LEAST_VARIANCE_LOST) ** 0.5))


def rescale_note(note: str, factor: float) -> str:
    """Multiply the mean of the widened prior in a check's note by `factor`, if it has one."""
    return re.sub(r"(?<=mean=)[^)]+", lambda mean: f"{float(mean[0]) * factor:.2g}", note)


def _written(prior: Distribution) -> str:
    return f"exponential(mean={prior.mean:.2g})"
