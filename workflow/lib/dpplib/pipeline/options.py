"""A study's settings with the options applied."""

from dataclasses import replace
from typing import Any

from dpplib.curves.learned.design import shares_rates
from dpplib.data.study.schema import Analysis, validate
from dpplib.data.study.study import Study
from dpplib.errors import InputError
from dpplib.pipeline.curve_kinds import with_curve_kinds
from dpplib.pipeline.rejection import check_sizes


def with_options(study: Study, **options: Any) -> Study:
    """Options that aren't None override the study's. `draws` is that of the method in use."""
    given = {name: value for name, value in options.items() if value is not None}
    checked = validate(Analysis, given, lambda keys: "In the options")
    given = {name: getattr(checked, name) for name in given}
    settings = replace(study.settings, **given)
    if settings.method == "factorized" and "draws" in given:
        settings = replace(settings, pair_draws=given["draws"])
    if settings.method == "rejection" and given.keys() & {"curves", "states", "linkage"}:
        raise InputError("--curves, --states and --linkage are for --method factorized.")
    study = with_curve_kinds(
        replace(study, settings=settings), needs_sites=study.observed is not None
    )
    study = _settle_method(study)
    if study.settings.method == "rejection":
        check_sizes(study)
        return study
    if given.get("sorted") or "accept" in given:
        raise InputError("--sorted and --accept are for rejection. Add --method rejection.")
    if "draws" in given:
        validate(Analysis, {"pair_draws": given["draws"]}, lambda keys: "In the options, draws")
    return study


def _settle_method(study: Study) -> Study:
    """Fall back to rejection where pairs don't factorize, and note what a user should know."""
    settings, notes, models = study.settings, list(study.notes), study.models.values()
    simulated = study.simulated_pairs
    if settings.engine == "msprime" and simulated:
        notes.append("This study uses the msprime engine, which is far slower than the kernel.")
    coupled = len(simulated) > 1 and any(
        m.recombines and not m.demography.recombination.is_fixed for m in models
    )
    if coupled and study.likelihood_pairs:
        raise InputError(
            "A random recombination rate ties the pairs with simulated curves together, so they "
            "can't be combined with likelihood curves. Fix the rate."
        )
    if settings.method == "factorized" and coupled:
        settings = replace(
            settings, method="rejection", draws=settings.draws or settings.pair_draws
        )
        notes.append(
            "All pairs share one random recombination rate, so the posterior does not factorize: "
            "using rejection. A fixed rate would allow the factorized method."
        )
    if settings.method == "factorized" and shares_rates(study.model, simulated):
        notes.append(
            "Pairs share loci, and so their random rates: the curves are conditioned on each "
            "pair's mean rate."
        )
    if settings.method == "factorized" and len(models) > 1:
        notes.append(
            "The results are for the main prior, with the others beside it; "
            "--method rejection averages over them."
        )
    return replace(study, settings=settings, notes=tuple(dict.fromkeys(notes)))
