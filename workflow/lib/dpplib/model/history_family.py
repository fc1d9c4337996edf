"""The family of histories that a pair's curve is averaged over, with its priors.

A member joins one course of the descendants' sizes to one course of gene flow. In all of them the
ancestor changed size once.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np

from dpplib.model.courses import GENE_FLOW, SIZES, Course, Phase, Step, Values
from dpplib.model.distributions import Distribution, uniform
from dpplib.model.history import AncestralEpoch, Epoch, Histories, History, Unsampled
from dpplib.model.history_priors import (
    ARTEFACTS,
    FURTHER_ARTEFACTS,
    MISLABELS,
    PRIORS,
    PRIORS_OF_TWO_PHASES,
    PRIORS_WITH_STEPS,
)

Weights = tuple[tuple[str, float], ...]

# FLEXIBLE_SIZES and FLOW_BY_MOVES are the courses that the likelihood of sites gets by default.
# SIMPLE_SIZES and FLOW_BY_4_N_M each allow one kind of change, and make up release 0.3's family.
FLEXIBLE_SIZES = ["steps"]
FLOW_BY_MOVES = ["none", "two_phases", "unsampled_1", "unsampled_2"]
SIMPLE_SIZES = ["constant", "change", "exponential", "founder"]
FLOW_BY_4_N_M = ["none", "constant", "recent", "early", "unsampled_1", "unsampled_2"]

ANCESTOR_PARAMETERS = ("ancestor_change", "ancestor_change_time")

# A population counts as changed if its size today is more than this factor above or below its
# harmonic mean.
_MARKED_CHANGE = 3.0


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
        # A start or end that is a plain number is today or the split, which needs no further edge.
        edges += [phase.start for phase in phases[:1] if np.ndim(phase.start)]
        edges += [phase.end for phase in phases if np.ndim(phase.end)]
        ends = np.sort(np.broadcast_arrays(split, *edges)[1:], axis=0)
        epochs = []
        for start, end in zip([0.0, *ends], ends, strict=False):
            size_1, size_2 = _sizes_at(steps, (start + end) / 2)
            thetas = values["theta_1"] * size_1, values["theta_2"] * size_2
            epochs.append(Epoch(end * split, *thetas, *_rates_during(phases, start, end)))
        return History(tuple(epochs), _ancestor(values), self._unsampled(values))

    def has_size_change(self, values: Values) -> np.ndarray:
        """Whether each draw has a change of size. Under "steps", only a large change counts."""
        if self.sizes != "steps":
            return np.full(len(values["split"]), self.sizes != "constant")
        today = SIZES[self.sizes].build(values)[0]
        factors = np.abs(np.log([today.size_1, today.size_2]))
        return factors.max(axis=0) > np.log(_MARKED_CHANGE)

    def migration(self, values: Values) -> np.ndarray:
        """Give 4 N m into each population (draws, 2), averaged over the time with gene flow."""
        phases = GENE_FLOW[self.gene_flow].build(values)
        lasting = sum(phase.end - phase.start for phase in phases)
        into_1 = sum((phase.end - phase.start) * phase.rate_1 for phase in phases) / lasting
        into_2 = sum((phase.end - phase.start) * phase.rate_2 for phase in phases) / lasting
        return np.column_stack([into_1 * values["theta_1"], into_2 * values["theta_2"]])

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
    """Give the ancestor two sizes, such that its diversity at the split is `theta_ancestor`."""
    change, duration = values["ancestor_change"], values["ancestor_change_time"]
    not_coalesced = np.exp(-2 * duration)
    at_split = values["theta_ancestor"] / (1 - not_coalesced + not_coalesced / change)
    return (
        AncestralEpoch(at_split, values["split"] + duration * at_split),
        AncestralEpoch(at_split / change),
    )


def usual_weights(courses: Mapping[str, Course], names: Iterable[str]) -> Weights:
    return tuple((name, courses[name].weight) for name in names)


def usual_priors(
    sizes: Iterable[str], gene_flow: Iterable[str], *, for_gene_trees: bool = False
) -> dict[str, Distribution]:
    """Give the default priors of a family with those courses.

    A family's priors are part of what identifies stored results. So a family with only the courses
    of release 0.3 gets only the priors of that release.
    """
    has_steps, has_two_phases = "steps" in sizes, "two_phases" in gene_flow
    priors = PRIORS | (PRIORS_OF_TWO_PHASES if has_two_phases or for_gene_trees else {})
    priors |= PRIORS_WITH_STEPS if has_steps else {}
    if for_gene_trees:
        return priors | MISLABELS
    return priors | ARTEFACTS | (FURTHER_ARTEFACTS if has_steps or has_two_phases else {})


def _as_shares(weights: Weights) -> dict[str, float]:
    total = sum(weight for _, weight in weights)
    return {name: weight / total for name, weight in weights}


_USUAL_SIZES = usual_weights(SIZES, FLEXIBLE_SIZES)
_USUAL_FLOW = usual_weights(GENE_FLOW, FLOW_BY_MOVES)
_USUAL_PRIORS = tuple(usual_priors(FLEXIBLE_SIZES, FLOW_BY_MOVES).items())


@dataclass(frozen=True)
class HistoryFamily:
    """The courses that are allowed, each with its weight, and the priors on their parameters."""

    sizes: Weights = _USUAL_SIZES
    gene_flow: Weights = _USUAL_FLOW
    priors: tuple[tuple[str, Distribution], ...] = _USUAL_PRIORS

    @classmethod
    def of(cls, sizes: list[str], gene_flow: list[str], *, for_gene_trees: bool = False) -> Self:
        """Make the family of those courses, with their default weights and priors."""
        priors = usual_priors(sizes, gene_flow, for_gene_trees=for_gene_trees)
        weights = usual_weights(SIZES, sizes), usual_weights(GENE_FLOW, gene_flow)
        return cls(*weights, tuple(priors.items()))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        return cls(
            sizes=tuple(map(tuple, data["sizes"])),
            gene_flow=tuple(map(tuple, data["gene_flow"])),
            priors=tuple((name, Distribution(**prior)) for name, prior in data["priors"]),
        )

    @property
    def members(self) -> list[Member]:
        """Every combination of a course of sizes with a course of gene flow.

        To save time, an unsampled population is combined only with the first course of sizes.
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
        """The prior on each parameter that any member has.

        With several members there is also a uniform parameter "member", which selects one of them.
        """
        members, priors = self.members, dict(self.priors)
        names = dict.fromkeys(name for member in members for name in member.parameters)
        of_names = {name: priors[name.removesuffix("_1").removesuffix("_2")] for name in names}
        return of_names | ({"member": uniform(0, 1)} if len(members) > 1 else {})

    @property
    def priors_in_use(self) -> dict[str, Distribution]:
        """The priors that a member uses and those on faults, by their names in a study file."""
        used = {name.removesuffix("_1") for name in self.parameter_priors}
        used |= {*ARTEFACTS, *FURTHER_ARTEFACTS, *MISLABELS}
        return {name: prior for name, prior in self.priors if name in used}

    @property
    def artefact_priors(self) -> dict[str, Distribution]:
        return {name: prior for name, prior in self.priors if name in ARTEFACTS | FURTHER_ARTEFACTS}

    @property
    def middles(self) -> np.ndarray:
        """For each member, the middle of the range of the parameter "member" that selects it."""
        priors = np.array([member.prior for member in self.members])
        return priors.cumsum() - priors / 2

    def picked(self, draws: np.ndarray) -> np.ndarray:
        """Turn draws of the parameter "member" into indices into `members`."""
        so_far = np.cumsum([member.prior for member in self.members])
        return np.searchsorted(so_far[:-1], draws, side="right")

    def histories(self, values: Values) -> Histories:
        """Build each draw's history, under the member that the draw selects.

        All histories need the same number of epochs, so the shorter ones are padded at the present
        with epochs of no duration.
        """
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


GENE_TREE_FAMILY = HistoryFamily.of(SIMPLE_SIZES, ["none", "two_phases"], for_gene_trees=True)
