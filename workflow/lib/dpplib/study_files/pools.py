"""Several populations that a study takes as one."""

from collections.abc import Iterable
from typing import Self


class Pool(str):
    """The name of pooled populations, such as "north+south", which remembers its members.

    It is a string, so it can be used wherever the name of one population can.
    """

    members: tuple[str, ...]

    def __new__(cls, members: Iterable[str]) -> Self:
        members = tuple(members)
        pool = super().__new__(cls, "+".join(members))
        pool.members = members
        return pool

    def __getnewargs__(self) -> tuple[tuple[str, ...]]:  # type: ignore[override]
        return (self.members,)


def members_of(*names: str | None) -> list[str]:
    """List the named populations, with each pool replaced by its members."""
    members = (name.members if isinstance(name, Pool) else (name,) for name in names if name)
    return [member for of_name in members for member in of_name]
