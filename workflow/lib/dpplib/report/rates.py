"""Sentences on the mutation rate and the sizes and ages it implies, which show a slip in units."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from dpplib.model.distributions import Distribution
from dpplib.study.study import Study
from dpplib.text.words import UNITS, interval, listed, number

if TYPE_CHECKING:
    import pandas as pd


def rate_sentences(study: Study, found: "pd.DataFrame | None" = None) -> list[str]:
    """`found` is the table of the rate that follows from a calibration, once that is known."""
    if not study.calibration:
        return [*_rates(study), *_implied(study)]
    return [
        f"Times are scaled to years by the age of the split {study.calibration.split}, which is "
        f"taken as {_value(study.calibration.years)}. That does not change which splits share an "
        "event.",
        *([] if found is None else [rate_sentence(found)]),
        *_implied(study),
    ]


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
    own_times = [f"{number(years)} for {taxon}" for taxon, years in by_taxon.items()]
    if clock.generation_time and len(clock.generation_times) < study.model.n_pairs:
        exceptions = f", but {listed(own_times, 40)}" if own_times else ""
        usual = _value(clock.generation_time)
        sentences.append(f"The generation time in years is {usual}{exceptions}.")
    elif own_times:
        sentences.append(f"The generation time in years is {listed(own_times, 40)}.")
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
    centres = {"median": median, "mean": number(prior.mean)}
    # The prior's own notation may already give its median or its mean.
    further = [f"{name} {value}" for name, value in centres.items() if name not in str(prior)]
    written = prior.described(lambda value: number(value, 6))
    return f"{written}, with {listed([*further, f'95% from {low} to {high}'])}"


def rate_sentence(found: "pd.DataFrame") -> str:
    row = found.iloc[0]
    return (
        f"The age of {row.pair} implies a mutation rate of {number(row['median'], 2)} per site and "
        f"year (95% interval {interval(row, 2)})."
    )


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
    if within and any(row.ploidy != 1 or row.rate != 1 for row in study.layout.alignments):
        of_divergence = ", and the divergence by their rates" if between else ""
        sentences.append(
            f"That diversity is divided by the loci's ploidies and relative rates{of_divergence}."
        )
    return sentences


def _range(values: Iterable[float]) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(number(value, 2) for value in ordered[:1] + ordered[-1:]))
