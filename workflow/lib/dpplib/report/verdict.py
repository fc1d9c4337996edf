"""The headline: whether all the splits happened at once, by the evidence and the posterior."""

import math
from enum import Enum
from typing import Any, NamedTuple

# By the usual convention, a Bayes factor under 3 is barely worth a mention.
_CLEAR_FACTOR = 3.0


class Evidence(Enum):
    FOR = "for one event"
    AGAINST = "against one event"
    WEAK = "too weak either way"
    UNKNOWN = "unknown, as no draw of the prior or the posterior would have one event"


class _Case(NamedTuple):
    evidence: Evidence
    least_posterior: float
    headline: str


# The first case that fits is taken.
_CASES = (
    _Case(Evidence.FOR, 0.95, "{Who} very probably {did} {at_once}."),
    _Case(Evidence.FOR, 0.75, "{Who} probably {did} {at_once}."),
    _Case(Evidence.FOR, 0.5, "The data suggest that {who} {did} {at_once}, but do not settle it."),
    _Case(
        Evidence.FOR,
        0,
        "The data raise the odds that {who} {did} {at_once}, but that is still less likely than "
        "not.",
    ),
    _Case(
        Evidence.AGAINST,
        0.5,
        "The data lower the odds that {who} {did} {at_once}, but that is still more likely than "
        "not.",
    ),
    _Case(
        Evidence.AGAINST,
        0.25,
        "The data suggest that {who} {did_not} {at_once}, but do not settle it.",
    ),
    _Case(Evidence.AGAINST, 0.05, "{Who} probably {did_not} {at_once}."),
    _Case(Evidence.AGAINST, 0, "{Who} very probably {did_not} {at_once}."),
    _Case(Evidence.WEAK, 0, "The data can't tell whether {who} {did} {at_once}."),
    _Case(
        Evidence.UNKNOWN,
        0,
        "{Who} very probably {did_not} {at_once}, but the prior alone says as much.",
    ),
)
_RULED_OUT = 0.001  # Below this, probabilities are printed as "< 0.001".


def factor_range(row: Any) -> tuple[float, float]:
    """Give the least and the greatest Bayes factor that the draws allow, which may be the same."""
    if not (bound := row.bayes_factor_bound):
        return row.bayes_factor, row.bayes_factor
    sign, limit = bound[0], float(bound[2:])
    return (limit, math.inf) if sign == ">" else (0, limit)


def evidence_on(one_event: Any) -> Evidence:
    """Judge a row with the prior, the posterior and the Bayes factor of a single event."""
    least, most = factor_range(one_event)
    if least >= _CLEAR_FACTOR:
        return Evidence.FOR
    if most <= 1 / _CLEAR_FACTOR:
        return Evidence.AGAINST
    is_ruled_out = max(one_event.prior, one_event.posterior) < _RULED_OUT
    is_exact = least == most
    return Evidence.UNKNOWN if is_ruled_out and not is_exact else Evidence.WEAK


def headline(one_event: Any, who: str, did: str, did_not: str, at_once: str) -> str:
    evidence = evidence_on(one_event)
    case = next(
        case
        for case in _CASES
        if case.evidence == evidence and one_event.posterior >= case.least_posterior
    )
    return case.headline.format(
        who=who, Who=who.capitalize(), did=did, did_not=did_not, at_once=at_once
    )
