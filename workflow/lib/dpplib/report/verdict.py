"""The headline: whether all the splits happened at once, by the evidence and the posterior."""

import math
from enum import Enum
from typing import Any, NamedTuple

# By the usual convention, a Bayes factor under 3 is barely worth a mention.
CLEAR_FACTOR = 3.0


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
    _Case(Evidence.FOR, 0, "The data suggest that {who} {did} {at_once}, but do not settle it."),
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
        "{Who} very probably {did_not} {at_once}, but the prior alone nearly rules that out.",
    ),
)
_RULED_OUT = 0.001


def evidence_on(one_event: Any) -> Evidence:
    """Judge the first row of n_events.tsv. Of a Bayes factor with a bound, the bound counts."""
    bound = one_event.bayes_factor_bound
    least = most = one_event.bayes_factor
    if bound:
        least, most = (float(bound[2:]), math.inf) if bound[0] == ">" else (0, float(bound[2:]))
    if least >= CLEAR_FACTOR:
        return Evidence.FOR
    if most <= 1 / CLEAR_FACTOR:
        return Evidence.AGAINST
    is_ruled_out = max(one_event.prior, one_event.posterior) < _RULED_OUT
    return Evidence.UNKNOWN if is_ruled_out and (bound or math.isnan(most)) else Evidence.WEAK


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
