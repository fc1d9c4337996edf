"""A pair's data once they are read, whatever their format was."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dpplib.runtime.fingerprint import as_data, digest
from dpplib.sites.samples.flags import Samples
from dpplib.summaries.sequences import Sequences
from dpplib.summaries.sites import NO_FILTER, AlleleFilter, SiteCounts

# A pair's whole sequences are kept, for gene trees, only up to this many loci and calls. The limits
# bound the memory that they take.
MOST_LOCI, MOST_CALLS = 500, 25_000_000


class PairData(NamedTuple):
    sites: SiteCounts  # loci are numbered as in the pair's alignments
    populations: tuple[str, str]
    animals: tuple[int, int]
    missing_calls: float  # The share of the calls that are missing.
    constant_sites: bool  # False if there are only SNPs, from an unknown number of sites.
    only_counts: bool = False  # True if the file gives counts of site patterns, without their loci.
    # One for each locus, if the loci are few and have their constant sites.
    sequences: list[Sequences] | None = None
    sites_from: str = ""  # Where the number of sites came from, in words.
    allele_filter: AlleleFilter = NO_FILTER
    assumed_linkage: float | None = None  # For a spectrum, the divisor of its log likelihood.
    samples: Samples | None = None
    has_snps_and_sequences: bool = False  # Whether some files hold SNPs and others sequences.
    # A boolean for each locus: whether it has a prior on its own rate. None if no locus has.
    has_own_rate: np.ndarray | None = None

    @property
    def counted(self) -> str:
        """The unit of `animals`, in words. A spectrum counts gene copies and not animals."""
        return "gene copies" if self.only_counts else "animals"


class Diversity(NamedTuple):
    """A pair's mean differences per site, at a locus whose ploidy and rate are 1."""

    within: float
    between: float  # 0 for a size change


class DataHashes(NamedTuple):
    """Hashes that stand for a pair's data. Each is empty if those data were not read.

    Stored results are known by these hashes, so what goes into each must stay as it is.
    """

    sites: str = ""
    genotypes: str = ""
    sequences: str = ""

    @classmethod
    def of(cls, data: PairData | None) -> "DataHashes":
        if data is None:
            return cls()
        sites = data.sites
        counts = sites.locus, sites.copies, sites.sites, sites.first
        return cls(
            sites=digest(as_data(counts), data.constant_sites),
            genotypes=digest(as_data(sites.heterozygotes)),
            sequences=digest(as_data(data.sequences)),
        )


class StudySites(NamedTuple):
    """The pairs' data, as stored for the jobs that need more than the statistics."""

    pairs: list[str]
    data: list[PairData]


def data_by_pair(stored: Iterable[StudySites]) -> dict[str, PairData]:
    return {pair: data for sites in stored for pair, data in zip(*sites, strict=True)}
