"""A study's mutation rate and generation times, and the unit of its results."""

from dataclasses import replace
from statistics import geometric_mean

from dpplib.errors import InputError
from dpplib.model.calibration import Calibration
from dpplib.model.clock import Clock, TimeUnit
from dpplib.model.distributions import Distribution, fixed
from dpplib.model.forest import Forest
from dpplib.model.layout import Layout
from dpplib.model.model import Model
from dpplib.study_files.entries import Source
from dpplib.text.reading import Reading, fold, quote, suggestion

# A mutation rate outside this range, per site and per year or generation, gets a warning. The range
# is meant to be wide enough for anything from plastids to bacteria.
_USUAL_RATES = 1e-11, 1e-5
_FEWEST_YEARS = 200  # A calibration younger than this was probably given in millions of years.


def read_clock(reading: Reading, source: Source) -> Clock:
    file = source.file
    keys = [key for key in ("mutation_rate", "mutation_rate_per_year") if getattr(file, key)]
    for key in keys:
        _check_rate(reading, source, key, is_alone=len(keys) == 1)
    _check_calibration(reading, source)
    clock = Clock(
        mutation_rate=_as_distribution(file.mutation_rate),
        mutation_rate_per_year=_as_distribution(file.mutation_rate_per_year),
        generation_time=_as_distribution(file.generation_time),
        generation_times=_generation_times(source),
    )
    if not clock.generation_times:
        return clock
    where = next(entry.where for entry in source.entries if entry.row.generation_time)
    own = set(map(fold, clock.generation_times))
    lacking = [entry.name_in_study for entry in source.entries if fold(entry.row.pair) not in own]
    if clock.generation_time is None and lacking:
        raise InputError(
            f"{where}: this pair has a generation_time, but {quote(lacking[0])} has none. Give "
            "each pair one, or the study one for the rest."
        )
    if clock.generation_time and not clock.generation_time.is_fixed:
        raise InputError(
            f"{where}: this pair has its own generation_time, but the study's is a distribution "
            "that all pairs share. Make that a number, and put the doubt into the mutation rate."
        )
    usual = clock.generation_time or fixed(geometric_mean(clock.generation_times.values()))
    clock = replace(clock, generation_time=usual)
    if report_unit(source, clock) != "years" and not file.calibration:
        raise InputError(
            f"{where}: pairs with their own generation_time can be compared only in years. Give a "
            "mutation rate, and set `report_unit: years`."
        )
    return clock


def _check_rate(reading: Reading, source: Source, key: str, *, is_alone: bool) -> None:
    where, rate = source.where((key,)), _as_distribution(getattr(source.file, key))
    assert rate is not None
    if not is_alone:
        raise InputError(f"{where}: give mutation_rate or mutation_rate_per_year, not both.")
    if "time_unit" not in source.file.model_fields_set:
        raise InputError(
            f"{where}: with a mutation rate, say what unit the time prior is in. Add `time_unit:` "
            "years, generations, coalescent or substitutions."
        )
    median = float(rate.quantile(0.5))
    advice = "It is per site, so 0.2% of sites in a million years is 2e-9 a year."
    if not 0 < median < 1:
        raise InputError(f"{where}: {key}: found {median:g}. It must be less than 1. {advice}")
    if not _USUAL_RATES[0] <= median <= _USUAL_RATES[1]:
        reading.warnings.append(f"{where}: {key} is {median:.3g}, which is unusual. {advice}")


def _as_distribution(value: float | Distribution | None) -> Distribution | None:
    return fixed(value) if isinstance(value, float | int) else value


def _generation_times(source: Source) -> dict[str, float]:
    """Give the generation time in years of each pair whose rows state one, by pair name."""
    names: dict[str, str] = {}
    times: dict[str, float] = {}
    for entry in source.entries:
        pair = names.setdefault(fold(entry.row.pair), entry.row.pair)
        years = entry.row.generation_time
        if years and times.setdefault(pair, years) != years:
            raise InputError(
                f"{entry.where}: generation_time is {years:g} here, but {times[pair]:g} in another "
                "row of this pair. Give the pair one."
            )
    return times


def read_calibration(source: Source, forest: Forest) -> Calibration | None:
    file, where = source.file, source.where(("calibration",))
    if file.calibration is None:
        return None
    names = {fold(name): split for name, split in forest.other_names().items()}
    names |= {fold(name): split for split, name in enumerate(forest.names)}
    name = file.calibration.pair
    if fold(name) not in names:
        hint = suggestion(name, forest.names)
        raise InputError(f"{where}: there is no pair or split {quote(name)}. {hint}")
    years = _as_distribution(file.calibration.time)
    assert years is not None
    return Calibration(forest.names[names[fold(name)]], years, file.time_unit)


def _check_calibration(reading: Reading, source: Source) -> None:
    file, where = source.file, source.where(("calibration",))
    if file.calibration is None:
        return
    if file.mutation_rate or file.mutation_rate_per_year:
        raise InputError(f"{where}: give a calibration or a mutation rate, not both.")
    if file.time_unit in ("years", "generations") or file.report_unit not in (None, "years"):
        raise InputError(
            f"{where}: with a calibration, the prior on time is in substitutions or coalescent "
            "units, and results are in years. Set `time_unit` so, and remove `report_unit`."
        )
    rows = (entry.row for entry in source.entries)
    if any(row.is_size_change and fold(row.pair) == fold(file.calibration.pair) for row in rows):
        raise InputError(f"{where}: a change of size may prove to have no time. Name a split.")
    years = _as_distribution(file.calibration.time)
    if years and years.mean < _FEWEST_YEARS:
        reading.warnings.append(
            f"{where}: the age is {years.mean:g} years, which is unusual. Three million is 3e6."
        )


def report_unit(source: Source, clock: Clock) -> TimeUnit:
    """Give the unit of time that the models use.

    Results are in this unit too, unless a calibration converts them to years.
    """
    file = source.file
    if file.calibration:
        return file.time_unit
    if file.report_unit or file.time_unit in ("generations", "years") or not clock.has_rate:
        return file.report_unit or file.time_unit
    return "years" if clock.knows("years") else "generations"


def at_each_pairs_pace(model: Model, clock: Clock) -> Model:
    """Adjust the model for pairs that have their own generation time.

    A pair's pace is the study's generation time over its own, if the mutation rate is per
    generation, and 1 otherwise. Shorter generations give more substitutions per year, but the same
    diversity. The rates of the pair's loci are multiplied by the pace. As a locus's rate scales
    both times and thetas, the pair's priors on theta are divided by the pace.
    """
    paces = {pair: clock.pace_of(pair) for pair in model.layout.pairs}
    if set(paces.values()) == {1}:
        return model
    rows = (row._replace(rate=row.rate * paces[row.pair]) for row in model.layout.alignments)
    demographies = model.pair_demographies or (model.demography,) * model.n_pairs
    try:
        by_pair = tuple(
            one.with_thetas_times(1 / pace)
            for one, pace in zip(demographies, paces.values(), strict=True)
        )
    except ValueError as error:
        raise InputError(
            f"With a pair's own generation_time, {error}. Use gamma for theta."
        ) from None
    return replace(model, layout=Layout(tuple(rows)), pair_demographies=by_pair)
