"""Read a VCF, either whole or region by region.

A region is a range of the file's bytes. In a sorted file, each locus is read by one region.
"""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.losses import Loss
from dpplib.formats.matrix import (
    Account,
    DataFile,
    Matrix,
    check_locus_count,
    contig_of,
    window_name,
)
from dpplib.formats.vcf.fields import Records
from dpplib.formats.vcf.header import read_header
from dpplib.formats.vcf.loci import Loci, locus_keys
from dpplib.formats.vcf.masks import Mask
from dpplib.formats.vcf.sites import END_OF_FILE, Kind, Piece, RecordStart, SiteReader
from dpplib.formats.vcf.text import VcfText
from dpplib.runtime.arrays import take
from dpplib.text import limits
from dpplib.text.reading import Reading, nearest_names

FORMAT = "VCF"

_SKIPPED = {Kind.FAILED: Loss.FAILED, Kind.INDEL: Loss.INDEL, Kind.UNCALLED: Loss.UNCALLED}


class Findings(NamedTuple):
    """What was noticed in reading a file or a region, besides its calls."""

    records_by_kind: np.ndarray
    loci: list[str]
    unusable: list[int]  # For each locus, the sites in the mask with records but no usable one.
    sites: int  # The number of sites in the matrices.
    outside_mask: int
    failed_snps: int
    merged_snps: int
    clashing_snps: int
    has_calls: bool
    has_likelihoods: bool
    has_blocks: bool


