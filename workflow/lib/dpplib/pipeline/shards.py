"""Cutting a number of draws into jobs. Where the cuts fall never changes a draw."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count, pairwise
from typing import NamedTuple

from dpplib.model.model import Model
from dpplib.runtime.steps import Given
from dpplib.simulate.cost import seconds_per_draw
from dpplib.simulate.simulator import Engine, choose_engine


class Stream(NamedTuple):
    """An endless sequence of draws from a model, as steps take it."""

    source: Given
    engine: Engine
    seconds_per_draw: float

    def draws_in(self, seconds: float) -> int:
        """A round number."""
        return max(int(float(f"{seconds / self.seconds_per_draw:.1g}")), 1)


def stream(model: Model, *, seed: int, purpose: str, engine: Engine | None) -> Stream:
    engine = choose_engine(model, engine)
    options = {"seed": seed, "purpose": purpose, "engine": engine}
    source = Given(model=model.to_dict(), stream=options)
    return Stream(source, engine, seconds_per_draw(model, engine))


def cut(total: int, ends: Iterable[int], also_at: Sequence[int] = ()) -> list[tuple[int, int]]:
    """Start and stop of each shard of `total` draws; `ends` rises without bound."""
    edges = {0, total, *(end for end in also_at if end < total)}
    for end in ends:
        if end >= total:
            break
        edges.add(end)
    return list(pairwise(sorted(edges)))


def every(size: int) -> Iterator[int]:
    return count(size, size)
