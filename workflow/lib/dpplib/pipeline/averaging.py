"""Which pairs' curves are averaged over histories, and why the others are not."""

from dataclasses import replace

from dpplib.errors import InputError
from dpplib.model.demography import NONE
from dpplib.model.model import Model
from dpplib.pipeline.curve_kinds import named_pairs
from dpplib.runtime.fingerprint import digest
from dpplib.runtime.origins import as_data
from dpplib.study.study import Study

DEFAULT_CHANGED = (
    "The default has changed since these results were written: curves are now averaged over "
    "histories. The new results show the earlier answer too, and --history stated gives it alone."
)


def with_averaged_pairs(study: Study) -> Study:
    """Choose among the pairs that have likelihood curves."""
    history, layout = study.settings.history, study.layout
    if history == "stated" or not study.likelihood_pairs:
        return study
    if history == "auto" and study.observed is None:
        return study  # simulated data have the stated history
    if history == "auto" and (reason := _reason_to_keep(study)):
        note = (
            f"The curves are for the stated history alone, as {reason}. Growth, gene flow or "
            "errors in the calls can then make one event look like several. See "
            "`history: averaged`."
        )
        return replace(study, notes=(*study.notes, note))
    for model in study.models.values():
        _refuse_other_history(model)
    changes = dict(zip(layout.pairs, layout.is_size_change, strict=True))
    pairs = {pair: _genotypes(study, pair) for pair in study.likelihood_pairs if not changes[pair]}
    named = named_pairs(study, list(pairs))
    notes = [
        f"The curves of {named} are averaged over {len(study.family.members)} histories of size "
        "and gene flow, and allow for errors in the calls. `history: stated` keeps to one history, "
        "as the default did before version 0.3."
    ] * bool(pairs)
    if len(pairs) < len(study.likelihood_pairs):
        notes.append("A size change is not averaged: it keeps the stated history.")
    return replace(study, averaged_pairs=pairs, notes=(*study.notes, *notes))


def _genotypes(study: Study, pair: str) -> str:
    data = study.pair_data.get(pair)
    return digest(as_data(data.sites.heterozygotes)) if data else ""


def _reason_to_keep(study: Study) -> str:
    if study.stating_key:
        return f"the priors set `{study.stating_key}`, or come from another program's config"
    if any(study.layout.is_size_change):
        return "the study has a size change"
    if study.settings.states == 2 and study.settings.linkage == "none":
        return "the settings are ecoevolity's"
    return ""


def _refuse_other_history(model: Model) -> None:
    demography = model.demography
    if demography.migration != NONE or demography.named_history or demography.bottleneck:
        raise InputError(
            "`history: averaged` brings its own sizes and gene flow, but the priors set "
            "`migration`, `bottleneck` or `demography`. Remove those, and set any priors on sizes "
            "and gene flow under `histories:`."
        )


def drawing_from_family(study: Study) -> Model:
    """The study's main model, in which each pair draws a history from the family."""
    model = study.model
    _refuse_other_history(model)
    if model.layout.has_size_changes_or_constraints:
        raise InputError(
            "Size changes and fixed values can't be simulated with `history: averaged`. "
            "Put those rows in a study of their own."
        )
    return replace(
        model,
        demography=replace(model.demography, family=study.family),
        pair_demographies=tuple(
            replace(one, family=study.family) for one in model.pair_demographies
        ),
    )