class Vcf:
    def __init__(self, text: VcfText, window: int, mask: Mask | None) -> None:
        text.check_end()
        self._text, self._window, self._mask = text, window, mask
        self._header = read_header(text)
        # `conclude` fills in these two, once the file has been read.
        self._spans: dict[str, int] = {}
        self._account = Account()

    @property
    def rows(self) -> list[str]:
        """The names of a matrix's rows: each sample's twice, once for each gene copy."""
        return [sample for sample in self._header.samples for _ in range(2)]

    def data_file(self, reading: Reading | None = None) -> DataFile:
        """Describe the file. With a `reading`, the result has the matrices of the whole file."""
        data = DataFile(
            FORMAT,
            (),
            is_genomic=True,
            two_rows_a_sample=True,
            spans=self._spans,
            account=self._account,
        )
        return replace(data, matrices=self._whole(reading)) if reading else data

    def _whole(self, reading: Reading) -> Iterator[Matrix]:
        findings: list[Findings] = []
        yield from self.matrices(None, findings)
        self.conclude(reading, findings)

    def matrices(self, region: int | None, findings: list[Findings]) -> Iterator[Matrix]:
        """Yield the matrices of a region, or of the file for None, and then append to `findings`.

        Lines are counted from the region's start, so an error's line number can be trusted only if
        the whole file is read.
        """
        reader, sites, has_calls = SiteReader(), 0, False
        loci = Loci(self._text.path, self.rows, reader.contigs, self._window, self._mask)
        pieces = self._pieces(reader) if region is None else self._of_region(reader, region)
        for matrix in _gathered(loci, pieces):
            sites, has_calls = sites + matrix.calls.shape[1], has_calls or bool(matrix.calls.any())
            yield matrix
        names = list(loci.finished.values())
        findings.append(
            Findings(
                records_by_kind=reader.records_by_kind,
                loci=names,
                unusable=[loci.unusable[name] for name in names],
                sites=sites,
                outside_mask=loci.outside_mask,
                failed_snps=reader.failed_snps,
                merged_snps=loci.merged_snps,
                clashing_snps=loci.clashing_snps,
                has_calls=has_calls,
                has_likelihoods=reader.has_likelihoods,
                has_blocks=reader.has_blocks,
            )
        )

    def _pieces(
        self, reader: SiteReader, start: int = 0, stop: int | None = None
    ) -> Iterator[Piece]:
        batches = self._records(start, stop)
        records = next(batches, None)
        while records:
            following = next(batches, None)
            at_the_end = END_OF_FILE if stop in (None, self._text.size) else None
            yield from reader.pieces(
                records, RecordStart.of_first(following) if following else at_the_end
            )
            records = following

    def _records(self, start: int, stop: int | None) -> Iterator[Records]:
        line = 1
        for lines in self._text.lines(start, stop):
            records = Records(self._text.path, self._header.samples, lines, line)
            line += records.n_lines
            if len(records):
                yield records

    def _of_region(self, reader: SiteReader, region: int) -> Iterator[Piece]:
        """Yield the sites of a region's loci.

        The locus in which a region starts belongs to the region before. So each region skips that
        locus, and reads past its own end to finish its last one.
        """
        start, stop = self._text.start_of(region), self._text.start_of(region + 1)
        # A second reader looks ahead, so that no record is counted twice.
        ahead = SiteReader(reader.contigs)
        skipped_locus = self._first_locus(ahead, start) if region else -1
        is_skipping = True
        for piece in self._pieces(reader, start, stop):
            of_records, of_sites = self._locus_keys(piece)
            leading = np.logical_and.accumulate(of_records == skipped_locus) & is_skipping
            is_skipping = bool(leading[-1])
            yield from _only(piece, ~(leading & (of_sites == skipped_locus)))
        last = self._first_locus(ahead, stop)
        for piece in (
            self._pieces(ahead, stop) if not (is_skipping and last == skipped_locus) else ()
        ):
            of_records, of_sites = self._locus_keys(piece)
            leading = np.logical_and.accumulate(of_records == last)
            yield from _only(piece, leading & (of_sites == last))
            if not leading[-1]:
                break

    def _first_locus(self, reader: SiteReader, start: int) -> int:
        """Return the key of the first record's locus from the byte `start` on, or -1 if none."""
        piece = next(self._pieces(reader, start), None)
        return self._locus_keys(piece)[0][0] if piece else -1

    def _locus_keys(self, piece: Piece) -> list[np.ndarray]:
        """Return two locus keys for each site: of its record's POS, and of its own position.

        They differ where a record, such as a reference block, runs on into the next window.
        """
        both = piece.starts, piece.sites.position
        return [locus_keys(piece.sites.contig, positions, self._window) for positions in both]

    def conclude(self, reading: Reading, findings: Sequence[Findings]) -> None:
        """Check the findings of all regions, write notes, and fill in the account and the spans."""
        path, names = self._text.path, [name for found in findings for name in found.loci]
        if str(path) not in reading.checksums:
            with path.open("rb") as file:
                reading.checksums[str(path)] = hashlib.file_digest(file, "sha256").hexdigest()
        check_locus_count(path, len(names))
        if self._mask and names:
            _check_mask(path, self._mask, names, findings)
        _check_calls(path, findings)
        self._account_for(findings)
        if any(found.has_blocks for found in findings):
            reading.note("gVCF", f"{path.name}: each reference block counts for all its sites.")
        if any(name != contig_of(name) for name in names):
            text = f"long contigs are cut into loci of {self._window:,} sites; `window` sets that."
            reading.note("windows", f"{path.name}: {text}")
        self._spans.update(self._mask.spans(self._window) if self._mask else self._header_spans())
        for found in findings if self._mask else ():
            for name, unusable in zip(found.loci, found.unusable, strict=True):
                if unusable:
                    self._spans[name] -= unusable

    def _account_for(self, findings: Sequence[Findings]) -> None:
        account = self._account
        for found in findings:
            account.records += int(found.records_by_kind.sum())
            for kind, loss in _SKIPPED.items():
                account.records_lost[loss] += int(found.records_by_kind[kind])
            account.sites += found.sites
            account.sites_lost[Loss.MERGED] += found.merged_snps
            account.sites_lost[Loss.OUTSIDE_MASK] += found.outside_mask
            account.failed_snps += found.failed_snps
            account.clashing_snps += found.clashing_snps

    def _header_spans(self) -> dict[str, int]:
        """Return the sites in each window, from the header; nothing if windows are too many."""
        lengths, window = self._header.lengths, self._window
        if sum(lengths.values()) / window + len(lengths) > limits.LOCI_PER_PAIR:
            return {}
        return {
            window_name(contig, start // window, window): min(window, length - start)
            for contig, length in lengths.items()
            for start in range(0, length, window)
        }


def share_a_locus(findings: Iterable[Findings]) -> bool:
    """Whether two regions met the same locus, as in a file that is not sorted."""
    counts = Counter(name for found in findings for name in found.loci)
    return max(counts.values(), default=0) > 1


def _gathered(loci: Loci, pieces: Iterable[Piece]) -> Iterator[Matrix]:
    for piece in pieces:
        yield from loci.add(piece)
    yield from loci.finish()


def _only(piece: Piece, kept: np.ndarray) -> Iterator[Piece]:
    """Yield the piece with only its `kept` sites, or nothing if none is kept."""
    if kept.all():
        yield piece
    elif kept.any():
        rows = np.flatnonzero(kept)
        settled = piece.settled if kept[-1] else 0
        yield Piece(take(piece.sites, rows), piece.starts[rows], settled)


def _check_mask(path: Path, mask: Mask, loci: list[str], findings: Sequence[Findings]) -> None:
    inside = sum(found.sites for found in findings)
    outside = sum(found.outside_mask for found in findings)
    contigs = list(dict.fromkeys(map(contig_of, loci)))
    if not (set(contigs) | set(loci)) & set(mask.contigs):
        raise InputError(
            f"{path}: none of its contigs is in the mask {mask.path.name}. "
            f"{nearest_names(contigs, mask.contigs)} Write them alike."
        )
    if outside and not inside:
        raise InputError(
            f"{path.name}: all its {outside:,} sites lie outside {mask.path.name}. A mask lists "
            "the regions that were surveyed, and not those to leave out."
        )


def _check_calls(path: Path, findings: Sequence[Findings]) -> None:
    if any(found.has_calls for found in findings):
        return
    records = np.sum([found.records_by_kind for found in findings], axis=0)
    if any(found.has_blocks for found in findings):
        fault = "this gVCF has no called genotype. Call them first, as with GATK's GenotypeGVCFs"
    elif records[Kind.FAILED] == records.sum() > 0:
        fault = "found no site that passed its filters: FILTER is never PASS or a dot. Check those"
    elif any(found.has_likelihoods for found in findings):
        fault = (
            "it has genotype likelihoods, but no called genotypes (GT). Call them, as with "
            "`bcftools call -m`. Calls from a few reads lack heterozygotes, so a joint spectrum "
            "from ANGSD's realSFS may serve better"
        )
    else:
        fault = "found no site with a called genotype (GT). Check that this is the right file"
    raise InputError(f"{path}: {fault}.")
