"""The family of histories that a pair's curve is averaged over, with its priors.

A member joins one course of the descendants' sizes to one course of gene flow. In all of them the
ancestor changed size once. Times here are shares of the time since the split, from the present.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np

from dpplib.model.distributions import Distribution, beta, fixed, lognormal, uniform
from dpplib.model.history import AncestralEpoch, Epoch, Histories, History, Unsampled

Values = Mapping[str, np.ndarray]

_GROWTH_STEPS = 4
_FOUNDING = 0.01  # how long a founder event lasts; only its drift matters
_INSTANT = 1e-30  # A phase lasts at least so long, which keeps its rates finite.

# By the name that a study gives them. One with _1 and _2 below is drawn for each population.
PRIORS = {
    "size_change": lognormal(1, 1.3),  # today's size over that before the change
    "change_time": uniform(0.05, 0.95),
    "growth": lognormal(2.718, 2),  # today's size over that at the split
    "founder_drift": lognormal(0.1, 1.3),  # the event's duration over its theta
    "migration": lognormal(0.2, 1.2),  # 4 N m, into each population
    "most_migration": fixed(3),  # far above 1, a split is no split
    "flow_share": uniform(0.05, 0.95),  # of the time, for recent and early gene flow
    "unsampled_share": uniform(0.001, 0.5),  # of a population's genes
    "unsampled_age": lognormal(1, 0.8),  # how much older than the split, over the split's age
    "ancestor_change": lognormal(1, 0.7),  # its size at the split over that before the change
    "ancestor_change_time": lognormal(0.25, 1),  # before the split, over its theta at the split
}

# Gene flow in two phases is stated by how often a lineage moves, as that decides whether a split
# can be seen.
PRIORS_OF_TWO_PHASES = {
    "early_moves": lognormal(0.2, 1.5),  # of one lineage in that phase, from each population
    "late_moves": lognormal(0.03, 2),
    "most_moves": fixed(5),
    "late_share": beta(0.5, 1),  # of the time; a small one is a secondary contact
}

# How calls go wrong. These are no part of a history, but are integrated out with it.
ARTEFACTS = {
    "miscalls": lognormal(1e-5, 1.5),  # the chance that a gene copy is read as another base
    "paralogs": lognormal(1e-5, 2),  # the share of sites at which merged loci differ
}
# Gene trees allow for another fault: the chance that a gene copy is from the other population.
MISLABELS = {"mislabels": fixed(0.002)}
MOST_ARTEFACTS = 0.02  # of any of the three; the series for miscalls holds up to it


class Step(NamedTuple):
    """A stretch with constant sizes, as multiples of each population's theta."""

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
    """The founders' drift comes on top of that which theta gives."""
    duration = _FOUNDING * values["split"]
    few_1, few_2 = (
        duration / (duration + values[f"founder_drift_{side}"] * values[f"theta_{side}"])
        for side in "12"
    )
    return [Step(1 - _FOUNDING, 1.0, 1.0), Step(1.0, few_1, few_2)]


def _around_harmonic_mean(steps: list[Step]) -> list[Step]:
    """Scale the sizes so that theta is their harmonic mean, which is what data pin down."""
    starts = [0.0, *(step.end for step in steps[:-1])]
    lengths = [step.end - start for start, step in zip(starts, steps, strict=True)]
    drift_1 = sum(length / step.size_1 for length, step in zip(lengths, steps, strict=True))
    drift_2 = sum(length / step.size_2 for length, step in zip(lengths, steps, strict=True))
    return [Step(end, size_1 * drift_1, size_2 * drift_2) for end, size_1, size_2 in steps]


class Phase(NamedTuple):
    """A stretch with constant gene flow, as the rates at which a lineage leaves each population."""

    start: Any
    end: Any
    rate_1: Any
    rate_2: Any


def _at_4_n_m(values: Values, start: Any, end: Any) -> list[Phase]:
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
    def phase(name: str, start: Any, end: Any) -> Phase:
        duration = np.maximum((end - start) * values["split"], _INSTANT)
        rate_1, rate_2 = (
            np.minimum(values[f"{name}_moves_{side}"], values["most_moves"]) / duration
            for side in "12"
        )
        return Phase(start, end, rate_1, rate_2)

    return [phase("late", 0.0, values["late_share"]), phase("early", values["late_share"], 1.0)]


class Course(NamedTuple):
    """One way for sizes or gene flow to go."""

    build: Callable[[Values], Any]  # the Steps of sizes, or the Phases of gene flow
    parameters: tuple[str, ...]
    weight: float  # its prior probability, by default
    from_unsampled: int = 0  # the population that has genes from a third one, if any


