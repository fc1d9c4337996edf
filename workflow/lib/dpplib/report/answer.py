"""The answer to "did they split at the same time, and when?", in sentences."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dpplib.posterior.factorized.outliers import NO_LIMIT
from dpplib.report.rates import rate_sentence
from dpplib.report.tree_sentences import polytomy_sentences
from dpplib.report.verdict import Evidence, evidence_on, factor_range, headline
from dpplib.text.words import count, interval, listed, number, probability

_POOR_R_HAT = 1.1
_MOST_NAMED, _MOST_PERIODS = 3, 5
# A change in the probability of one event counts as another answer from this size on.
_OTHER_ANSWER = 0.25
# Below this total variation, the posterior of the number of events is called like its prior.
_LITTLE_LEARNED = 0.1


def bayes_factor(row: Any) -> str:
    return row.bayes_factor_bound or number(row.bayes_factor, 2)


class _Terms(NamedTuple):
    """The words for comparisons, which are pairs that split or populations that changed size."""

    subjects: str
    did: str
    did_not: str
    event: str


_SPLITS = _Terms("pairs", "split", "did not split", "divergence event")
_IN_TREES = _Terms("splits", "happened", "did not happen", "divergence event")
_SIZE_CHANGES = _Terms("populations", "changed size", "did not change size", "event")
_BOTH = _Terms("splits and size changes", "happened", "did not happen", "event")


def answer(
    tables: Mapping[str, pd.DataFrame],
    unit: str,
    resolution: float | None = None,
    history_sentences: Iterable[str] = (),
) -> list[str]:
    """Put the findings into sentences, with the headline first."""
    times = tables["times"]
    times = times[times.get("has_event", [True] * len(times))].reset_index(drop=True)
    if times.empty:
        return list(history_sentences)
    kinds = times.get("comparison", pd.Series("split", times.index))
    terms = _terms_for(set(kinds), has_trees="splits" in tables)
    informed = times.get("informed", pd.Series(True, times.index))
    has_no_limit = times.get("outside_prior", pd.Series("", times.index)) == NO_LIMIT
    if len(times) == 1 and has_no_limit.all():
        sentences = []
    elif len(times) == 1:
        mean_time = tables["summary"].set_index("quantity").loc[["mean_time"]].iloc[0]
        name = f" {times['pair'][0]}" if len(tables["times"]) > 1 else ""
        sentences = [
            f"The {terms.subjects.removesuffix('s')}{name} {terms.did} {_when(mean_time, unit)}."
        ]
    else:
        sentences = _how_many(tables["n_events"], terms)
        if resolution:
            sentences.append(_pulses(tables["pulses"], f"{number(resolution)} {unit}"))
            sentences.append(_spans(tables["pulses"], tables["pulse_spans"], unit))
        if "all_in_period" in tables:
            sentences += (
                _period(row, terms)
                for row in tables["all_in_period"].head(_MOST_PERIODS).itertuples()
            )
        if times["median"].isna().any():
            sentences.append("The pairs were sorted, so no result belongs to a given pair.")
        elif informed.any():
            if len(times) > 2 and informed.sum() > 1:
                sentences.append(_groups(tables["groups"], unit, terms))
            sentences += _extremes(
                times.assign(comparison=kinds.str.replace("_", " "))[informed], unit
            )
    sentences += polytomy_sentences(tables["splits"]) if "splits" in tables else ()
    sentences += (_older_than(row, unit) for row in times[has_no_limit].itertuples())
    sentences += [rate_sentence(tables["mutation_rate"])] if "mutation_rate" in tables else []
    sentences += history_sentences
    if "lineage_rates" in tables and tables["n_events"]["prior"].max() < 1 - 1e-9:
        sentences += lineage_rates_sentences(tables["lineage_rates"])
    return _with_doubts(
        sentences, list(times["pair"][~informed & ~has_no_limit]), tables.get("fit")
    )


def _terms_for(kinds: set[str], *, has_trees: bool) -> _Terms:
    if len(kinds) > 1:
        return _BOTH
    if "split" not in kinds:
        return _SIZE_CHANGES
    return _IN_TREES if has_trees else _SPLITS


def _with_doubts(
    sentences: list[str], uninformed: list[str], fit: pd.DataFrame | None
) -> list[str]:
    """Say in the headline which pairs fit poorly, and before it which have no curve."""
    first, *rest = sentences
    flagged = [] if fit is None else fit["pair"][fit["flagged"]].unique()
    if misfits := [pair for pair in flagged if pair not in uninformed]:
        first += f" However, the model or its priors fit poorly for {listed(misfits, _MOST_NAMED)}."
    if not uninformed:
        return [first, *rest]
    whose, it = (
        ("its time is", "it is") if len(uninformed) == 1 else ("their times are", "they are")
    )
    doubt = (
        f"No usable curve came from the data of {listed(uninformed)}: {whose} the prior alone, "
        f"and {it} neither ranked nor grouped."
    )
    return [doubt, f"With the prior in its place, {first[0].lower()}{first[1:]}", *rest]


def _pulses(pulses: pd.DataFrame, resolution: str) -> str:
    one, best = pulses.iloc[0], pulses.loc[pulses["posterior"].idxmax()]
    sentence = (
        f"If events less than {resolution} apart count as one, a single pulse has probability "
        f"{probability(one.posterior)}, against {probability(one.prior)} before seeing the data"
    )
    if best.n_pulses == 1:
        return f"{sentence}."
    return f"{sentence}; {best.n_pulses} are most probable ({probability(best.posterior)})."


def _spans(pulses: pd.DataFrame, spans: pd.DataFrame, unit: str) -> str:
    best = spans[spans["n_pulses"] == pulses["n_pulses"][pulses["posterior"].idxmax()]]
    longest = best.sort_values(["span", "hpd_upper"]).iloc[-1]
    which = "That pulse" if len(best) == 1 else f"The longest of those {len(best)} pulses"
    if longest.span == 0:
        most = number(longest.hpd_upper, 2)
        return f"{which} is probably a single event, and spans at most {most} {unit}."
    span = f"{number(longest.span, 2)} {unit}"
    return f"{which} spans about {span} (95% interval {interval(longest, 2)})."


def _period(row: Any, terms: _Terms) -> str:
    return (
        f"The probability that all {terms.subjects} {terms.did} in the period {row.period} is "
        f"{probability(row.posterior)}, against {probability(row.prior)} before seeing the data; "
        f"about {row.mean_n_pairs:.1f} of them did."
    )


def time_prior_warnings(table: pd.DataFrame) -> list[str]:
    """Warn if clear evidence on a single event turns round, or its probability crosses a half."""
    rows = list(table.itertuples())
    is_clear = any(evidence_on(row) in (Evidence.FOR, Evidence.AGAINST) for row in rows)
    least, most = np.transpose([factor_range(row) for row in rows])
    turns = is_clear and (most < 1).any() and (least > 1).any()
    chances = table["posterior"]
    crosses = chances.min() < 0.5 < chances.max() and np.ptp(chances) > _OTHER_ANSWER
    if not (turns or crosses):
        return []
    short, long = table.iloc[0], table.iloc[-1]
    return [
        f"The prior on time decides the answer. With that prior times {short.time_factor:g}, one "
        f"event has probability {probability(short.posterior)} (Bayes factor "
        f"{bayes_factor(short)}); times {long.time_factor:g}, it has "
        f"{probability(long.posterior)} ({bayes_factor(long)}). Base that prior on what is known "
        "from elsewhere, and report this range."
    ]


def _how_many(n_events: pd.DataFrame, terms: _Terms) -> list[str]:
    one, pairs = n_events.iloc[0], len(n_events)
    best = n_events.loc[n_events["posterior"].idxmax()]
    if n_events["prior"].max() > 1 - 1e-9:
        return [f"The prior fixes the number of {terms.event}s at {best.n_events}."]
    who = f"the {'two' if pairs == 2 else pairs} {terms.subjects}"
    if pairs == 2 and terms is _BOTH:
        who = "the split and the size change"
    at_once = "at the same time" if pairs == 2 else "all at once"
    low, high = np.searchsorted(n_events["posterior"].cumsum(), [0.025, 0.975]) + 1
    spread = (
        f"; with 95% probability there were {low} to {high}" if low < high and pairs > 2 else ""
    )
    sentences = [
        headline(one, who, terms.did, terms.did_not, at_once),
        f"A single shared event has probability {probability(one.posterior)}, against "
        f"{probability(one.prior)} before seeing the data (Bayes factor {bayes_factor(one)}).",
        f"The most probable number of {terms.event}s is {best.n_events} "
        f"(probability {probability(best.posterior)}){spread}.",
    ]
    is_like_prior = (n_events["posterior"] - n_events["prior"]).abs().sum() / 2 < _LITTLE_LEARNED
    if is_like_prior and evidence_on(one) in (Evidence.WEAK, Evidence.UNKNOWN):
        sentences.append("These probabilities are close to the prior's.")
    elif is_like_prior and pairs > 2:
        sentences.append("Numbers of events other than one keep about their prior probabilities.")
    return sentences


def _groups(groups: pd.DataFrame, unit: str, terms: _Terms) -> str:
    if groups.empty:
        return f"No two {terms.subjects} are likely to share an event."
    named = [
        f"{listed(row.pairs.split('; '), 3)}, about {number(row.median, 2)} {unit} ago "
        f"(probability {probability(row.posterior)})"
        for row in groups.nlargest(_MOST_NAMED, "n_pairs").sort_values("median").itertuples()
    ]
    more = len(groups) - _MOST_NAMED
    rest = f"; and {count(more, 'more group')}, shown below" if more > 0 else ""
    events = (
        "likeliest shared event is that" if len(groups) == 1 else "largest shared events are those"
    )
    return f"The {events} of {'; of '.join(named)}{rest}."


def _extremes(times: pd.DataFrame, unit: str) -> list[str]:
    youngest, oldest = (times.sort_values("median").iloc[i] for i in (0, -1))
    if len(times) == 1:
        return [f"The {oldest.comparison} of {oldest.pair} was {_when(oldest, unit)}."]
    if times["comparison"].nunique() > 1:
        return [
            f"The youngest event is the {youngest.comparison} of {youngest.pair}, "
            f"{_when(youngest, unit)}; the oldest is the {oldest.comparison} of {oldest.pair}, "
            f"{_when(oldest, unit)}."
        ]
    return [
        f"The youngest {youngest.comparison} is that of {youngest.pair}, {_when(youngest, unit)}; "
        f"the oldest is that of {oldest.pair}, {_when(oldest, unit)}."
    ]


def _older_than(row: Any, unit: str) -> str:
    return (
        f"The data of {row.pair} say only that its event is older than {number(row.q025, 2)} "
        f"{unit}, so it is neither ranked nor grouped."
    )


def _when(row: pd.Series, unit: str) -> str:
    return f"about {number(row['median'], 2)} {unit} ago (95% interval {interval(row, 2)})"


def validation_answer(tables: Mapping[str, pd.DataFrame], unit: str) -> list[str]:
    """How well the simulated data sets were analysed."""
    measures = tables["accuracy"].set_index("measure")["value"]
    sentences = [
        f"The most probable number of events was the true one in {measures.mode_is_right:.0%} of "
        f"{count(len(tables['replicates']), 'simulated data set')}.",
        f"The posterior mean missed it by {number(measures.rmse_mean_n_events, 2)} events "
        "(root mean square).",
    ]
    if "rmse_times" in measures:
        sentences.append(
            f"Each pair's time was missed by {number(measures.rmse_times, 2)} {unit}, and its 95% "
            f"interval held the truth {measures.coverage_times:.1%} of the time."
        )
    return sentences


def validation_warnings(replicates: pd.DataFrame) -> list[str]:
    warnings = []
    if "r_hat" in replicates and (poor := (replicates["r_hat"] > _POOR_R_HAT).sum()):
        warnings.append(f"The Markov chains mixed poorly for {count(poor, 'data set')}.")
    adjusted = replicates.get("glm_mode_mean_time")
    if adjusted is not None and (lost := adjusted.isna().sum()):
        warnings.append(
            f"The GLM adjustment gave up on {count(lost, 'data set')}, whose statistics were "
            "collinear, too many, or far from the accepted draws. The unadjusted results stand."
        )
    return warnings


def lineage_rates_sentences(table: pd.DataFrame) -> list[str]:
    """Say how much the pairs' rates must differ to undo clear evidence on a single event."""
    verdicts = [evidence_on(row) for row in table.itertuples()]
    at_equal_rates, sigmas = verdicts[0], table["rate_sigma"]
    stance = {Evidence.FOR: "for", Evidence.AGAINST: "against"}.get(at_equal_rates)
    if stance is None:
        return []
    is_undone = [verdict != at_equal_rates for verdict in verdicts]
    if not any(is_undone):
        return [f"The evidence {stance} a single event holds even if {_spread(sigmas.max())}."]
    spread = _spread(sigmas[is_undone].min())
    return [f"The evidence {stance} a single event would be weak or gone if {spread}."]


def _spread(sigma: float) -> str:
    return f"a pair's mutation rate is typically off by a factor of {math.exp(sigma):.3g}"
