"""Which engine simulates a model, and with which random numbers."""

from dataclasses import dataclass
from typing import Literal

from dpplib.model.model import Model

Engine = Literal["kernel", "msprime"]


@dataclass(frozen=True)
class SeededModel:
    """A model with its random numbers fixed, so that its draws can be asked for by number."""

    model: Model
    seed: int
    purpose: str  # keeps apart draws that must be independent under one seed
    engine: Engine = "kernel"

    @property
    def can_give_up_early(self) -> bool:
        """On a draw that rejection won't accept."""
        return self.engine == "kernel" and not self.model.recombines
