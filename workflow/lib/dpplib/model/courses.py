"""The courses that a pair's sizes, and its gene flow, can have taken since the split.

A course of sizes is a list of Steps, and a course of gene flow is a list of Phases. Both are listed
from the present back. Their times are shares of the age of the split: 0 is today and 1 is the
split.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

Values = Mapping[str, np.ndarray]

# Exponential growth is approximated by this many constant sizes. More would be closer, but each
# adds an epoch to every history.
_GROWTH_STEPS = 4
# A founder event lasts this share of the age of the split. Its strength is set by its drift, so the
# duration only has to be short.
_FOUNDING = 0.01
_INSTANT = 1e-30  # A phase lasts at least this long, which keeps its rates finite.


class Step(NamedTuple):
    """A stretch of time with constant sizes, given as multiples of each population's theta."""

    end: Any
    size_1: Any
    size_2: Any


def _constant(_: Values) -> list[Step]:
    return [Step(1.0, 1.0, 1.0)]


def _one_change(values: Values) -> list[Step]:
    today = Step(values["change_time"], values["size_change_1"], values["size_change_2"])
    return _around_harmonic_mean([today, Step(1.0, 1.0, 1.0)])


def _exponential(values: Values) -> list[Step]:
    ends = np.arange(1, _GROWTH_STEPS + 1) / _GROWTH_STEPS
    steps = [Step(end, values["growth_1"] ** -end, values["growth_2"] ** -end) for end in ends]
    return _around_harmonic_mean(steps)


def _founder(values: Values) -> list[Step]:
    return _after_founder_event(_constant(values), values)


def _steps(values: Values) -> list[Step]:
    """Give each population a founder event and then three sizes in turn."""
    change_time, odds = np.minimum(values["change_time"], 1 - _FOUNDING), values["last_change_odds"]
    middle = Step(change_time, values["size_change_1"], values["size_change_2"])
    today = Step(
        change_time * odds / (1 + odds),
        middle.size_1 * values["last_change_1"],
        middle.size_2 * values["last_change_2"],
    )
    return _after_founder_event(_around_harmonic_mean([today, middle, Step(1.0, 1.0, 1.0)]), values)


def _after_founder_event(steps: list[Step], values: Values) -> list[Step]:
    """Turn the oldest part of the oldest step into a founder event.

    Drift is a duration over a theta. The founders are so few that `founder_drift` is added to the
    drift that the population would have had in that time anyway.
    """
    *later, first = steps
    duration = _FOUNDING * values["split"]
    few_1, few_2 = (
        duration / (duration / size + values[f"founder_drift_{side}"] * values[f"theta_{side}"])
        for side, size in (("1", first.size_1), ("2", first.size_2))
    )
    return [*later, first._replace(end=1 - _FOUNDING), Step(1.0, few_1, few_2)]


def _around_harmonic_mean(steps: list[Step]) -> list[Step]:
    """Scale the sizes so that theta is their harmonic mean, which the data determine best."""
    starts = [0.0, *(step.end for step in steps[:-1])]
    lengths = [step.end - start for start, step in zip(starts, steps, strict=True)]
    drift_1 = sum(length / step.size_1 for length, step in zip(lengths, steps, strict=True))
    drift_2 = sum(length / step.size_2 for length, step in zip(lengths, steps, strict=True))
    return [Step(end, size_1 * drift_1, size_2 * drift_2) for end, size_1, size_2 in steps]


class Phase(NamedTuple):
    """A stretch of time with constant gene flow.

    The rates are those at which a lineage leaves each population, going back in time. Unlike
    `start` and `end`, they measure time in substitutions per site.
    """

    start: Any
    end: Any
    rate_1: Any
    rate_2: Any


def _at_4_n_m(values: Values, start: Any, end: Any) -> list[Phase]:
    """Make one phase whose strength is stated as 4 N m into each population."""
    rate_1, rate_2 = (
        np.minimum(values[f"migration_{side}"], values["most_migration"]) / values[f"theta_{side}"]
        for side in "12"
    )
    return [Phase(start, end, rate_1, rate_2)]


