"""The splits that a study dates, and the order that their trees put them in.

A plain pair is a tree of one split, and so is a change of size.

The prior draws one time for each split, with ties, as if the splits were independent pairs. It then
assigns those times to the splits at random, and every assignment in which no split is older than
its parent is equally likely. So the prior on the number of events is exactly the stated one. Merely
rejecting draws with a split older than its parent would favour few events, since a tie always
satisfies the order.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from dpplib.model.distributions import Distribution

NO_PARENT = -1
LITTLE_SUPPORT = 0.9  # A clade with less support gets a warning, and a mark in the figure.


@dataclass(frozen=True)
class Split:
    """An inner node of a taxon's tree."""

    name: str
    taxon: str
    # The layout's pairs that have a population on each side of the split. Their curves date it.
    pairs: tuple[str, ...]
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
    """All of a study's splits. Each split is listed before its parent."""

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
        """The splits of each taxon that has a tree, with the root last."""
        trees: dict[str, list[Split]] = {}
        for split in (split for split in self.splits if not split.is_plain):
            trees.setdefault(split.taxon, []).append(split)
        return trees

    def hooks(self, events: np.ndarray) -> np.ndarray:
        """Count, for each split, the splits at or below it that share its event.

        `events` and the result are (..., splits). The counts are the hook lengths of the
        hook-length formula.
        """
        hooks = np.ones(events.shape, int)
        for split, parent in enumerate(self.parents):
            if parent != NO_PARENT:
                is_tied = events[..., split] == events[..., parent]
                hooks[..., parent] += hooks[..., split] * is_tied
        return hooks

    def log_tie_factor(self, events: np.ndarray) -> np.ndarray:
        """Give the log of the prior's density over the density for independent pairs.

        `events` is (..., splits), and the result (...). The ratio holds for times in which no split
        is older than its parent. It follows from the hook-length formula for the number of orders
        that a forest allows.
        """
        return np.log(self._clade_sizes / self.hooks(events)).sum(axis=-1)

    def deal(self, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Reorder each prior draw's times (draws, splits) so that no split predates its parent."""
        if not self.is_ordered:
            return times
        # Draw a uniform number for each split, given that a clade's root has the clade's greatest.
        # The ranks of these numbers give every allowed order the same chance.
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
        """Map TAXON.A.B to a split's index, for any populations A and B that it separates."""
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
    """Write one taxon's tree. Given the splits' `times`, it has node labels and branch lengths."""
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
