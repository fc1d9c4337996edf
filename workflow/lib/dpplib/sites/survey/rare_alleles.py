"""The filter on a pair's rare alleles: as its rows state it, or as its SNPs show it.

A class is the set of SNPs with a given number of copies of the rarer allele. In any natural sample,
singletons are at least as common as alleles with three copies, and doubletons as those with four.
Odd classes are compared only with odd ones, because inbreeding makes them all rare.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from dpplib.runtime.arrays import concatenate
from dpplib.study_files.schema import Row
from dpplib.summaries.sites import NO_FILTER, AlleleFilter

# Linked SNPs of one class may all be from one branch of the gene tree, so up to this many at a
# locus count as one independent SNP.
_SNPS_WORTH_A_LOCUS = 10
# The Z score by which a class must fall short. An empty class thus needs ten independent SNPs in
# the class that it is compared with.
_SCORE = 3.0
# A class was filtered out if it has under _DEPLETED of the class with two more copies, or under
# _EMPTY of the fullest higher class of the same parity.
_DEPLETED, _EMPTY = 0.5, 0.02


class Rarity(NamedTuple):
    """The SNPs of all a file's samples, grouped by the copies called and of the rarer allele."""

    called: np.ndarray
    rarer: np.ndarray
    loci: np.ndarray  # about how many independent SNPs have those counts
    # The independent SNPs that vary within one of the pair's populations. Fixed differences are
    # left out, since they make a natural edge in the counts.
    polymorphic: np.ndarray

    @classmethod
    def of(
        cls,
        copies: np.ndarray,
        locus: np.ndarray,
        sites: np.ndarray,
        is_polymorphic: np.ndarray,
        calls: np.ndarray | None = None,
    ) -> Self:
        """Group SNPs, given each one's copies (SNPs, bases), locus and number of sites.

        Give `calls` (rows, SNPs) if the rows are samples. They show which SNPs have the same
        carriers, and so are not independent.
        """
        called = copies.sum(axis=1, dtype=int)
        rarer = called - copies.max(axis=1)
        _, groups = np.unique(locus.astype(int) << 16 | rarer, return_inverse=True)

        def independent(counts: np.ndarray) -> np.ndarray:
            together = np.bincount(groups, counts)[groups]
            return counts / np.clip(together, 1, _SNPS_WORTH_A_LOCUS)

        polymorphic = independent(sites * is_polymorphic)
        if calls is not None:
            polymorphic *= _share_of_own_branches(polymorphic, groups, copies, calls)
        return cls(called, rarer, independent(sites), polymorphic).merged()

    def merged(self, *others: Self) -> Self:
        whole = concatenate([self, *others])
        kinds, inverse = np.unique(whole.called << 16 | whole.rarer, return_inverse=True)
        sums = (np.bincount(inverse, values) for values in (whole.loci, whole.polymorphic))
        return type(self)(kinds >> 16, kinds & 0xFFFF, *sums)

    def halved(self) -> Self:
        """Halve the copies, for samples that were counted as diploid but prove to be haploid."""
        return self._replace(called=self.called // 2, rarer=self.rarer // 2)


def _share_of_own_branches(
    worth: np.ndarray, groups: np.ndarray, copies: np.ndarray, calls: np.ndarray
) -> np.ndarray:
    """Give each SNP a factor, so that no group counts as more SNPs than it has branches.

    A group is the SNPs of one class at one locus. A long branch of the gene tree has many SNPs, but
    they all have the same carriers, so each distinct set of carriers counts as one branch.
    """
    of_groups = np.bincount(groups, worth)
    (snps,) = np.nonzero(of_groups[groups] > 1 + 1e-9)
    commonest = (1 << copies[snps].argmax(axis=1)).astype(np.uint8)
    carriers = np.packbits(calls[:, snps] & ~commonest != 0, axis=0)
    distinct = set(zip(groups[snps].tolist(), map(bytes, carriers.T), strict=True))
    branches = np.bincount([group for group, _ in distinct], minlength=len(of_groups))
    return np.minimum(np.maximum(branches, 1) / np.maximum(of_groups, 1), 1)[groups]


def allele_filter(rows: Sequence[Row], rarity: Rarity, *, has_other_samples: bool) -> AlleleFilter:
    """Find the strictest filter of any of the pair's files: as stated, or else as seen.

    That filter holds for the other files too, once their rarer alleles are left out as well.
    """
    is_overruled = any(row.overrules("rare_alleles") for row in rows)
    chosen = stated_filter(rows) or (NO_FILTER if is_overruled else filter_seen(rarity))
    if has_other_samples:
        # A filter on frequency was applied among all the file's samples, not among the pair's. So
        # use the count that it implies there: a SNP with that many copies was surely kept.
        return AlleleFilter(int(chosen.least_copies(int(rarity.called.max(initial=0)))))
    return chosen


def stated_filter(rows: Sequence[Row]) -> AlleleFilter | None:
    counts = [row.min_allele_count for row in rows if row.min_allele_count is not None]
    frequencies = [row.min_allele_frequency for row in rows if row.min_allele_frequency is not None]
    if not (counts or frequencies):
        return None
    return AlleleFilter(max([1, *counts]), max([0.0, *frequencies]))


def filter_seen(rarity: Rarity) -> AlleleFilter:
    """Find the strictest filter that the SNPs show."""
    count = _least_count(rarity)
    has_snps = rarity.rarer > 0
    frequency = (rarity.rarer[has_snps] / rarity.called[has_snps]).min(initial=0.5)
    both = AlleleFilter(count, float(frequency))
    least = both.least_copies(rarity.called)
    beside_edge = rarity.polymorphic[(least > count) & (rarity.rarer == least + 1)].sum()
    return both if _is_depleted(0, beside_edge, 1) else AlleleFilter(count)


def _least_count(rarity: Rarity) -> int:
    size = rarity.rarer.max(initial=0) + 4
    loci, polymorphic = (
        np.bincount(rarity.rarer, of, size) for of in (rarity.loci, rarity.polymorphic)
    )
    count = 1
    while count + 2 < size:
        above = polymorphic[count + 2 :: 2]
        is_lacking = _is_depleted(loci[count], above[0], _DEPLETED)
        if not (is_lacking or _is_depleted(loci[count], above.max(), _EMPTY)):
            break
        count += 1
    return count


def _is_depleted(found: float, beside: float, share: float) -> bool:
    return found < share * beside and beside - found > _SCORE * (beside + found) ** 0.5
