"""Tell from the positions of a file's SNPs whether they were thinned, by locus or by distance.

Unthinned SNPs have close neighbours at least as often as if they were scattered at random.
"""

from typing import NamedTuple, Self

import numpy as np

from dpplib.formats.matrix import Matrix

# Contigs are taken for RADseq tags if the median position of a SNP is at most _LONGEST_TAG. At
# least _SHORTEST_STRETCH sites beside a SNP are assumed to have been surveyed with it.
_LONGEST_TAG, _SHORTEST_STRETCH = 500, 15
# SNPs look thinned by locus if at least _FEWEST_EXPECTED should have a close neighbour, and at most
# the share _MOST_FOUND of that number do.
_FEWEST_EXPECTED, _MOST_FOUND = 12, 0.2
# SNPs look thinned by distance if the smallest gap is at least _LEAST_EDGE sites, although
# _FEWEST_AT_EDGE gaps or more are under twice that.
_LEAST_EDGE, _FEWEST_AT_EDGE = 4, 30


class Spacing(NamedTuple):
    positions: np.ndarray  # The position of each SNP on its contig.
    gaps: np.ndarray  # The distances between neighbouring SNPs of one contig, in sites.

    @classmethod
    def of(cls, matrix: Matrix, snps: np.ndarray) -> Self:
        """Measure the spacing of the variable columns `snps`.

        An alignment has no genomic positions, so the SNPs of one locus count as one site apart.
        """
        if matrix.listed_sites is None:
            loci = np.unique(matrix.starts.searchsorted(snps, side="right"))
            return cls(np.ones(len(snps), int), np.ones(len(snps) - len(loci), int))
        contigs, positions, is_snp, _ = matrix.listed_sites
        gaps = np.diff(positions[is_snp])[np.diff(contigs[is_snp]) == 0]
        small = np.min_scalar_type(positions.max(initial=0))  # A genome has millions of SNPs.
        return cls(positions[is_snp].astype(small), np.abs(gaps).astype(small))


def thinning_seen(spacing: Spacing, surveyed: float) -> str:
    """Describe the sign that the SNPs of the `surveyed` sites were thinned, or return ""."""
    positions, gaps = spacing
    least = int(gaps.min()) if len(gaps) else 0
    if least >= _LEAST_EDGE and (gaps < 2 * least).sum() >= _FEWEST_AT_EDGE:
        return f"no two of its {len(positions):,} SNPs are under {least:,} sites apart"
    if not len(positions):
        return ""
    typical = float(np.median(positions))
    # On a tag, about as many sites follow a SNP as precede it, so its position gives the reach.
    are_tags = typical <= _LONGEST_TAG
    reach = max(typical, _SHORTEST_STRETCH) if are_tags else _SHORTEST_STRETCH
    expected = len(positions) * -np.expm1(-reach * len(positions) / surveyed)
    found = (gaps <= (_LONGEST_TAG if are_tags else 2 * reach)).sum()
    if expected < _FEWEST_EXPECTED or found > _MOST_FOUND * expected:
        return ""
    return (
        f"{found:,} of its {len(positions):,} SNPs have another close by on their locus, where "
        f"{expected:,.0f} or more should"
    )
