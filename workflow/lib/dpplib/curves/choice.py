"""Which method makes each pair's curve, and what the study's methods have in common."""

import pkgutil
from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

from dpplib.curves import methods
from dpplib.curves.interface import CurveMethod
from dpplib.curves.methods.learned import METHOD as LEARNED
from dpplib.errors import InputError
from dpplib.model.history_family import HistoryFamily
from dpplib.sites.pair_data import DataHashes, StudySites
from dpplib.study.study import Study
from dpplib.text.words import listed

# A locus with more sites than this may be many loci joined together, and gets a warning.
_LONG_LOCUS = 50_000


def _find_methods() -> dict[str, CurveMethod]:
    modules = pkgutil.iter_modules(methods.__path__, f"{methods.__name__}.")
    found = [import_module(module.name).METHOD for module in modules]
    return {method.name: method for method in sorted(found, key=lambda method: method.rank)}


METHODS = _find_methods()


def methods_of(study: Study) -> list[CurveMethod]:
    """The methods that the study's pairs have."""
    in_use = set(study.curve_methods.values())
    return [method for name, method in METHODS.items() if name in in_use]


def method_of(study: Study, pair: str) -> CurveMethod:
    return METHODS[study.curve_methods[pair]]


def choose_curve_methods(study: Study) -> Study:
    """Choose each pair's method, and note why. Use rejection if the posterior can't factorize.

    Under rejection the methods are still chosen and then discarded, because choosing them raises an
    error for data that can't be simulated.
    """
    passed_over: dict[str, dict[str, list[str]]] = {name: {} for name in METHODS}
    chosen = {pair: _choose(study, pair, passed_over) for pair in study.layout.pairs}
    study = replace(study, curve_methods=chosen)
    notes = [note for name, one in METHODS.items() for note in one.notes(study, passed_over[name])]
    warnings = [warning for method in methods_of(study) for warning in method.warnings(study)]
    study = replace(
        study,
        notes=(*study.notes, *notes, *_engine_notes(study)),
        warnings=(
            *study.warnings,
            *warnings,
            *_long_locus_warnings(study),
            *_site_rate_warnings(study),
            *_unused_prior_warnings(study),
        ),
    )
    if _shares_recombination(study) and study.settings.method == "factorized":
        study = _by_rejection(study)
    return assign_curve_methods(study, {} if study.settings.method == "rejection" else chosen)


def assign_curve_methods(study: Study, by_pair: Mapping[str, str]) -> Study:
    """Assign the named methods to the pairs, without checking for obstacles."""
    hashes = {pair: DataHashes.of(study.pair_data.get(pair)) for pair in by_pair}
    return replace(study, curve_methods=by_pair, data_hashes=hashes)


def _choose(study: Study, pair: str, passed_over: dict[str, dict[str, list[str]]]) -> str:
    """Return the name of the pair's method.

    Each method that suits the pair but has an obstacle is recorded in `passed_over`, which lists
    the pairs by method and then by obstacle.
    """
    for name, method in METHODS.items():
        demand = method.demand(study, pair)
        if not (demand or method.suits(study, pair)):
            continue
        obstacle = method.obstacle(study, pair)
        if not obstacle:
            return name
        if demand:
            raise InputError(f"{pair}: {demand} {method.noun}, but {obstacle}. Change either.")
        passed_over[name].setdefault(obstacle, []).append(pair)
    raise AssertionError("Learned curves suit every pair.")


def _engine_notes(study: Study) -> Iterator[str]:
    if study.settings.engine == "msprime" and LEARNED.pairs(study):
        yield "This study uses the msprime engine, which is far slower than the kernel."


def _long_locus_warnings(study: Study) -> Iterator[str]:
    with_many_loci = set(pairs_with_many_loci(study))
    long = dict.fromkeys(
        row.pair
        for row in study.layout.alignments
        if row.length > _LONG_LOCUS and row.ploidy == 1 and row.pair not in with_many_loci
    )
    if long:
        yield (
            f"A locus of {study.named(long)} has over {_LONG_LOCUS:,} sites, all taken to share "
            "one genealogy. If it joins many loci, set `curves: likelihood`."
        )


