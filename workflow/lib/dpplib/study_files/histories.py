"""The family of histories that a study allows, and whether it states a history of its own.

A course is one way in which population sizes, or gene flow, may vary after a split. A family is the
set of courses to average over, with their prior weights and the priors on their parameters.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from dpplib.errors import InputError
from dpplib.model.courses import GENE_FLOW, SIZES, Course
from dpplib.model.distributions import Distribution
from dpplib.model.history_family import (
    FLEXIBLE_SIZES,
    FLOW_BY_4_N_M,
    FLOW_BY_MOVES,
    SIMPLE_SIZES,
    HistoryFamily,
    Weights,
    usual_priors,
)
from dpplib.model.history_priors import (
    ARTEFACTS,
    FURTHER_ARTEFACTS,
    LOST_SINGLETONS,
    MISLABELS,
    MOST_ARTEFACTS,
)
from dpplib.model.size_change_family import CHANGES, NO_CHANGE, Change, SizeChangeFamily
from dpplib.study_files.entries import Source
from dpplib.study_files.schema import PairPriors
from dpplib.text.reading import quote, suggestion

_STATING_KEYS = ("migration", "theta_tying", "demography")
# These parameters are proportions. Each maps to what it is a proportion of, for error messages.
_SHARES = {
    **dict.fromkeys(("change_time", "flow_share", "late_share"), "the time since the split"),
    "unsampled_share": "a population's genes",
    "lost_singletons": "the singletons",
}
# These parameters are rates of rare errors in the data, and no part of a history.
_FAULTS = (*ARTEFACTS, "noisy_sites", *MISLABELS)
_MAY_BE_0 = ("migration", "early_moves", "late_moves", "founder_drift", *_FAULTS, *LOST_SINGLETONS)
_PRIORS_OF_4_N_M = {"migration", "most_migration", "flow_share"}


def history_family(source: Source) -> HistoryFamily:
    """Make the family for the likelihood of sites.

    The default course of sizes has no growth rate. So a study that sets a prior on `growth` and
    lists no courses gets SIMPLE_SIZES, which include exponential growth.
    """
    _check_priors(source)
    written = source.file.histories.priors
    sizes = _weights(
        source, "sizes", SIZES, SIMPLE_SIZES if "growth" in written else FLEXIBLE_SIZES
    )
    gene_flow = _gene_flow(source)
    priors = usual_priors(dict(sizes), dict(gene_flow))
    priors |= FURTHER_ARTEFACTS if FURTHER_ARTEFACTS.keys() & written.keys() else {}
    return HistoryFamily(sizes, gene_flow, _with_written_priors(source, priors))


def gene_tree_family(source: Source) -> HistoryFamily:
    """Make the family for gene trees, which can't model gene flow from a third population."""
    sizes = _weights(source, "sizes", SIZES, SIMPLE_SIZES)
    gene_flow = tuple(
        (name, weight) for name, weight in _gene_flow(source) if not GENE_FLOW[name].from_unsampled
    )
    priors = usual_priors(dict(sizes), dict(gene_flow), for_gene_trees=True)
    return HistoryFamily(sizes, gene_flow, _with_written_priors(source, priors))


def size_change_family(source: Source) -> SizeChangeFamily:
    """Make the family for comparisons in which one population changed in size.

    With `changes: stated` the family is empty, and size changes are not averaged over histories.
    """
    if (source.file.histories.changes or {}).keys() == {"stated"}:
        return SizeChangeFamily(changes=())
    changes = _weights(source, "changes", CHANGES, CHANGES)
    if dict(changes).keys() == {NO_CHANGE}:
        where = source.where(("histories", "changes"))
        raise InputError(f"{where}: changes allows no change. Add sudden, smooth or twice.")
    return SizeChangeFamily(changes, _with_written_priors(source, dict(SizeChangeFamily().priors)))


def _gene_flow(source: Source) -> Weights:
    """Give the courses of gene flow with their weights.

    By default, gene flow is measured in moves of one lineage. A study that lists no courses but
    sets one of _PRIORS_OF_4_N_M gets the courses that measure it as 4 N m.
    """
    is_by_4_n_m = _PRIORS_OF_4_N_M & source.file.histories.priors.keys()
    return _weights(source, "gene_flow", GENE_FLOW, FLOW_BY_4_N_M if is_by_4_n_m else FLOW_BY_MOVES)


def _with_written_priors(
    source: Source, usual: Mapping[str, Distribution]
) -> tuple[tuple[str, Distribution], ...]:
    """List the `usual` priors by name, each replaced by the study's own if it gives one."""
    written = source.file.histories.priors
    return tuple((name, written.get(name, prior)) for name, prior in usual.items())


def _check_priors(source: Source) -> None:
    priors = usual_priors(SIZES, GENE_FLOW) | MISLABELS | LOST_SINGLETONS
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
        if name == "paralog_reads" and prior.quantile(1) > 1:
            raise InputError(
                f"{where}: found {prior}, but {name} is a chance. Write for instance beta(3, 1)."
            )
        if name in _FAULTS and prior.quantile(0.5) > MOST_ARTEFACTS:
            raise InputError(
                f"{where}: found {prior}, but {name} can be at most {MOST_ARTEFACTS}. "
                "Write for instance lognormal(1e-4, 1)."
            )


def _weights(
    source: Source, key: str, courses: Mapping[str, Course | Change], usual: Iterable[str]
) -> Weights:
    """Give the name and prior weight of each course that the study allows under `key`.

    If the study lacks that key, the `usual` courses are allowed. A course that is listed without a
    weight keeps its default weight, and one with weight 0 is left out.
    """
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
    """Name a key of the priors that states a history, such as `migration`, or give "" if none.

    A config of msBayes or ecoevolity always sets such a key.
    """
    whole = [source.file.priors, *source.file.other_priors.values()]
    sections: list[PairPriors] = [*whole, *(one for of in whole for one in of.by_pair.values())]
    written = {key for section in sections for key in section.model_fields_set}
    return next((key for key in _STATING_KEYS if key in written), "")
