"""Tell from the places of a file's SNPs whether they were thinned, by locus or by distance.

Natural SNPs lie at least as often side by side as if they were strewn at random.
"""

from typing import NamedTuple, Self

import numpy as np

from dpplib.formats.matrix import Matrix

_LONGEST_TAG, _SHORTEST_STRETCH = 500, 15  # of sites that are surveyed together
_FEWEST_EXPECTED, _MOST_FOUND = 12, 0.2  # close neighbours; and their share of those expected
_LEAST_EDGE, _FEWEST_AT_EDGE = 4, 30  # a least distance; and the gaps under twice that


class Spacing(NamedTuple):
    positions: np.ndarray  # of the SNPs, on their contigs
    gaps: np.ndarray  # between neighbours on one contig

    @classmethod
    def of(cls, matrix: Matrix, snps: np.ndarray) -> Self:
        """Measure the variable columns `snps`. In an alignment, only their loci are known."""
        if matrix.places is None:
            loci = np.unique(matrix.starts.searchsorted(snps, side="right"))
            return cls(np.ones(len(snps), int), np.ones(len(snps) - len(loci), int))
        contigs, positions, is_snp, _ = matrix.places
        gaps = np.diff(positions[is_snp])[np.diff(contigs[is_snp]) == 0]
        small = np.min_scalar_type(positions.max(initial=0))  # a genome has millions
        return cls(positions[is_snp].astype(small), np.abs(gaps).astype(small))


def thinning_seen(spacing: Spacing, surveyed: float) -> str:
    """Say what shows that these can't be all the SNPs of so many sites; "" if nothing does."""
    positions, gaps = spacing
    least = int(gaps.min()) if len(gaps) else 0
    if least >= _LEAST_EDGE and (gaps < 2 * least).sum() >= _FEWEST_AT_EDGE:
        return f"no two of its {len(positions):,} SNPs are under {least:,} sites apart"
    if not len(positions):
        return ""
    typical = float(np.median(positions))
    are_tags = typical <= _LONGEST_TAG  # then about as many sites follow a SNP as precede it
    reach = max(typical, _SHORTEST_STRETCH) if are_tags else _SHORTEST_STRETCH
    expected = len(positions) * -np.expm1(-reach * len(positions) / surveyed)
    found = (gaps <= (_LONGEST_TAG if are_tags else 2 * reach)).sum()
    if expected < _FEWEST_EXPECTED or found > _MOST_FOUND * expected:
        return ""
    return (
        f"{found:,} of its {len(positions):,} SNPs have another close by on their locus, where "
        f"{expected:,.0f} or more should"
    )
