"""Cutting a number of draws into shards. Where the cuts fall never changes a draw."""

from dpplib.simulate.cost import seconds_per_draw
from dpplib.simulate.engines import SeededModel


def draws_in(source: SeededModel, seconds: float) -> int:
    """A round number of draws that takes about so long."""
    draws = seconds / seconds_per_draw(source.model, source.engine)
    return max(int(float(f"{draws:.1g}")), 1)


def cut(total: int, size: int) -> list[range]:
    return [range(start, min(start + size, total)) for start in range(0, total, size)]
