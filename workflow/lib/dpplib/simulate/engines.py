"""Which engine simulates a model, and with which random numbers."""

from dataclasses import dataclass
from typing import Literal

from dpplib.errors import InputError
from dpplib.model.model import Model

Engine = Literal["kernel", "msprime"]


def choose_engine(model: Model, asked: Engine | None) -> Engine:
    if asked == "kernel" and model.recombines:
        raise InputError(
            "The kernel engine can't simulate recombination. "
            "Leave the engine unset, or choose msprime, or remove the recombination prior."
        )
    return asked or ("msprime" if model.recombines else "kernel")


@dataclass(frozen=True)
class SeededModel:
    """A model with its random numbers fixed, so that its draws can be asked for by number."""

    model: Model
    seed: int
    purpose: str  # keeps apart draws that must be independent under one seed
    engine: Engine


def seeded(model: Model, *, seed: int, purpose: str, engine: Engine | None = None) -> SeededModel:
    return SeededModel(model, seed, purpose, choose_engine(model, engine))
