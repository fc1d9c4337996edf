"""A large VCF is counted region by region: in jobs of their own, or else in threads."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dpplib.errors import InputError
from dpplib.formats.matrix import Matrix, contig_of
from dpplib.formats.vcf.reader import Findings, Vcf
from dpplib.options import Missing
from dpplib.sites.overview import Overview
from dpplib.sites.samples.populations import RowsOfPair
from dpplib.sites.tally import Part, Tally, as_one_part
from dpplib.text.reading import fold


class Region(NamedTuple):
    file: int  # the file's index among those that the study reads
    number: int


class RegionCounts(NamedTuple):
    """One region's counts for each row of the study; None where it has none of the row's loci."""

    region: Region
    # None after a fault, as only reading from the start of the file can give the fault's line.
    findings: Findings | None
    parts: list[Part | None]
    overviews: list[Overview | None]


def count_region(
    vcf: Vcf, region: Region, splits: dict[Tally, RowsOfPair], missing: Missing
) -> RegionCounts:
    ours = {
        Tally(one.entry, one.path, one.data, one.locus, one.is_excluded): split
        for one, split in splits.items()
    }
    findings: list[Findings] = []
    try:
        for matrix in vcf.matrices(region.number, findings):
            for tally, share in shares_of(matrix, list(ours)):
                tally.count(share, ours[tally], missing)
    except InputError:
        return RegionCounts(region, None, [], [])
    parts = [as_one_part(tally.parts) if tally.parts else None for tally in ours]
    overviews = [tally.overview if tally.parts else None for tally in ours]
    return RegionCounts(region, findings[0], parts, overviews)


def shares_of(matrix: Matrix, tallies: Sequence[Tally]) -> Iterator[tuple[Tally, Matrix]]:
    """Yield each tally with the loci of the matrix that its row asks for."""
    indices: dict[str, list[int]] = {}
    for index, name in enumerate(matrix.loci if any(tally.locus for tally in tallies) else ()):
        for form in {fold(name), fold(contig_of(name))}:
            indices.setdefault(form, []).append(index)
    for tally in tallies:
        if not tally.locus:
            yield tally, matrix
        elif tally.locus in indices:
            yield tally, matrix.only(*indices[tally.locus])