_BOTH_WAYS = ("migration_1", "migration_2", "most_migration")
_TWO_PHASES = (
    *("early_moves_1", "early_moves_2", "late_moves_1", "late_moves_2"),
    *("most_moves", "late_share"),
)
_UNSAMPLED = ("unsampled_share", "unsampled_age")
ANCESTOR_PARAMETERS = ("ancestor_change", "ancestor_change_time")

SIZES = {
    "constant": Course(_constant, (), 0.4),
    "change": Course(_one_change, ("size_change_1", "size_change_2", "change_time"), 0.2),
    "exponential": Course(_exponential, ("growth_1", "growth_2"), 0.2),
    "founder": Course(_founder, ("founder_drift_1", "founder_drift_2"), 0.2),
}
GENE_FLOW = {
    "none": Course(_isolation, (), 0.45),
    "constant": Course(_constant_flow, _BOTH_WAYS, 0.15),
    "recent": Course(_recent_flow, (*_BOTH_WAYS, "flow_share"), 0.15),
    "early": Course(_early_flow, (*_BOTH_WAYS, "flow_share"), 0.15),
    "two_phases": Course(_two_phases, _TWO_PHASES, 0.45),
    "unsampled_1": Course(_isolation, _UNSAMPLED, 0.05, from_unsampled=1),
    "unsampled_2": Course(_isolation, _UNSAMPLED, 0.05, from_unsampled=2),
}
BETWEEN_THE_TWO = [name for name, flow in GENE_FLOW.items() if flow.build is not _isolation]

# The courses that a study gets if it lists none. Under a prior on 4 N m, a few genes could not rule
# out that any pair is very old, so gene trees take gene flow by its moves.
FLOW_OF_SITES = [name for name in GENE_FLOW if name != "two_phases"]
FLOW_OF_GENE_TREES = ["none", "two_phases"]


class Member(NamedTuple):
    sizes: str
    gene_flow: str
    prior: float  # the member's prior probability

    @property
    def parameters(self) -> tuple[str, ...]:
        return (
            *SIZES[self.sizes].parameters,
            *GENE_FLOW[self.gene_flow].parameters,
            *ANCESTOR_PARAMETERS,
        )

    def history(self, values: Values) -> History:
        """Build the member's history from arrays of the split, the thetas and its parameters."""
        steps = SIZES[self.sizes].build(values)
        split, phases = values["split"], GENE_FLOW[self.gene_flow].build(values)
        edges = [step.end for step in steps]
        edges += [phase.start for phase in phases[:1] if np.ndim(phase.start)]
        edges += [phase.end for phase in phases if np.ndim(phase.end)]
        ends = np.sort(np.broadcast_arrays(split, *edges)[1:], axis=0)
        epochs = []
        for start, end in zip([0.0, *ends], ends, strict=False):
            size_1, size_2 = _sizes_at(steps, (start + end) / 2)
            thetas = values["theta_1"] * size_1, values["theta_2"] * size_2
            epochs.append(Epoch(end * split, *thetas, *_rates_during(phases, start, end)))
        return History(tuple(epochs), _ancestor(values), self._unsampled(values))

    def _unsampled(self, values: Values) -> Unsampled | None:
        if not (side := GENE_FLOW[self.gene_flow].from_unsampled):
            return None
        share, parted = values["unsampled_share"], values["split"] * (1 + values["unsampled_age"])
        return Unsampled(share * (side == 1), share * (side == 2), parted)


def _sizes_at(steps: list[Step], time: np.ndarray) -> tuple[Any, Any]:
    _, size_1, size_2 = steps[-1]
    for step in reversed(steps[:-1]):
        size_1 = np.where(time < step.end, step.size_1, size_1)
        size_2 = np.where(time < step.end, step.size_2, size_2)
    return size_1, size_2


def _rates_during(phases: list[Phase], start: Any, end: Any) -> tuple[Any, Any]:
    rate_1 = rate_2 = 0.0
    for phase in phases:
        flows = (phase.start <= start) & (end <= phase.end)
        rate_1, rate_2 = rate_1 + phase.rate_1 * flows, rate_2 + phase.rate_2 * flows
    return rate_1, rate_2


def _ancestor(values: Values) -> tuple[AncestralEpoch, ...]:
    """Two sizes that give the ancestor the diversity `theta_ancestor` at the split."""
    change, duration = values["ancestor_change"], values["ancestor_change_time"]
    not_coalesced = np.exp(-2 * duration)
    at_split = values["theta_ancestor"] / (1 - not_coalesced + not_coalesced / change)
    return (
        AncestralEpoch(at_split, values["split"] + duration * at_split),
        AncestralEpoch(at_split / change),
    )


Weights = tuple[tuple[str, float], ...]


def _as_shares(weights: Weights) -> dict[str, float]:
    total = sum(weight for _, weight in weights)
    return {name: weight / total for name, weight in weights}


