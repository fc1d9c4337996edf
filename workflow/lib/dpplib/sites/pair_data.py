"""A pair's data once they are read, whatever their format was."""

from collections.abc import Iterable
from typing import NamedTuple

from dpplib.sites.samples.flags import Samples
from dpplib.summaries.allele_filter import NO_FILTER, AlleleFilter
from dpplib.summaries.sequences import Sequences
from dpplib.summaries.sites import SiteCounts


class PairData(NamedTuple):
    sites: SiteCounts  # loci are numbered as in the pair's alignments
    populations: tuple[str, str]
    animals: tuple[int, int]
    missing_calls: float  # their share
    constant_sites: bool  # False: only SNPs, of an unknown number of sites
    only_counts: bool = False  # of patterns, without the loci that they were at
    sequences: list[Sequences] | None = None  # by locus, if there are few and they are whole
    sites_from: str = ""  # where their number came from, in words
    allele_filter: AlleleFilter = NO_FILTER
    assumed_linkage: float | None = None  # of a spectrum: the divisor of its log likelihood
    samples: Samples | None = None


class Diversity(NamedTuple):
    """A pair's mean differences per site, at a locus whose ploidy and rate are 1."""

    within: float
    between: float  # 0 for a size change


class StudySites(NamedTuple):
    """The pairs' sites, for the jobs that need more than the statistics."""

    pairs: list[str]
    data: list[PairData]
    loci: list[list[str]]  # their names

    def sequences_of(self, pairs: Iterable[str]) -> list[Sequences]:
        """The loci of those pairs, one pair after another."""
        by_pair = dict(zip(self.pairs, self.data, strict=True))
        return [locus for pair in pairs for locus in by_pair[pair].sequences or []]
