"""Turn a VCF's records into sites: what REF and ALT mean at each, and the samples' calls.

A gVCF's reference block gives a site for every position that it spans.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from dpplib.formats.calls import BASES
from dpplib.formats.vcf.fields import NO_NUMBER, Records
from dpplib.formats.vcf.genotypes import Genotypes, read_genotypes
from dpplib.formats.vcf.header import ALT, CHROM, FILTER, INFO, POS, REF, as_name
from dpplib.runtime.arrays import take
from dpplib.text.reading import quote

# Until `loci.py` turns them into bases, calls may also be NO_BASE or AS_REFERENCE.
NO_BASE = 16  # The allele is an indel, or has no named base, like <NON_REF>.
AS_REFERENCE = 32  # The allele has the site's reference base, whichever that is.
UNNAMED = 64  # This is the reference base of a site within a block, where no record gives it.

_UNSEEN = ("<NON_REF>", "<*>", "<X>", "*")  # These ALT alleles name no sequence.
_END = re.compile(rb"(?:^|;)END=(\d{1,10})(?:;|$)", re.IGNORECASE)
_LONGEST_BLOCK = 10**9
_CALLS_AT_ONCE = 2_000_000  # Calls per piece. More take more memory, and fewer more overhead.


class Kind(IntEnum):
    """What a record says about a site. Of several records at a site, the highest kind counts."""

    FAILED = 0
    UNCALLED = 1
    INDEL = 2
    CONSTANT = 3
    SNP = 4


class Site(NamedTuple):
    """One site that a record's REF and ALT describe."""

    offset: int  # The distance from the record's POS, in sites.
    kind: Kind
    reference: int
    calls: tuple[int, ...]  # The call that each allele number stands for, with REF first.


_WITHIN_BLOCK = Site(0, Kind.CONSTANT, UNNAMED, (AS_REFERENCE,))


@lru_cache(maxsize=4096)
def _sites_of(reference_and_others: bytes) -> tuple[Site, ...]:
    """Return the sites that REF and ALT describe, given as one text with a tab between them.

    One record may hold neighbouring SNPs, or a SNP and an indel. A record with an indel gives only
    its SNPs, or one site of the kind INDEL if it has none.
    """
    reference, listed = as_name(reference_and_others).upper().split("\t")
    others = [] if listed == "." else listed.split(",")
    named = [allele for allele in others if allele not in _UNSEEN]
    aligned = [allele for allele in named if len(allele) == len(reference) and allele.isalpha()]

    def site(offset: int) -> Site:
        base = reference[offset]
        letters = [allele[offset] if allele in aligned else "" for allele in others]
        calls = [AS_REFERENCE if one == base else BASES.get(one, NO_BASE) for one in letters]
        kind = Kind.SNP if set(calls) - {AS_REFERENCE, NO_BASE} else Kind.CONSTANT
        return Site(offset, kind, BASES.get(base, 0), (AS_REFERENCE, *calls))

    if aligned == named and (named or len(reference) == 1):
        return tuple(map(site, range(len(reference))))
    snps = (
        one for one in map(site, range(len(reference) if aligned else 0)) if one.kind == Kind.SNP
    )
    return tuple(snps) or (site(0)._replace(kind=Kind.INDEL),)


def _may_start_block(reference_and_others: bytes) -> bool:
    """Whether ALT names no allele, so that END would mark a block, not a structural variant."""
    _, listed = as_name(reference_and_others).upper().split("\t")
    return set(listed.split(",")) <= {".", *_UNSEEN}


class Sites(NamedTuple):
    """Many sites. Each array but `calls` has the shape (sites,)."""

    contig: np.ndarray  # The contig's number in `SiteReader.contigs`.
    position: np.ndarray
    kind: np.ndarray
    reference: np.ndarray
    calls: np.ndarray  # (sites, samples, 2)


class Piece(NamedTuple):
    """A batch of sites, in the order of their records."""

    sites: Sites
    starts: np.ndarray  # (sites,): the POS of each site's record.
    settled: int  # In a sorted file, no later site of the last contig lies before this position.


class RecordStart(NamedTuple):
    """The contig and POS of a record.

    The next record's start shows which sites of a long reference block no later record can overlap.
    Those sites need not be kept in memory until the block ends.
    """

    contig: str
    position: int

    @classmethod
    def of_first(cls, records: Records) -> "RecordStart":
        (contig,) = records.texts(take(records.column(CHROM), np.zeros(1, int)))
        return cls(as_name(contig), int(_positions(records)[0]))


END_OF_FILE = RecordStart("", 0)


