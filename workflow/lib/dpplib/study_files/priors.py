"""The priors of a study file as Models, with all times in one unit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from dpplib.errors import InputError
from dpplib.model.clock import Clock, TimeUnit
from dpplib.model.demography import NONE, Demography
from dpplib.model.distributions import Distribution, fixed
from dpplib.model.forest import Split
from dpplib.model.layout import Comparison, Layout
from dpplib.model.model import Model
from dpplib.model.named_histories import HISTORIES, PAPER
from dpplib.model.partitions import Kind, PartitionPrior, concentration_for
from dpplib.options import Grouping
from dpplib.study_files.clock import at_each_pairs_pace, report_unit
from dpplib.study_files.entries import Entry, Source
from dpplib.study_files.schema import PairPriors, Priors
from dpplib.text.reading import Reading, fold, quote, suggestion

MAIN = "main"

# The gamma prior on the concentration has this shape in the empirical analyses of Oaks (2014).
_DEFAULT_SHAPE = 1.5
# Sequences are unrelated at this many substitutions per site, so a time prior with a greater mean
# gets a warning.
_SATURATED = 1.0
_CONCENTRATION_KEYS = ("concentration", "expected_events", "concentration_shape")
_ANCESTOR_KEYS = ("ancestral_theta", "ancestral_theta_ratio")
# With these values of `theta_tying`, the ancestor's theta equals that of a descendant.
_TIED_ANCESTOR = ("all", "ancestor_1", "ancestor_2")

Where = Callable[[str], str]


def build_models(
    reading: Reading, source: Source, layout: Layout, clock: Clock, splits: tuple[Split, ...]
) -> dict[str, Model]:
    """Build a Model for the main prior and for each of `other_priors`, by name.

    `splits` is empty if the study has no trees. Each pair then counts as one split.
    """
    file = source.file
    if MAIN in file.other_priors:
        where = source.where(("other_priors", MAIN))
        raise InputError(
            f"{where}: {MAIN} is the name of the prior under `priors`. Choose another."
        )
    models = {MAIN: _model(reading, source, layout, splits, clock, file.priors, ("priors",))}
    for name, changes in file.other_priors.items():
        priors = _with_changes(file.priors, changes)
        models[name] = _model(
            reading, source, layout, splits, clock, priors, ("other_priors", name)
        )
    unit = _substitutions_per(report_unit(source, clock), source, clock, models[MAIN].demography)
    return {
        name: at_each_pairs_pace(_in_unit(model, unit), clock) for name, model in models.items()
    }


def _with_changes(main: Priors, changes: PairPriors) -> Priors:
    """Apply the keys that `changes` sets, and clear the keys of `main` that they contradict."""
    update = {key: getattr(changes, key) for key in changes.model_fields_set}
    if "concentration" in update or update.get("events", "dirichlet") != "dirichlet":
        update = dict.fromkeys(_CONCENTRATION_KEYS) | update
    elif "expected_events" in update:
        update = {"concentration": None} | update
    if "demography" in update:
        update = {"demography_priors": {}} | update
    if "events" in update:
        update = {"discount": None, "split_weight": None} | update
    if update.get("theta_tying") in _TIED_ANCESTOR or update.keys() & set(_ANCESTOR_KEYS):
        update = dict.fromkeys(_ANCESTOR_KEYS) | update
    return main.model_copy(update=update)


def _model(
    reading: Reading,
    source: Source,
    layout: Layout,
    splits: tuple[Split, ...],
    clock: Clock,
    priors: Priors,
    keys: tuple,
) -> Model:
    where = partial(_where, source, keys)
    demography = _demography(priors, where)
    if demography.named_history and layout.has_size_changes_or_constraints:
        raise InputError(
            f"{where('demography')}: size changes and fixed values need the history {PAPER}. "
            "Analyse those rows in a study of their own."
        )
    time = _positive(priors.time, "time", "exponential(mean=...)", where)
    if not time.can_be_scaled and report_unit(source, clock) != source.file.time_unit:
        raise InputError(
            f"{where('time')}: a {time.family} prior can't change units. Use gamma or uniform."
        )
    unit = _substitutions_per(source.file.time_unit, source, clock, demography)
    if time.mean * unit > _SATURATED:
        reading.warnings.append(
            f"{where('time')}: the time prior's mean is {time.mean * unit:.3g} substitutions per "
            f"site, at which sequences are unrelated. Check its unit ({source.file.time_unit})."
        )
    partition = _partition(
        reading, priors, len(splits or layout.pairs), source.file.grouping, where
    )
    by_pair = _pair_demographies(source, layout, priors, keys)
    return _with_rates_of_taxa(Model(layout, partition, time, demography, unit, by_pair, splits))


def _with_rates_of_taxa(model: Model) -> Model:
    """Move a prior on a taxon's relative mutation rate from its pairs to its splits.

    All the splits in a taxon's tree share one rate, so its pairs must not each draw their own. They
    are fitted with the rate fixed at the prior's median.
    """
    by_pair = model.pair_demographies or (model.demography,) * model.n_pairs
    demographies, splits = dict(zip(model.layout.pairs, by_pair, strict=True)), []
    for split in model.splits:
        of_taxon = demographies[split.pairs[0]]
        if of_taxon.rate and not (of_taxon.rate.is_fixed or split.is_plain):
            at_median = replace(of_taxon, rate=fixed(float(of_taxon.rate.quantile(0.5))))
            demographies |= dict.fromkeys(split.pairs, at_median)
            split = replace(split, rate=of_taxon.rate)
        splits.append(split)
    if not any(split.rate for split in splits):
        return model
    return replace(model, pair_demographies=tuple(demographies.values()), splits=tuple(splits))


def _pair_demographies(
    source: Source, layout: Layout, priors: Priors, keys: tuple
) -> tuple[Demography, ...]:
    """Give each pair's priors, in the layout's order.

    The tuple is empty if neither `by_pair` nor the rows give any pair priors of its own.
    """
    rates, demographies = _rates_of_rows(source), []
    names = {fold(pair): pair for pair in priors.by_pair}
    known = dict.fromkeys(entry.name_in_study for entry in source.entries)
    in_study = {fold(entry.row.pair): fold(entry.name_in_study) for entry in source.entries}
    for pair in priors.by_pair:
        if known and fold(pair) not in map(fold, known):
            raise InputError(
                f"{source.where((*keys, 'by_pair', pair))}: there is no pair {quote(pair)}. "
                f"{suggestion(pair, known)}"
            )
    for pair, comparison in zip(map(fold, layout.pairs), layout.comparisons, strict=True):
        of_pair, section = priors, keys
        if name := names.get(in_study.get(pair, pair)):
            of_pair = _with_changes(priors, priors.by_pair[name])
            section = (*keys, "by_pair", name)
        of_pair = of_pair.model_copy(update={"rate": rates.get(pair, of_pair.rate)})
        where = partial(_where, source, section)
        demographies.append(_demography(of_pair, where))
        if comparison == Comparison.SIZE_CHANGE and of_pair.theta_tying in _TIED_ANCESTOR:
            raise InputError(
                f"{where('theta_tying')}: with theta_tying {of_pair.theta_tying}, "
                f"the size of {quote(pair)} can't change. Set it to free for this pair, under "
                "by_pair."
            )
    return tuple(demographies) if rates or names else ()


def own_rates(entries: Sequence[Entry]) -> dict[Entry, Distribution]:
    """Give the prior on the rate of each row that has its own, by entry.

    A prior that all the rows of a pair give is the pair's, and is left out here.
    """
    rates_of: dict[str, set[float | Distribution]] = {}
    for entry in entries:
        rates_of.setdefault(fold(entry.row.pair), set()).add(entry.row.rate)
    return {
        entry: entry.row.rate
        for entry in entries
        if isinstance(entry.row.rate, Distribution) and len(rates_of[fold(entry.row.pair)]) > 1
    }


def _rates_of_rows(source: Source) -> dict[str, Distribution]:
    """Give the prior on the rate of each pair whose rows all give the same one.

    The keys are the pairs' names in folded case.
    """
    own = own_rates(source.entries)
    rows = [entry.row for entry in source.entries if entry not in own]
    return {fold(row.pair): row.rate for row in rows if isinstance(row.rate, Distribution)}


def _where(source: Source, keys: tuple, key: str) -> str:
    return source.where((*keys, key))


def _positive(prior: Distribution | None, key: str, example: str, where: Where) -> Distribution:
    if prior is None or prior.mean == 0:
        raise InputError(
            f"{where(key)}: the prior on {key} is {'missing' if prior is None else '0'}. "
            f"Under `priors:`, write for instance `{key}: {example}`."
        )
    return prior


def _demography(priors: Priors, where: Where) -> Demography:
    example = "exponential(mean=0.005)"
    theta = _positive(priors.theta, "theta", example, where)
    given = [key for key in _ANCESTOR_KEYS if getattr(priors, key)]
    for key in given:
        _positive(getattr(priors, key), key, example, where)
        if priors.theta_tying in _TIED_ANCESTOR:
            raise InputError(
                f"{where(key)}: with theta_tying {priors.theta_tying}, the ancestor "
                "has no prior of its own. Remove one of the two."
            )
    if len(given) > 1:
        raise InputError(f"{where(given[1])}: give {given[0]} or {given[1]}, not both.")
    if priors.rate:
        _positive(priors.rate, "rate", "gamma(shape=25, mean=1)", where)
    bottleneck = None if priors.bottleneck in (NONE, fixed(1)) else priors.bottleneck
    if bottleneck and bottleneck.quantile(1) > 1:
        raise InputError(
            f"{where('bottleneck')}: found {bottleneck}, but a bottleneck leaves a proportion "
            "between 0 and 1. Write for instance beta(5, 1), or off."
        )
    demography = Demography(
        theta=theta,
        ancestral_theta=priors.ancestral_theta,
        tying=priors.theta_tying,
        bottleneck=bottleneck,
        bottleneck_shared=priors.bottleneck_shared and bottleneck is not None,
        recombination=priors.recombination or NONE,
        locus_rates=priors.locus_rates,
        ancestral_ratio=priors.ancestral_theta_ratio,
        rate=None if priors.rate == fixed(1) else priors.rate,
        migration=priors.migration or NONE,
        site_rates=None if priors.site_rates == "auto" else priors.site_rates,
    )
    return _with_named_history(demography, priors, where)


def _with_named_history(demography: Demography, priors: Priors, where: Where) -> Demography:
    name = priors.demography
    if name not in HISTORIES:
        raise InputError(
            f"{where('demography')}: there is no history {quote(name)}. "
            f"{suggestion(name, HISTORIES)}"
        )
    defaults = HISTORIES[name].priors
    for key in priors.demography_priors:
        if key not in defaults:
            raise InputError(
                f"{where('demography_priors')}: the history {name} has no parameter {quote(key)}. "
                f"{suggestion(key, defaults)}"
            )
    if name == PAPER:
        if priors.demography_priors:
            raise InputError(f"{where('demography_priors')}: set `migration` under `priors:`.")
        return demography
    if demography.bottleneck or demography.migration != NONE:
        raise InputError(
            f"{where('demography')}: `bottleneck` and `migration` are for the history {PAPER}. "
            f"Give the priors of {name} under `demography_priors:`."
        )
    named = tuple({**defaults, **priors.demography_priors}.items())
    return replace(demography, named_history=name, named_priors=named)


def _partition(
    reading: Reading, priors: Priors, n_pairs: int, grouping: Grouping, where: Where
) -> PartitionPrior:
    given = [key for key in _CONCENTRATION_KEYS if getattr(priors, key) is not None]
    for key, owner in (("discount", "pitman_yor"), ("split_weight", "set_partitions")):
        if getattr(priors, key) and priors.events != owner:
            raise InputError(
                f"{where(key)}: {key} is for `events: {owner}`. Set that, or remove it."
            )
    if priors.events == "pitman_yor":
        return _pitman_yor(priors, given, where)
    if priors.events == "dirichlet":
        return PartitionPrior(
            "dirichlet", _concentration(priors, n_pairs, given, where), None, grouping
        )
    if given:
        raise InputError(
            f"{where(given[0])}: {given[0]} is for `events: dirichlet`, but events is "
            f"{priors.events}. Remove one of the two."
        )
    if priors.events == "set_partitions":
        weight = _positive(priors.split_weight or fixed(1), "split_weight", "2", where)
        return PartitionPrior("set_partitions", split_weight=weight)
    if isinstance(priors.events, str):
        return PartitionPrior(cast(Kind, priors.events), grouping=grouping)
    if priors.events > n_pairs:
        reading.warnings.append(
            f"{where('events')}: {priors.events} events are more than the pairs or splits; "
            f"using {n_pairs}."
        )
    return PartitionPrior("fixed", n_events=min(priors.events, n_pairs), grouping=grouping)


def _pitman_yor(priors: Priors, given: list[str], where: Where) -> PartitionPrior:
    if others := [key for key in given if key != "concentration"]:
        raise InputError(f"{where(others[0])}: with pitman_yor, give concentration in its place.")
    concentration = _positive(priors.concentration, "concentration", "gamma(2, 2)", where)
    if priors.discount is None or priors.discount.quantile(1) > 1 or priors.discount == fixed(1):
        raise InputError(
            f"{where('discount')}: pitman_yor needs a discount from 0 to below 1. "
            "Write for instance `discount: 0.3` or `discount: beta(1, 4)`."
        )
    return PartitionPrior("pitman_yor", concentration, discount=priors.discount)


def _concentration(priors: Priors, n_pairs: int, given: list[str], where: Where) -> Distribution:
    if priors.concentration is not None:
        if len(given) > 1:
            raise InputError(f"{where(given[1])}: give concentration or {given[1]}, not both.")
        return _positive(priors.concentration, "concentration", "gamma(2, 2)", where)
    if n_pairs == 1:
        return fixed(1)
    shape = priors.concentration_shape or (None if priors.expected_events else _DEFAULT_SHAPE)
    try:
        return concentration_for(priors.expected_events or (n_pairs + 1) / 2, n_pairs, shape)
    except ValueError as error:
        raise InputError(f"{where('expected_events')}: {error}. Choose a number between.") from None


def _substitutions_per(
    unit: TimeUnit, source: Source, clock: Clock, demography: Demography
) -> float:
    """Give the expected substitutions per site in one `unit` of time, at the median rate."""
    if unit in ("coalescent", "substitutions"):
        return demography.theta.mean if unit == "coalescent" else 1.0
    if not clock.knows(unit):
        lacking = "mutation_rate (per site and generation)"
        if unit == "years":
            lacking += " or mutation_rate_per_year"
        raise InputError(
            f"{source.where(('time_unit',))}: times in {unit} need a "
            f"{'generation_time' if clock.has_rate else lacking}. Add it."
        )
    return float(clock.rate_per(unit))


def _in_unit(model: Model, substitutions_per_time: float) -> Model:
    """Rescale the model's times to a unit of `substitutions_per_time` substitutions per site."""
    factor = model.substitutions_per_time / substitutions_per_time
    if factor == 1:
        return model
    rows = tuple(
        row._replace(constraint=row.constraint._replace(time=row.constraint.time * factor))
        if row.constraint and row.constraint.time
        else row
        for row in model.layout.alignments
    )
    time = model.time.scaled(factor)
    return replace(
        model, layout=Layout(rows), time=time, substitutions_per_time=substitutions_per_time
    )
