"""What was sampled: which pairs, which loci, how many sequences of what length."""

from dataclasses import astuple, dataclass
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from dpplib.model.distributions import Distribution
from dpplib.runtime.fingerprint import digest

LEAST_DIPLOID_PLOIDY = 0.75  # An X chromosome has this ploidy, relative to an autosome's 1.


class Comparison(StrEnum):
    """The kind of event that a pair is dated by. The values are those of study files and tables."""

    SPLIT = "split"  # an ancestor split into two populations
    SIZE_CHANGE = "size_change"  # one population changed its size; it has no second sample


class Constraint(NamedTuple):
    """Fixed values that replace an alignment's draws, as in the legacy constraint table.

    A field that is None is drawn from its prior.
    """

    time: float | None = None
    bottleneck_1: float | None = None
    bottleneck_2: float | None = None
    bottleneck_time: float | None = None
    migration: float | None = None
    mean_theta: float | None = None
    theta_split: float | None = None  # theta_1 / mean_theta, between 0 and 2
    theta_ancestor: float | None = None  # a theta, not a ratio to `mean_theta`
    recombination: float | None = None


class Alignment(NamedTuple):
    """One locus of one pair. `length` counts the usable columns."""

    pair: str
    locus: str
    n1: int
    n2: int
    length: int
    kappa: float = 1.0
    frequencies: tuple[float, float, float, float] = (0.25, 0.25, 0.25, 0.25)  # A, C, G, T
    ploidy: float = 1.0
    rate: float = 1.0
    constraint: Constraint | None = None
    recombines: bool = True  # This matters only if the model has recombination.
    comparison: Comparison = Comparison.SPLIT
    kappa_is_estimated: bool = False
    # If the rate is uncertain, `rate` is its mean. A pair's rows with one prior share one draw.
    rate_prior: Distribution | None = None

    @property
    def sampling(self) -> tuple:
        """The fields that are hashed into seeds and into the identity of stored results.

        They are listed one by one, so that adding a field to Alignment changes neither.
        """
        sizes, substitution = (self.n1, self.n2, self.length), (self.kappa, self.frequencies)
        fields = (*sizes, *substitution, self.ploidy, self.rate, self.constraint)
        return (*fields, astuple(self.rate_prior)) if self.rate_prior else fields


@dataclass(frozen=True)
class Layout:
    """Alignments in the study's order. Pairs and loci are numbered by first appearance."""

    alignments: tuple[Alignment, ...]

    @cached_property
    def pairs(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(row.pair for row in self.alignments))

    @cached_property
    def loci(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(row.locus for row in self.alignments))

    @cached_property
    def rows_of_pairs(self) -> tuple[tuple[int, ...], ...]:
        """For each pair, the positions of its alignments."""
        rows: dict[str, list[int]] = {pair: [] for pair in self.pairs}
        for position, row in enumerate(self.alignments):
            rows[row.pair].append(position)
        return tuple(map(tuple, rows.values()))

    @cached_property
    def comparisons(self) -> tuple[Comparison, ...]:
        """Each pair's kind of comparison, which all its alignments share."""
        return tuple(self.alignments[rows[0]].comparison for rows in self.rows_of_pairs)

    @cached_property
    def is_size_change(self) -> tuple[bool, ...]:
        """For each pair, whether it is one population whose size changed, rather than a split."""
        return tuple(kind == Comparison.SIZE_CHANGE for kind in self.comparisons)

    @property
    def pairs_that_split(self) -> list[str]:
        """The names of the pairs that are not changes of size."""
        of_pairs = zip(self.pairs, self.is_size_change, strict=True)
        return [pair for pair, is_change in of_pairs if not is_change]

    @property
    def has_size_changes_or_constraints(self) -> bool:
        """Whether any row is a change of size or has a constraint.

        Such rows need the paper's history, as named histories and HistoryFamily do not define them.
        """
        return any(self.is_size_change) or any(row.constraint for row in self.alignments)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the layout. It identifies stored results, so its recipe must not change."""
        names = [(row.pair, row.locus) for row in self.alignments]
        kinds = [(*row.sampling, row.recombines) for row in self.alignments]
        numbers = {kind: number for number, kind in enumerate(dict.fromkeys(kinds))}
        return digest(names, list(numbers), [numbers[kind] for kind in kinds])

    def alignments_of(self, pair: int) -> list[Alignment]:
        return [self.alignments[position] for position in self.rows_of_pairs[pair]]

    def rows_of(self, pair: str) -> list[int]:
        """The positions of the alignments of the pair with that name."""
        return list(self.rows_of_pairs[self.pairs.index(pair)])

    def has_own_rates(self, pair: str) -> bool:
        """Whether any of the pair's rows has a prior on a rate of its own."""
        return any(self.alignments[position].rate_prior for position in self.rows_of(pair))

    def loci_of(self, pair: str) -> list[str]:
        return [row.locus for row in self.alignments_of(self.pairs.index(pair))]