@dataclass
class SiteReader:
    """Turns batches of records into sites, numbers their contigs and counts the records by kind."""

    contigs: dict[str, int] = field(default_factory=dict)
    records_by_kind: np.ndarray = field(default_factory=lambda: np.zeros(len(Kind), int))
    failed_snps: int = 0
    has_likelihoods: bool = False
    has_blocks: bool = False

    def pieces(self, records: Records, following: RecordStart | None) -> Iterator[Piece]:
        """Yield the sites of the `records`, in pieces of limited size.

        `following` is the start of the record after these, or None if that is not known.
        """
        names, of_contigs = records.distinct(CHROM)
        numbers = [self.contigs.setdefault(as_name(name), len(self.contigs)) for name in names]
        contigs, positions = np.array(numbers)[of_contigs], _positions(records)
        filters, of_records = records.distinct(FILTER)
        passed = np.array([text.upper() in (b".", b"PASS") for text in filters])[of_records]
        alleles = _Alleles(records)
        genotypes = read_genotypes(records, passed, alleles.may_start_block)
        _check_allele_numbers(records, genotypes, alleles)
        # A record that failed a filter or lacks genotypes has that kind, whatever its alleles.
        highest_kind = np.select(
            [genotypes.are_called, passed], [Kind.SNP, Kind.UNCALLED], Kind.FAILED
        )
        kinds = np.minimum(alleles.kinds[alleles.first], highest_kind)
        reach = _block_lengths(records, positions, genotypes, alleles)
        counts = np.maximum(alleles.counts, reach.max(axis=1))
        self.records_by_kind += np.bincount(kinds, minlength=len(Kind))
        self.failed_snps += int((alleles.kinds[alleles.first][~passed] == Kind.SNP).sum())
        self.has_likelihoods |= genotypes.have_likelihoods
        self.has_blocks |= bool(reach.max() > 1)
        after = following or RecordStart(as_name(names[of_contigs[-1]]), int(positions[-1]))
        next_contigs = np.append(contigs[1:], self.contigs.get(after.contig, -1))
        next_positions = np.append(positions[1:], after.position)
        for rows, within in _in_batches(counts, _CALLS_AT_ONCE // genotypes.alleles[0].size):
            is_named = within < alleles.counts[rows]
            site_indices = np.where(is_named, alleles.first[rows] + within, _Alleles.BLOCK)
            calls = alleles.calls_of(site_indices, genotypes.alleles[rows])
            if not is_named.all():
                calls *= (is_named[:, None] | (within[:, None] < reach[rows]))[..., None]
            sites = Sites(
                contig=contigs[rows],
                position=positions[rows]
                + np.where(is_named, alleles.offsets[site_indices], within),
                kind=np.minimum(alleles.kinds[site_indices], highest_kind[rows]),
                reference=alleles.references[site_indices],
                calls=calls,
            )
            goes_on = next_contigs[rows[-1]] == sites.contig[-1]
            settled = min(sites.position[-1], next_positions[rows[-1]] if goes_on else np.inf)
            yield Piece(sites, positions[rows], int(settled))


class _Alleles:
    """A table of the sites that the distinct REF and ALT of a batch of records describe."""

    BLOCK = 0  # The index of the table's entry for any site within a reference block.

    def __init__(self, records: Records) -> None:
        texts, of_records = records.distinct(REF, ALT)
        by_text = list(map(_sites_of, texts))
        sites: list[Site] = [_WITHIN_BLOCK, *(site for sites in by_text for site in sites)]
        # These arrays are (records,). A record's `counts` sites start at the table's index `first`.
        self.counts = np.array([len(sites) for sites in by_text])[of_records]
        self.first = np.array([*accumulate(map(len, by_text), initial=1)])[of_records]
        self.may_start_block = np.array([*map(_may_start_block, texts)])[of_records]
        # These arrays have an entry for each site of the table.
        self.offsets = np.array([site.offset for site in sites])
        self.kinds = np.array([site.kind for site in sites], np.uint8)
        self.references = np.array([site.reference for site in sites], np.uint8)
        self.n_alleles = np.array([len(site.calls) for site in sites])
        # Allele number i is in column i + 1, so that a missing allele (-1) finds a missing call.
        self._calls = np.zeros((len(sites), 1 + self.n_alleles.max()), np.uint8)
        for row, site in zip(self._calls, sites, strict=True):
            row[1 : 1 + len(site.calls)] = site.calls

    def calls_of(self, site_indices: np.ndarray, alleles: np.ndarray) -> np.ndarray:
        """Turn allele numbers (sites, samples, 2) into calls, at the table's `site_indices`."""
        return self._calls.take((site_indices * self._calls.shape[1] + 1)[:, None, None] + alleles)


def _in_batches(counts: np.ndarray, most: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield up to `most` sites at a time: each site's record, and its index within that record.

    `counts` is (records,), the number of sites in each record.
    """
    ends = counts.cumsum()
    for start in range(0, ends[-1], most):
        sites = np.arange(start, min(start + most, ends[-1]))
        rows = ends.searchsorted(sites, side="right")
        yield rows, sites - (ends - counts)[rows]


def _positions(records: Records) -> np.ndarray:
    positions = records.integers(records.column(POS))
    if positions.min() == NO_NUMBER:
        row = int(positions.argmin())
        found = as_name(records.texts(records.column(POS))[row])
        raise records.error(
            row, f"this record can't be read: its POS is {quote(found)}. Write it in digits alone."
        )
    return positions


def _check_allele_numbers(records: Records, genotypes: Genotypes, alleles: _Alleles) -> None:
    highest = genotypes.alleles.reshape(len(records), -1).max(axis=1)
    others = alleles.n_alleles[alleles.first] - 1
    if (highest > others).any():
        row = int((highest > others).argmax())
        raise records.error(
            row,
            f"a genotype has allele {highest[row]}, but ALT lists {others[row]}. "
            "Make the file again.",
        )


def _block_lengths(
    records: Records, positions: np.ndarray, genotypes: Genotypes, alleles: _Alleles
) -> np.ndarray:
    """Return the number of sites that each record's calls span, which is at most 1 if no block.

    The shape is (records, samples) if any record has the key LEN, and otherwise (records, 1).
    """
    lengths = np.ones((len(records), 1), int)
    infos, of_records = records.distinct(INFO)
    if b"END=" in b"".join(infos).upper():
        ends = np.array([int(end[1]) if (end := _END.search(info)) else 0 for info in infos])
        lengths[:, 0] = (ends[of_records] - positions + 1) * alleles.may_start_block
    if genotypes.lengths is not None:
        lengths = np.where(genotypes.lengths > 0, genotypes.lengths, lengths)
    if lengths.max() > _LONGEST_BLOCK:
        raise records.error(
            int(lengths.max(axis=1).argmax()),
            f"this block has {lengths.max():,} sites. Correct its END or LEN.",
        )
    return lengths
