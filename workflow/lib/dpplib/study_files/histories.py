"""The family of histories that a study allows, and whether it states a history of its own."""

from typing import Any

from dpplib.errors import InputError
from dpplib.model.history_family import (
    ARTEFACTS,
    GENE_FLOW,
    MOST_ARTEFACTS,
    SIZES,
    Course,
    HistoryFamily,
    Weights,
)
from dpplib.study_files.entries import Source
from dpplib.study_files.schema import PairPriors
from dpplib.text.reading import quote, suggestion

_STATING_KEYS = ("migration", "theta_tying", "demography")
_SHARES = dict.fromkeys(("change_time", "flow_share"), "the time since the split") | {
    "unsampled_share": "a population's genes"
}
_MAY_BE_0 = ("migration", "founder_drift", *ARTEFACTS)


def history_family(source: Source) -> HistoryFamily:
    written, priors = source.file.histories, dict(HistoryFamily().priors)
    for name, prior in written.priors.items():
        where = source.where(("histories", "priors", name))
        if name not in priors:
            raise InputError(
                f"{where}: no history has a parameter {quote(name)}. {suggestion(name, priors)}"
            )
        if prior.mean == 0 and name not in _MAY_BE_0:
            raise InputError(f"{where}: the prior on {name} is 0. It must be greater.")
        if name in _SHARES and (prior.quantile(1) > 1 or prior.mean == 1):
            raise InputError(
                f"{where}: found {prior}, but {name} is a share of {_SHARES[name]}. "
                "Write for instance uniform(0.05, 0.95)."
            )
        if name in ARTEFACTS and prior.quantile(0.5) > MOST_ARTEFACTS:
            raise InputError(
                f"{where}: found {prior}, but {name} can be at most {MOST_ARTEFACTS}. "
                "Write for instance lognormal(1e-4, 1)."
            )
    return HistoryFamily(
        sizes=_weights(source, "sizes", SIZES),
        gene_flow=_weights(source, "gene_flow", GENE_FLOW),
        priors=tuple((priors | written.priors).items()),
    )


def _weights(source: Source, key: str, courses: dict[str, Course]) -> Weights:
    """Weigh the courses that the study allows. One that it only lists keeps its usual weight."""
    written, where = getattr(source.file.histories, key), source.where(("histories", key))
    given: dict[str, Any] = dict.fromkeys(courses) if written is None else written
    for name in given:
        if name not in courses:
            raise InputError(f"{where}: {key} has no {quote(name)}. {suggestion(name, courses)}")
    weights = tuple(
        (name, course.weight if given[name] is None else given[name])
        for name, course in courses.items()
        if given.get(name, 0) != 0
    )
    if not weights:
        raise InputError(f"{where}: {key} allows nothing. List some of {', '.join(courses)}.")
    return weights


def stating_key(source: Source) -> str:
    """Find a key by which the study states its history, as other programs' configs always do."""
    whole = [source.file.priors, *source.file.other_priors.values()]
    sections: list[PairPriors] = [*whole, *(one for of in whole for one in of.by_pair.values())]
    written = {key for section in sections for key in section.model_fields_set}
    return next((key for key in _STATING_KEYS if key in written), "")
