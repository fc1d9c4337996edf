"""The family of histories that a study allows, and whether it states a history of its own."""

from collections.abc import Iterable, Mapping
from typing import Any

from dpplib.errors import InputError
from dpplib.model.distributions import Distribution
from dpplib.model.history_family import (
    ARTEFACTS,
    FLOW_OF_GENE_TREES,
    FLOW_OF_SITES,
    GENE_FLOW,
    GENE_TREE_FAMILY,
    MISLABELS,
    MOST_ARTEFACTS,
    PRIORS,
    PRIORS_OF_TWO_PHASES,
    SIZES,
    Course,
    HistoryFamily,
    Weights,
)
from dpplib.study_files.entries import Source
from dpplib.study_files.schema import PairPriors
from dpplib.text.reading import quote, suggestion

_STATING_KEYS = ("migration", "theta_tying", "demography")
_SHARES = dict.fromkeys(("change_time", "flow_share", "late_share"), "the time since the split") | {
    "unsampled_share": "a population's genes"
}
_FAULTS = ARTEFACTS | MISLABELS
_MAY_BE_0 = ("migration", "early_moves", "late_moves", "founder_drift", *_FAULTS)
_OF_4_N_M = {"migration", "most_migration", "flow_share"}


def history_family(source: Source) -> HistoryFamily:
    """Make the family for the likelihood of sites."""
    _check_priors(source)
    gene_flow = _weights(source, "gene_flow", GENE_FLOW, FLOW_OF_SITES)
    # Stored results are known by their family, so it has no priors but those of release 0.3 unless
    # it needs them.
    of_phases = PRIORS_OF_TWO_PHASES if "two_phases" in dict(gene_flow) else {}
    return _family(source, gene_flow, PRIORS | of_phases | ARTEFACTS)


def gene_tree_family(source: Source) -> HistoryFamily:
    """Make the family for gene trees, which have no place for a third population.

    A study that sets a prior on 4 N m gets the courses that have one.
    """
    is_by_4_n_m = _OF_4_N_M & source.file.histories.priors.keys()
    usual = FLOW_OF_SITES if is_by_4_n_m else FLOW_OF_GENE_TREES
    gene_flow = tuple(
        (name, weight)
        for name, weight in _weights(source, "gene_flow", GENE_FLOW, usual)
        if not GENE_FLOW[name].from_unsampled
    )
    return _family(source, gene_flow, dict(GENE_TREE_FAMILY.priors))


def _family(source: Source, gene_flow: Weights, usual: Mapping[str, Distribution]) -> HistoryFamily:
    written = source.file.histories.priors
    return HistoryFamily(
        sizes=_weights(source, "sizes", SIZES, SIZES),
        gene_flow=gene_flow,
        priors=tuple((name, written.get(name, prior)) for name, prior in usual.items()),
    )


def _check_priors(source: Source) -> None:
    priors = PRIORS | PRIORS_OF_TWO_PHASES | _FAULTS
    for name, prior in source.file.histories.priors.items():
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
        if name in _FAULTS and prior.quantile(0.5) > MOST_ARTEFACTS:
            raise InputError(
                f"{where}: found {prior}, but {name} can be at most {MOST_ARTEFACTS}. "
                "Write for instance lognormal(1e-4, 1)."
            )


def _weights(source: Source, key: str, courses: dict[str, Course], usual: Iterable[str]) -> Weights:
    """Weigh the courses that the study allows. One that it only lists keeps its usual weight."""
    written, where = getattr(source.file.histories, key), source.where(("histories", key))
    given: dict[str, Any] = dict.fromkeys(usual) if written is None else written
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
