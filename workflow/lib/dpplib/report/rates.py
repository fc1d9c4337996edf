"""In words: the rates used, and what they make of the data, so that a slip in units shows."""

from collections.abc import Iterable

from dpplib.model.distributions import Distribution
from dpplib.study.study import Study
from dpplib.text.words import UNITS, listed, number


def rate_sentences(study: Study) -> list[str]:
    return [*_rates(study), *_implied(study)]


def _rates(study: Study) -> list[str]:
    clock, unit = study.clock, study.time_unit
    if not clock.has_rate:
        return [f"No mutation rate is given, so times are in {UNITS[unit]}."]
    rate, per = (
        (clock.mutation_rate, "generation")
        if clock.mutation_rate
        else (clock.mutation_rate_per_year, "year")
    )
    assert rate is not None
    sentences = [f"The mutation rate per site and {per} is {_value(rate)}."]
    taxa = {pair: split.taxon for split in study.model.forest.splits for pair in split.pairs}
    by_taxon = {taxa[pair]: years for pair, years in clock.generation_times.items()}
    own = [f"{number(years)} for {taxon}" for taxon, years in by_taxon.items()]
    if clock.generation_time and len(clock.generation_times) < study.model.n_pairs:
        but = f", but {listed(own, 40)}" if own else ""
        sentences.append(f"The generation time in years is {_value(clock.generation_time)}{but}.")
    elif own:
        sentences.append(f"The generation time in years is {listed(own, 40)}.")
    if clock.is_uncertain(unit):
        sentences.append(
            "All pairs share each draw of the rate, so it widens every time, and does not change "
            "which pairs share an event."
        )
    return sentences


def _value(prior: Distribution) -> str:
    low, median, high = (number(float(value), 3) for value in prior.quantile([0.025, 0.5, 0.975]))
    if prior.is_fixed:
        return median
    middle = "" if "median" in str(prior) else f"median {median} and "
    return f"{prior}, with {middle}95% from {low} to {high}"


def _implied(study: Study) -> list[str]:
    clock, found = study.clock, study.diversities
    within = {pair: one.within * clock.pace_of(pair) for pair, one in found.items() if one.within}
    between = [one.between for one in found.values() if one.between]
    sentences = []
    if within:
        rates = {pair: rate for pair in within if (rate := clock.rate_per_generation_of(pair))}
        sizes = _range(within[pair] / (4 * rate) for pair, rate in rates.items())
        implied = f", which implies an effective size of {sizes} animals" if rates else ""
        sentences.append(
            f"The diversity within populations is {_range(within.values())} per site{implied}."
        )
    if between:
        unit = "years" if clock.knows("years") else "generations"
        ages = (
            _range(one / (2 * float(clock.rate_per(unit))) for one in between)
            if clock.has_rate
            else ""
        )
        implied = (
            f", which implies that their genes parted {ages} {unit} ago on average" if ages else ""
        )
        sentences.append(
            f"The divergence between a pair's populations is {_range(between)} per site{implied}."
        )
    return sentences


def _range(values: Iterable[float]) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(number(value, 2) for value in ordered[:1] + ordered[-1:]))
