"""A rooted tree of populations, without times."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Clade:
    name: str = ""  # A tip has its population's name. An inner node has its label, if any.
    children: tuple["Clade", ...] = ()

    @cached_property
    def tips(self) -> tuple[str, ...]:
        if not self.children:
            return (self.name,)
        return tuple(tip for child in self.children for tip in child.tips)

    def splits(self) -> Iterator["Clade"]:
        """Yield the inner nodes, each before its parent."""
        for child in self.children:
            yield from child.splits()
        if self.children:
            yield self
