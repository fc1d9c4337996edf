"""Recognize a data file's format by its content, and hand the file to that format's reader."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from dpplib.errors import InputError
from dpplib.formats import dart, pattern_counts, radseq, spectra, unread
from dpplib.formats.calls import bases_seen, has_several
from dpplib.formats.clustal import is_clustal, read_clustal
from dpplib.formats.fasta import read_bare, read_fasta
from dpplib.formats.im import is_im, read_im
from dpplib.formats.matrix import DataFile, check_locus_count
from dpplib.formats.nexus import read_nexus
from dpplib.formats.phylip import read_phylip
from dpplib.formats.vcf.masks import Mask
from dpplib.formats.vcf.reader import Vcf
from dpplib.formats.vcf.text import VcfText, is_streamable, is_vcf
from dpplib.text import limits
from dpplib.text.reading import Reading

DEFAULT_WINDOW = 10_000  # Sites per locus of a VCF. Longer windows give fewer, less linked loci.

_FASTA = re.compile(r"([;#].*\n\s*)*>")
_PHYLIP = re.compile(r"\d{1,9}[ \t]+\d{1,9}\b(?![ \t]+-?\d)")
# A table may also start with two numbers, but then no long row of bases or counts follows.
_PHYLIP_ROW = re.compile(r".*\n\s*\S+[ \t]+([A-Z?-] ?|[012?-]){10}", re.IGNORECASE)
_SNP_MATRIX_SHARE = 0.5  # An alignment with a greater share of variable columns may be SNPs.
_FEWEST_SNPS_A_BLOCK = 3  # Blocks of one SNP would pass for loci that were thinned.
# An alignment with fewer sites may be one gene or a mitochondrial genome, and so one locus.
_LONGEST_GENE = 20_000
# By default an alignment is cut into at least 100 blocks of at most 500 sites. Longer blocks hold
# more of the linkage between sites, but leave fewer blocks to measure its effect with.
_BLOCKS, _LONGEST_BLOCK = 100, 500


class HowToCut(NamedTuple):
    """How to cut a file into loci."""

    use_charsets: bool = True
    window: int = DEFAULT_WINDOW  # The number of sites in one locus of a VCF.
    block: int | None = None  # The number of sites in one block of an alignment without loci.
    for_likelihood: bool = False  # If so, a long alignment is cut even without `block`.
    mask: Path | None = None  # A BED file of the regions of a VCF that were surveyed.
    # Whether an alignment may consist of SNPs from many loci. If so, and most of its columns vary,
    # it is cut into blocks even if it is short.
    may_be_snps: bool = False


def default_block(sites: int, *, only_snps: bool = False) -> int | None:
    """Choose the sites per block for an alignment without loci, or None if it may be one gene.

    There should be enough blocks to measure the effect of linkage, and each should be longer than a
    RAD locus. An alignment of `only_snps` is never taken for one gene.
    """
    if sites < _LONGEST_GENE and not only_snps:
        return None
    return min(max(sites // _BLOCKS, 1), _LONGEST_BLOCK)


def starts_like_data(start: str) -> bool:
    """Whether a file starts like a data file, rather than a sheet or a population map."""
    start = start.lstrip()
    return bool(
        start[:6].upper() == "#NEXUS"
        or is_vcf(start)
        or dart.is_dart(start)
        or is_clustal(start)
        or spectra.names_its_format(start)
        or _FASTA.match(start)
        or (_PHYLIP.match(start) and _PHYLIP_ROW.match(start))
    )


def read_data_file(
    reading: Reading, path: Path, how: HowToCut, wanted: frozenset[str] = frozenset()
) -> DataFile:
    """Read a data file of any format.

    `wanted` holds the case-folded names of the loci that the study asks for. They affect only which
    charsets of a NEXUS file become loci.
    """
    if is_streamable(path):
        return open_vcf(reading, path, how).data_file(reading)
    try:
        data = _read_text(reading, path, reading.text(path, limits.ALIGNMENT_BYTES), how, wanted)
    except unread.UnreadFormatError:
        raise
    except InputError:
        unread.refuse_by_name(path)
        raise
    return _in_blocks(reading, path, data, how)


def open_vcf(reading: Reading, path: Path, how: HowToCut, decoded: str | None = None) -> Vcf:
    return Vcf(VcfText(path, decoded), how.window, Mask(reading, how.mask) if how.mask else None)


def _in_blocks(reading: Reading, path: Path, data: DataFile, how: HowToCut) -> DataFile:
    """Cut the file into blocks, if it is a single, long alignment."""
    if not isinstance(data.matrices, list) or [one.loci for one in data.matrices] != [[""]]:
        return data
    (matrix,) = data.matrices
    sites = matrix.calls.shape[1]
    only_snps = how.may_be_snps and has_several(bases_seen(matrix.calls)).mean() > _SNP_MATRIX_SHARE
    is_cut = how.for_likelihood or only_snps
    block = how.block or (default_block(sites, only_snps=only_snps) if is_cut else None)
    if only_snps and block and not how.block:
        block = max(block, _FEWEST_SNPS_A_BLOCK)
    if not block or sites <= block or matrix.weights is not None:
        return data
    check_locus_count(path, sites // block)
    text = f"it has no loci, so blocks of {block:,} sites stand for them; `window` sets that."
    reading.note("blocks", f"{path.name}: {text}")
    return replace(data, matrices=[matrix.in_blocks(block)], numbered_loci=True, is_in_blocks=True)


def _read_text(
    reading: Reading, path: Path, text: str, how: HowToCut, wanted: frozenset[str]
) -> DataFile:
    start = text[:1_000_000].lstrip()[:200_000]
    if start[:6].upper() == "#NEXUS":
        return read_nexus(reading, path, text, use_charsets=how.use_charsets, wanted=wanted)
    if is_vcf(start):
        return open_vcf(reading, path, how, text).data_file(reading)
    if dart.is_dart(start):
        return dart.read_dart(path, text)
    unread.refuse_by_content(path, start, unread.LIKE_OURS)
    if spectra.is_spectrum(start):
        return spectra.read_spectrum(path, text)
    if pattern_counts.is_pattern_counts(start):
        return pattern_counts.read_pattern_counts(path, text)
    if is_clustal(start):
        return DataFile("Clustal", [read_clustal(path, text)])
    if radseq.is_stacks(start):
        return radseq.read_stacks(reading, path, text)
    if radseq.is_ipyrad(text):
        return radseq.read_ipyrad(reading, path, text)
    if is_im(start):
        return read_im(reading, path, text)
    if _FASTA.match(start):
        return read_fasta(reading, path, text)
    if _PHYLIP.match(start):
        return read_phylip(reading, path, text)
    unread.refuse_by_content(path, start)
    return DataFile("bare text", [read_bare(path, text)])
