"""The family of histories that a change of size is averaged over, with its priors.

The population has the size `theta_1` today, and had `theta_ancestor` before the change.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from dpplib.model.courses import Values
from dpplib.model.distributions import Distribution
from dpplib.model.history import AncestralEpoch, Epoch, History
from dpplib.model.history_priors import (
    ARTEFACTS,
    FURTHER_ARTEFACTS,
    LOST_SINGLETONS,
    PRIORS_WITH_STEPS,
)

NO_CHANGE = "none"

_OLDER_CHANGE = ("ancestor_change", "ancestor_change_time")
_FAULTS = ARTEFACTS | FURTHER_ARTEFACTS | LOST_SINGLETONS


def _since_the_change(values: Values, size_ratio: Any = 1.0) -> tuple[Epoch, ...]:
    theta = values["theta_1"]
    return (Epoch(values["split"], theta, theta, size_ratio_1=size_ratio),)


def _no_change(values: Values) -> History:
    return History(_since_the_change(values), (AncestralEpoch(values["theta_1"]),))


def _sudden(values: Values) -> History:
    return History(_since_the_change(values), (AncestralEpoch(values["theta_ancestor"]),))


def _smooth(values: Values) -> History:
    """The size has changed exponentially ever since the event's time."""
    before = values["theta_ancestor"]
    return History(_since_the_change(values, before / values["theta_1"]), (AncestralEpoch(before),))


def _twice(values: Values) -> History:
    """The event is the later of two sudden changes."""
    before = values["theta_ancestor"]
    between = AncestralEpoch(before, values["split"] + values["ancestor_change_time"] * before)
    earliest = AncestralEpoch(before / values["ancestor_change"])
    return History(_since_the_change(values), (between, earliest))


class Change(NamedTuple):
    """One form that a population's change of size can take."""

    build: Callable[[Values], History]
    parameters: tuple[str, ...]
    weight: float  # The default prior weight. A family scales its weights to a sum of 1.
    in_words: str


CHANGES = {
    NO_CHANGE: Change(_no_change, (), 0.5, "no change"),
    "sudden": Change(_sudden, (), 0.2, "a sudden change"),
    "smooth": Change(_smooth, (), 0.15, "steady growth or decline"),
    "twice": Change(_twice, _OLDER_CHANGE, 0.15, "a sudden change after an older one"),
}
_USUAL_CHANGES = tuple((name, change.weight) for name, change in CHANGES.items())
_USUAL_PRIORS = (*((name, PRIORS_WITH_STEPS[name]) for name in _OLDER_CHANGE), *_FAULTS.items())


@dataclass(frozen=True)
class SizeChangeFamily:
    """The changes that are allowed, each with its weight, and the priors on their parameters."""

    changes: tuple[tuple[str, float], ...] = _USUAL_CHANGES
    priors: tuple[tuple[str, Distribution], ...] = _USUAL_PRIORS

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        return cls(
            changes=tuple(map(tuple, data["changes"])),
            priors=tuple((name, Distribution(**prior)) for name, prior in data["priors"]),
        )

    @property
    def probabilities(self) -> dict[str, float]:
        total = sum(weight for _, weight in self.changes)
        return {name: weight / total for name, weight in self.changes}

    def priors_of(self, change: str) -> dict[str, Distribution]:
        """The priors on one change's own parameters, and on the faults in the calls."""
        wanted = (*CHANGES[change].parameters, *_FAULTS)
        return {name: prior for name, prior in self.priors if name in wanted}

    @property
    def priors_in_use(self) -> dict[str, Distribution]:
        of_changes = (self.priors_of(change) for change, _ in self.changes)
        return {name: prior for priors in of_changes for name, prior in priors.items()}
