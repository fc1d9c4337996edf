"""Several populations that a study takes as one."""

from collections.abc import Iterable
from typing import Self


class Pool(str):
    """It stands wherever a population's name does, and reads as in north+south."""

    members: tuple[str, ...]

    def __new__(cls, members: Iterable[str]) -> Self:
        members = tuple(members)
        pool = super().__new__(cls, "+".join(members))
        pool.members = members
        return pool

    def __getnewargs__(self) -> tuple[tuple[str, ...]]:  # type: ignore[override]
        return (self.members,)


def members_of(*names: str | None) -> list[str]:
    """List the populations behind those names, each of which may be a pool."""
    members = (name.members if isinstance(name, Pool) else (name,) for name in names if name)
    return [member for of_name in members for member in of_name]
