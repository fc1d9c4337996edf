"""The splits that a study dates, and the order that their trees put them in.

A plain pair is a tree of one split, and so is a change of size.

The prior draws as many times as there are splits, with ties, as if the splits were pairs. It
assigns those times to the splits at random, with every order that keeps parents older equally
likely. So the prior on the number of events is exactly the stated one. Merely forbidding a split
to be older than its parent would favour few events, since a tie always satisfies the order.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from dpplib.model.distributions import Distribution

NO_PARENT = -1
LITTLE_SUPPORT = 0.9  # A clade with less gets a warning, and a mark in the figure.


@dataclass(frozen=True)
class Split:
    """An inner node of a taxon's tree."""

    name: str
    taxon: str
    pairs: tuple[str, ...]  # the layout's pairs that lie across it, whose curves date it
    children: tuple[tuple[str, ...], ...] = ()  # the populations under each child
    parent: str = ""  # the name of the split above it
    support: float | None = None  # the share of trees from resampled loci that have its clade
    is_estimated: bool = False  # whether its tree is from the data, and not the user's
    rate: Distribution | None = None  # its taxon's relative mutation rate, if that is uncertain

    @classmethod
    def of_pair(cls, pair: str, children: tuple[tuple[str, ...], ...] = ()) -> Self:
        return cls(name=pair, taxon=pair, pairs=(pair,), children=children)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        with_types = {
            "pairs": tuple(data["pairs"]),
            "children": tuple(map(tuple, data["children"])),
            "rate": data.get("rate") and Distribution(**data["rate"]),
        }
        return cls(**{**data, **with_types})

    @property
    def populations(self) -> tuple[str, ...]:
        return tuple(name for child in self.children for name in child)

    @property
    def is_plain(self) -> bool:
        """Whether the study gave it as a pair or a change of size, and not within a tree."""
        return self.pairs == (self.taxon,)


@dataclass(frozen=True)
class Forest:
    """All of a study's splits. Each stands before its parent."""

    splits: tuple[Split, ...]

    def __len__(self) -> int:
        return len(self.splits)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(split.name for split in self.splits)

    @cached_property
    def parents(self) -> np.ndarray:
        """The index of each split's parent, or NO_PARENT."""
        indices = {name: index for index, name in enumerate(self.names)}
        return np.array([indices.get(split.parent, NO_PARENT) for split in self.splits])

    @property
    def is_ordered(self) -> bool:
        """Whether any split must be no older than another."""
        return any(split.parent for split in self.splits)

    @cached_property
    def split_of_pair(self) -> dict[str, int]:
        """For each of the layout's pairs, the index of the split that it lies across."""
        return {pair: index for index, split in enumerate(self.splits) for pair in split.pairs}

    @property
    def trees(self) -> dict[str, list[Split]]:
        """The splits of each taxon that has a tree. Its root is the last."""
        trees: dict[str, list[Split]] = {}
        for split in (split for split in self.splits if not split.is_plain):
            trees.setdefault(split.taxon, []).append(split)
        return trees

    def hooks(self, events: np.ndarray) -> np.ndarray:
        """For each split, count those at or below it that are in its event (..., splits)."""
        hooks = np.ones(events.shape, int)
        for split, parent in enumerate(self.parents):
            if parent != NO_PARENT:
                is_tied = events[..., split] == events[..., parent]
                hooks[..., parent] += hooks[..., split] * is_tied
        return hooks

    def log_tie_factor(self, events: np.ndarray) -> np.ndarray:
        """The prior's density over that for independent pairs, where the times are in order.

        It follows from the hook-length formula for the number of orders that a forest allows.
        """
        return np.log(self._clade_sizes / self.hooks(events)).sum(axis=-1)

    def deal(self, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Turn prior times (draws, splits) of independent pairs into those of the splits."""
        if not self.is_ordered:
            return times
        # Uniform numbers that respect the trees: a clade's root has the greatest of its numbers.
        log_numbers = -rng.exponential(size=times.shape) / self._clade_sizes
        for split in reversed(range(len(self))):
            if self.parents[split] != NO_PARENT:
                log_numbers[:, split] += log_numbers[:, self.parents[split]]
        ranks = log_numbers.argsort(axis=1).argsort(axis=1)
        return np.take_along_axis(np.sort(times, axis=1), ranks, axis=1)

    @cached_property
    def _clade_sizes(self) -> np.ndarray:
        """The number of splits at or below each split."""
        return self.hooks(np.zeros(len(self), int))

    def other_names(self) -> dict[str, int]:
        """Name each split's index as TAXON.A.B, for any two populations on different sides."""
        return {
            pair_name(split.taxon, one, other): index
            for index, split in enumerate(self.splits)
            for child in split.children
            for one in child
            for other in split.populations
            if other not in child
        }


def pair_name(taxon: str, one: str, other: str) -> str:
    return f"{taxon}.{one}.{other}"


def as_newick(splits: Sequence[Split], times: Mapping[str, float] | None = None) -> str:
    """Write one taxon's tree. With the splits' `times`, it has labels and lengths of branches."""
    clades: dict[frozenset[str], tuple[str, float]] = {}
    for split in splits:
        time, branches = times[split.name] if times else 0.0, []
        for child in split.children:
            text, child_time = clades.get(frozenset(child), (_label(child[0]), 0.0))
            branches.append(f"{text}:{time - child_time:.8g}" if times else text)
        text = f"({','.join(branches)}){_label(split.name) if times else ''}"
        clades[frozenset(split.populations)] = text, time
    return f"{text};\n"


def _label(name: str) -> str:
    is_plain = re.fullmatch(r"[^\s()\[\]':;,]+", name)
    return name if is_plain else "'" + name.replace("'", "''") + "'"