@dataclass(frozen=True)
class HistoryFamily:
    """The courses that are allowed, each with its weight, and the priors on their parameters."""

    sizes: Weights = tuple((name, course.weight) for name, course in SIZES.items())
    gene_flow: Weights = tuple((name, GENE_FLOW[name].weight) for name in FLOW_OF_SITES)
    priors: tuple[tuple[str, Distribution], ...] = tuple((PRIORS | ARTEFACTS).items())

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        return cls(
            sizes=tuple(map(tuple, data["sizes"])),
            gene_flow=tuple(map(tuple, data["gene_flow"])),
            priors=tuple((name, Distribution(**prior)) for name, prior in data["priors"]),
        )

    @property
    def members(self) -> list[Member]:
        """Each course of sizes with each course of gene flow.

        To save time, a third population goes with the first course of sizes alone.
        """
        sizes, flows = _as_shares(self.sizes), _as_shares(self.gene_flow)
        third = [name for name in flows if GENE_FLOW[name].from_unsampled]
        return [
            *(
                Member(s, f, sizes[s] * flows[f])
                for s, f in product(sizes, flows)
                if f not in third
            ),
            *(Member(next(iter(sizes)), name, flows[name]) for name in third),
        ]

    def only(self, member: Member) -> Self:
        return replace(self, sizes=((member.sizes, 1.0),), gene_flow=((member.gene_flow, 1.0),))

    def without_gene_flow(self) -> Self:
        return replace(self, gene_flow=(("none", 1.0),))

    def with_constant_sizes(self) -> Self:
        return replace(self, sizes=(("constant", 1.0),))

    @property
    def parameter_priors(self) -> dict[str, Distribution]:
        """The prior on each parameter of any member. Among several, `member` picks one."""
        members, priors = self.members, dict(self.priors)
        names = dict.fromkeys(name for member in members for name in member.parameters)
        of_names = {name: priors[name.removesuffix("_1").removesuffix("_2")] for name in names}
        return of_names | ({"member": uniform(0, 1)} if len(members) > 1 else {})

    @property
    def priors_in_use(self) -> dict[str, Distribution]:
        """The priors that some member has, and those on faults, by the names that a study gives."""
        used = {name.removesuffix("_1") for name in self.parameter_priors}
        used |= {*ARTEFACTS, *MISLABELS}
        return {name: prior for name, prior in self.priors if name in used}

    @property
    def artefact_priors(self) -> dict[str, Distribution]:
        return {name: prior for name, prior in self.priors if name in ARTEFACTS}

    @property
    def middles(self) -> np.ndarray:
        """For each member, a value of the parameter `member` that picks it."""
        priors = np.array([member.prior for member in self.members])
        return priors.cumsum() - priors / 2

    def picked(self, draws: np.ndarray) -> np.ndarray:
        """Turn draws of the parameter `member` into indices among the members."""
        so_far = np.cumsum([member.prior for member in self.members])
        return np.searchsorted(so_far[:-1], draws, side="right")

    def histories(self, values: Values) -> Histories:
        """Build each draw's history. Those with few epochs start with some that last no time."""
        members = self.members
        if len(members) == 1:
            return Histories.of(members[0].history(values))
        histories = [member.history(values) for member in members]
        most, picked = max(len(one.descendants) for one in histories), self.picked(values["member"])
        padded = [
            (one.descendants[0]._replace(end=0.0),) * (most - len(one.descendants))
            + one.descendants
            for one in histories
        ]

        def chosen(records: Iterable[tuple]) -> list[np.ndarray]:
            return [np.choose(picked, field) for field in zip(*records, strict=True)]

        descendants = tuple(Epoch(*chosen(epochs)) for epochs in zip(*padded, strict=True))
        none, third = Unsampled(0.0, 0.0, values["split"]), None
        if any(one.unsampled for one in histories):
            third = Unsampled(*chosen(one.unsampled or none for one in histories))
        return Histories.of(History(descendants, _ancestor(values), third))


GENE_TREE_FAMILY = HistoryFamily(
    gene_flow=tuple((name, GENE_FLOW[name].weight) for name in FLOW_OF_GENE_TREES),
    priors=tuple((PRIORS | PRIORS_OF_TWO_PHASES | MISLABELS).items()),
)

# The names of the courses in reports.
SIZE_NAMES = {
    "constant": "constant sizes",
    "change": "one change of size",
    "exponential": "steady growth or decline",
    "founder": "a founder event",
}
GENE_FLOW_NAMES = {
    "none": "no gene flow",
    "constant": "constant gene flow",
    "recent": "recent gene flow",
    "early": "early gene flow",
    "two_phases": "gene flow in two phases",
    "unsampled_1": "genes from an unsampled population in the first",
    "unsampled_2": "genes from an unsampled population in the second",
}


def history_name(sizes: str, gene_flow: str) -> str:
    return f"{SIZE_NAMES[sizes]}, {GENE_FLOW_NAMES[gene_flow]}"