def _isolation(_: Values) -> list[Phase]:
    return []


def _constant_flow(values: Values) -> list[Phase]:
    return _at_4_n_m(values, 0.0, 1.0)


def _recent_flow(values: Values) -> list[Phase]:
    return _at_4_n_m(values, 0.0, values["flow_share"])


def _early_flow(values: Values) -> list[Phase]:
    return _at_4_n_m(values, 1 - values["flow_share"], 1.0)


def _two_phases(values: Values) -> list[Phase]:
    """Make a late and an early phase, each stated as a lineage's expected migrations in it."""

    def phase(name: str, start: Any, end: Any) -> Phase:
        duration = np.maximum((end - start) * values["split"], _INSTANT)
        rate_1, rate_2 = (
            np.minimum(values[f"{name}_moves_{side}"], values["most_moves"]) / duration
            for side in "12"
        )
        return Phase(start, end, rate_1, rate_2)

    return [phase("late", 0.0, values["late_share"]), phase("early", values["late_share"], 1.0)]


class Course(NamedTuple):
    """One form that the sizes, or the gene flow, can have taken since the split."""

    build: Callable[[Values], Any]  # Gives the Steps of sizes, or the Phases of gene flow.
    parameters: tuple[str, ...]
    weight: float  # The default prior weight. A family scales its weights to a sum of 1.
    # The population (1 or 2) that has genes from an unsampled one; 0 if neither has.
    from_unsampled: int = 0


_BOTH_WAYS = ("migration_1", "migration_2", "most_migration")
_TWO_PHASES = (
    *("early_moves_1", "early_moves_2", "late_moves_1", "late_moves_2"),
    *("most_moves", "late_share"),
)
_STEPS = (
    *("size_change_1", "size_change_2", "change_time"),
    *("last_change_1", "last_change_2", "last_change_odds"),
    *("founder_drift_1", "founder_drift_2"),
)
_UNSAMPLED = ("unsampled_share", "unsampled_age")

SIZES = {
    "constant": Course(_constant, (), 0.4),
    "change": Course(_one_change, ("size_change_1", "size_change_2", "change_time"), 0.2),
    "exponential": Course(_exponential, ("growth_1", "growth_2"), 0.2),
    "founder": Course(_founder, ("founder_drift_1", "founder_drift_2"), 0.2),
    "steps": Course(_steps, _STEPS, 1.0),
}
GENE_FLOW = {
    "none": Course(_isolation, (), 0.45),
    "constant": Course(_constant_flow, _BOTH_WAYS, 0.15),
    "recent": Course(_recent_flow, (*_BOTH_WAYS, "flow_share"), 0.15),
    "early": Course(_early_flow, (*_BOTH_WAYS, "flow_share"), 0.15),
    "two_phases": Course(_two_phases, _TWO_PHASES, 0.45),
    # These two weights were chosen on 20 simulated pairs with gene flow from an unsampled
    # population.
    "unsampled_1": Course(_isolation, _UNSAMPLED, 0.05, from_unsampled=1),
    "unsampled_2": Course(_isolation, _UNSAMPLED, 0.05, from_unsampled=2),
}
# The courses in which the pair's own two populations exchange genes.
BETWEEN_THE_TWO = [name for name, flow in GENE_FLOW.items() if flow.build is not _isolation]

# The names of the courses in reports.
SIZE_NAMES = {
    "constant": "constant sizes",
    "change": "one change of size",
    "exponential": "steady growth or decline",
    "founder": "a founder event",
    "steps": "sizes free to change",
}
GENE_FLOW_NAMES = {
    "none": "no gene flow",
    "constant": "constant gene flow",
    "recent": "recent gene flow",
    "early": "early gene flow",
    "two_phases": "gene flow in two phases",
    "unsampled_1": "admixture into population 1 from an unsampled population",
    "unsampled_2": "admixture into population 2 from an unsampled population",
}


def history_name(sizes: str, gene_flow: str) -> str:
    return f"{SIZE_NAMES[sizes]}, {GENE_FLOW_NAMES[gene_flow]}"
