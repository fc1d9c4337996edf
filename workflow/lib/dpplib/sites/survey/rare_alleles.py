"""Tell from a file's SNPs whether those with a rare allele were filtered out.

In any natural sample, singletons are at least as common as alleles with three copies, and
doubletons as those with four. Odd counts are held against odd ones, as inbreeding makes them rare.
"""

from typing import NamedTuple, Self

import numpy as np

from dpplib.runtime.arrays import concatenate
from dpplib.summaries.allele_filter import AlleleFilter

_SNPS_WORTH_A_LOCUS = 10  # linked SNPs with one count may all be from one branch
_SCORE = 3.0  # so an empty class needs ten loci in the class that it is held against
_DEPLETED, _EMPTY = 0.5, 0.02  # of the class two up; of the fullest of its kind


class Rarity(NamedTuple):
    """The SNPs of all a file's samples, by their calls and the copies of their rarer allele."""

    called: np.ndarray
    rarer: np.ndarray
    loci: np.ndarray  # about so many independent SNPs
    # Those that vary within one of the pair's populations. Fixed differences make a natural edge.
    polymorphic: np.ndarray

    @classmethod
    def of(
        cls, copies: np.ndarray, locus: np.ndarray, sites: np.ndarray, is_polymorphic: np.ndarray
    ) -> Self:
        """From each SNP's copies (SNPs, bases), its locus, and how many sites it stands for."""
        called = copies.sum(axis=1, dtype=int)
        rarer = called - copies.max(axis=1)
        _, groups = np.unique(locus.astype(int) << 16 | rarer, return_inverse=True)

        def independent(counts: np.ndarray) -> np.ndarray:
            together = np.bincount(groups, counts)[groups]
            return counts / np.clip(together, 1, _SNPS_WORTH_A_LOCUS)

        return cls(called, rarer, independent(sites), independent(sites * is_polymorphic)).merged()

    def merged(self, *others: Self) -> Self:
        whole = concatenate([self, *others])
        kinds, places = np.unique(whole.called << 16 | whole.rarer, return_inverse=True)
        sums = (np.bincount(places, values) for values in (whole.loci, whole.polymorphic))
        return type(self)(kinds >> 16, kinds & 0xFFFF, *sums)

    def halved(self) -> Self:
        """For samples that were counted as diploid, but prove to be haploid."""
        return self._replace(called=self.called // 2, rarer=self.rarer // 2)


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
