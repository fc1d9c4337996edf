"""What the checks of every curve share: a row of fit.tsv, and the test of the priors.

Take the scale on which a prior is standard normal. Over data sets from that prior, the posterior
mean has a variance of 1 minus the posterior's own (Box 1980). A mean far beyond is a conflict.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from dpplib.model.demography import Demography
from dpplib.model.distributions import Distribution, exponential
from dpplib.model.parameters import ParameterSpace

LEVEL = 0.002  # of each check, so that few pairs that fit get any warning
MOST_NAMED = 1000  # loci, in a note


# From the priors on a pair's parameters and on its time, to the median of that time.
TimeUnder = Callable[[Demography, Distribution], float]

_LEAST_VARIANCE_LOST = 0.3  # where the data say little, its estimate is mostly noise
_CHECKS = {
    "ancestral_theta": "prior_ancestor",
    "ancestral_ratio": "prior_ancestor",
}


class Check(NamedTuple):
    """The outcome of one check. Its expected range holds 95%."""

    check: str
    observed: float
    expected_lower: float
    expected_upper: float
    p_value: float
    flagged: bool
    time_otherwise: float = math.nan  # the pair's time with the fault mended, if flagged
    note: str = ""


class PicturedSpectrum(NamedTuple):
    """A pair's rows of spectrum.tsv: its variable sites, by the copies of their rarer allele."""

    copies_1: np.ndarray
    copies_2: np.ndarray
    observed: np.ndarray
    fitted: np.ndarray


class PairChecks(NamedTuple):
    """All checks of one pair. One that is checked by its statistics has no spectrum."""

    pair: str
    time_alone: float  # its median, were the pair analysed alone
    checks: list[Check]
    spectrum: PicturedSpectrum | None = None


def prior_conflicts(
    demography: Demography,
    time: Distribution,
    times: np.ndarray,
    points: np.ndarray,
    time_under: TimeUnder,
) -> Iterator[Check]:
    """Test each prior against `times` and `points`, which are draws of the pair alone."""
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
    """Group the draws by the name of the prior that they answer to."""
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
    from scipy.special import ndtr, ndtri  # late: planning a run needs only the types above

    scores = ndtri(np.clip(prior.cdf(draws), 1e-15, 1 - 1e-15))
    return float(2 * ndtr(-abs(scores.mean()) / max(1 - scores.var(), _LEAST_VARIANCE_LOST) ** 0.5))


def rescale_note(note: str, factor: float) -> str:
    """Change the unit of the wide prior that a conflict's note names, if it names one."""
    return re.sub(r"(?<=mean=)[^)]+", lambda mean: f"{float(mean[0]) * factor:.2g}", note)


def _written(prior: Distribution) -> str:
    return f"exponential(mean={prior.mean:.2g})"
