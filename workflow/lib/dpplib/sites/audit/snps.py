"""Check for SNPs that share a position, were thinned or filtered, or form a garbled spectrum."""

from collections.abc import Iterator

import numpy as np

from dpplib.formats.losses import Loss
from dpplib.sites.audit.doubt import Doubt
from dpplib.sites.audit.subjects import FileRead, PairRead
from dpplib.sites.survey.rare_alleles import Rarity, filter_seen, stated_filter
from dpplib.sites.survey.thinning import thinning_seen
from dpplib.summaries.sites import NO_FILTER

# A file is refused if a greater share of its SNPs clash in REF at one position.
_MOST_CLASHING = 0.01
_MOST_OTHER_BASES = 3  # A site has three other bases, and so at most three records of SNPs.
# A spectrum's sizes are taken as swapped if swapping them cuts its roughness to under _SMOOTHER of
# what it was. A spectrum with under _FEWEST_SNPS is too noisy to judge. Both were chosen on the
# data sets without faults that scripts/verification/sound_data.py simulates with seed 1.
_SMOOTHER, _FEWEST_SNPS = 0.8, 100


def shared_positions(file: FileRead) -> Iterator[Doubt]:
    """Refuse a file in which different SNPs have the same position.

    The records of one site agree in REF. If they don't, their positions are not the real ones.
    """
    account = file.tally.data.account
    merged = account.sites_lost[Loss.MERGED]
    left = file.tally.overview.columns.listed_as_snps
    is_clashing = account.clashing_snps > _MOST_CLASHING * (merged + left)
    if is_clashing or (not file.tally.locus and merged > _MOST_OTHER_BASES * max(left, 1)):
        yield file.doubt(
            f"has {merged:,} SNPs that share a position with a different SNP, and "
            "would be merged. PLINK and dartR write such files if tags have no position on a "
            "genome. Give each SNP its tag as CHROM, and its position in the tag as POS; "
            "docs/recipes.md says how.",
            refuses=True,
        )


def thinned_snps(file: FileRead) -> Iterator[Doubt]:
    tally = file.tally
    if not tally.surveyed_sites or file.row.snps_before_thinning:
        return
    if sign := thinning_seen(tally.overview.spacing, tally.surveyed_sites):
        yield file.doubt(
            f"looks thinned, to one SNP a locus or by distance: {sign}. The sites surveyed would "
            "then make every time too young. Best, give the file from before thinning: dpplib "
            "allows for linkage. Or give `snps_before_thinning`, the number of SNPs that those "
            "sites held. Or remove `callable_sites` or `mask`, and set `constant_sites: removed`.",
            refuses=True,
        )


def filtered_rare_alleles(pair: PairRead) -> Iterator[Doubt]:
    rarity = Rarity.merged(*(file.measured.rarity for file in pair.files))
    seen, stated = filter_seen(rarity), stated_filter([file.row for file in pair.files])
    finding = f"{pair.name}: SNPs whose rarer allele has under {seen} seem to be filtered out"
    most_called = int(rarity.called.max(initial=0))
    if stated is None and seen != NO_FILTER:
        yield Doubt(
            pair.name,
            f"{finding}. The likelihood allows for that, but unfiltered SNPs give a surer time. "
            "`min_allele_count` or `min_allele_frequency` states the filter.",
        )
    elif stated and seen.least_copies(most_called) > stated.least_copies(most_called):
        yield Doubt(
            pair.name,
            f"{finding}, which is more than the study states. Check `min_allele_count` and "
            "`min_allele_frequency`, or remove them.",
        )


def swapped_sizes(file: FileRead) -> Iterator[Doubt]:
    """Refuse a joint spectrum whose two sample sizes seem to be swapped.

    Counts fall away smoothly from the corner of the rarest alleles, but not if the cells are cut
    into rows of the wrong length.
    """
    cells = file.tally.data.cells
    if cells is None or cells.ndim != 2 or cells.ravel()[1:-1].sum() < _FEWEST_SNPS:
        return
    rows, columns = cells.shape
    if _roughness(cells.reshape(columns, rows)) < _SMOOTHER * _roughness(cells):
        yield file.doubt(
            f"does not fall away from its corner as {rows} rows of {columns} cells, but does as "
            f"{columns} rows of {rows}. The two sizes above it seem to be swapped. Swap them, and "
            "any names after them.",
            refuses=True,
        )


def _roughness(cells: np.ndarray) -> float:
    """The mean absolute difference in log(1 + count) between cells of neighbouring rows."""
    return float(np.abs(np.diff(np.log1p(cells), axis=0)).mean())