def _site_rate_warnings(study: Study) -> Iterator[str]:
    is_asked = any(model.demography.site_rates == "gamma" for model in study.models.values())
    without = [pair for pair in study.curve_methods if not method_of(study, pair).has_site_rates]
    if is_asked and without:
        yield (
            f"`site_rates: gamma` is for gene trees, which {study.named(without)} don't get. "
            "Their sites all have one rate."
        )


def _unused_prior_warnings(study: Study) -> Iterator[str]:
    in_use = {name for method in methods_of(study) for name in method.history_priors(study)}
    unused = [f"`{name}`" for name in study.history_priors_set if name not in in_use]
    if in_use and unused:
        yield (
            f"The priors under `histories:` on {listed(unused)} have no effect, as none of the "
            "histories that are averaged over has them. Remove them, or add a history that does."
        )


def _shares_recombination(study: Study) -> bool:
    """Whether one random rate of recombination ties the simulated pairs together."""
    simulated = LEARNED.pairs(study)
    is_shared = len(simulated) > 1 and any(
        model.recombines and not model.demography.recombination.is_fixed
        for model in study.models.values()
    )
    if is_shared and len(simulated) < study.model.n_pairs:
        raise InputError(
            "A random recombination rate ties the pairs with simulated curves together, so they "
            "can't be combined with exact curves. Fix the rate."
        )
    return is_shared


def _by_rejection(study: Study) -> Study:
    draws = study.settings.draws or study.settings.pair_draws
    note = (
        "All pairs share one random recombination rate, so the posterior does not factorize: "
        "using rejection. A fixed rate would allow the factorized method."
    )
    settings = replace(study.settings, method="rejection", draws=draws)
    return replace(study, settings=settings, notes=(*study.notes, note))


def pairs_with_many_loci(study: Study) -> list[str]:
    return [pair for pair in study.curve_methods if method_of(study, pair).is_for_many_loci]


def pairs_with_open_history(study: Study) -> list[str]:
    """The pairs whose curves are averaged over a family of histories."""
    return [pair for pair in study.curve_methods if method_of(study, pair).stated_method]


def families_of(study: Study) -> dict[HistoryFamily, list[str]]:
    """The families that the study's curves are averaged over, each with its pairs."""
    families = ((method.family(study), method) for method in methods_of(study))
    return {family: method.pairs(study) for family, method in families if family}


def under_stated_history(study: Study) -> Study:
    """A copy of the study in which the averaged pairs are fitted under the stated history."""
    stated = {
        pair: METHODS[name].stated_method or name for pair, name in study.curve_methods.items()
    }
    return replace(
        study, curve_methods=stated, pairs_beside_an_average=tuple(pairs_with_open_history(study))
    )


def shares_rates(study: Study) -> bool:
    """Whether any curves depend on the random rates of loci that pairs have in common."""
    return any(method.shares_rates(study) for method in methods_of(study))


def has_lineage_rates(study: Study) -> bool:
    """Whether to test how unequal mutation rates among the pairs would change the answer.

    Such differences matter once many loci make the curves narrow.
    """
    return bool(pairs_with_many_loci(study)) and len(study.model.forest) > 1


def curve_settings(study: Study) -> dict[str, Any]:
    """Gather the methods' settings. A per-pair setting that two methods give is merged."""
    settings: dict[str, Any] = {}
    for method in methods_of(study):
        for key, value in method.settings(study).items():
            settings[key] = settings.get(key, {}) | value if isinstance(value, dict) else value
    return settings


def sites_to_store(study: Study) -> StudySites:
    """Select the parts of each pair's data that its method's jobs need."""
    kept = {
        pair: method_of(study, pair).data_to_keep(data._replace(samples=None))
        for pair, data in study.pair_data.items()
        if pair in study.curve_methods
    }
    needed = {pair: data for pair, data in kept.items() if data is not None}
    return StudySites(list(needed), list(needed.values()))
