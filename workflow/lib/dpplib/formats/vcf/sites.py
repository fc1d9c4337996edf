"""From a VCF's records to their sites: what REF and ALT mean at each, and the samples' calls.

A gVCF's reference block gives every site that it spans.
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

# Until a site's records are merged, a call may also be one of these.
NO_BASE = 16  # an indel's allele, or one that is not named
AS_REFERENCE = 32
UNNAMED = 64  # as a site's reference base: within a block, no record gives it

_UNSEEN = ("<NON_REF>", "<*>", "<X>", "*")
_END = re.compile(rb"(?:^|;)END=(\d{1,10})(?:;|$)", re.IGNORECASE)
_LONGEST_BLOCK = 10**9
_CALLS_AT_ONCE = 2_000_000


class Kind(IntEnum):
    """What a record says of a site. Where several records meet, the last of these counts."""

    FAILED = 0
    UNCALLED = 1
    INDEL = 2
    CONSTANT = 3
    SNP = 4


class Site(NamedTuple):
    offset: int  # from POS
    kind: Kind
    reference: int
    calls: tuple[int, ...]  # by allele


_WITHIN_BLOCK = Site(0, Kind.CONSTANT, UNNAMED, (AS_REFERENCE,))


@lru_cache(maxsize=4096)
def _sites_of(reference_and_others: bytes) -> tuple[Site, ...]:
    """Read REF and ALT. One record may hold neighbouring SNPs, or a SNP and an indel."""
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
    """Whether ALT names no allele. If it does, the record's END is a structural variant's."""
    _, listed = as_name(reference_and_others).upper().split("\t")
    return set(listed.split(",")) <= {".", *_UNSEEN}


class Sites(NamedTuple):
    contig: np.ndarray  # as the SiteReader numbers them
    position: np.ndarray
    kind: np.ndarray
    reference: np.ndarray
    calls: np.ndarray  # (sites, samples, 2)


class Piece(NamedTuple):
    """Some sites, in the order of their records."""

    sites: Sites
    starts: np.ndarray  # the POS of each site's record
    settled: int  # in a sorted file, later sites of the last contig lie at or after this position


class Start(NamedTuple):
    """Where a record starts. A block's sites before the next record's start need not be held."""

    contig: str
    position: int

    @classmethod
    def of_first(cls, records: Records) -> "Start":
        (contig,) = records.texts(take(records.column(CHROM), np.zeros(1, int)))
        return cls(as_name(contig), int(_positions(records)[0]))


END_OF_FILE = Start("", 0)


@dataclass
class SiteReader:
    contigs: dict[str, int] = field(default_factory=dict)
    records_by_kind: np.ndarray = field(default_factory=lambda: np.zeros(len(Kind), int))
    failed_snps: int = 0
    has_likelihoods: bool = False
    has_blocks: bool = False

    def pieces(self, records: Records, following: Start | None) -> Iterator[Piece]:
        """`following` is where the next record starts; None if that is not known."""
        names, of_contigs = records.distinct(CHROM)
        numbers = [self.contigs.setdefault(as_name(name), len(self.contigs)) for name in names]
        contigs, positions = np.array(numbers)[of_contigs], _positions(records)
        filters, of_records = records.distinct(FILTER)
        passed = np.array([text.upper() in (b".", b"PASS") for text in filters])[of_records]
        alleles = _Alleles(records)
        genotypes = read_genotypes(records, passed, alleles.may_start_block)
        _check_allele_numbers(records, genotypes, alleles)
        # What keeps a record from being used, whatever its alleles.
        at_most = np.select([genotypes.are_called, passed], [Kind.SNP, Kind.UNCALLED], Kind.FAILED)
        kinds = np.minimum(alleles.kinds[alleles.first], at_most)
        reach = _block_lengths(records, positions, genotypes, alleles)
        counts = np.maximum(alleles.counts, reach.max(axis=1))
        self.records_by_kind += np.bincount(kinds, minlength=len(Kind))
        self.failed_snps += int((alleles.kinds[alleles.first][~passed] == Kind.SNP).sum())
        self.has_likelihoods |= genotypes.have_likelihoods
        self.has_blocks |= bool(reach.max() > 1)
        after = following or Start(as_name(names[of_contigs[-1]]), int(positions[-1]))
        next_contigs = np.append(contigs[1:], self.contigs.get(after.contig, -1))
        next_positions = np.append(positions[1:], after.position)
        for rows, within in _in_turn(counts, _CALLS_AT_ONCE // genotypes.alleles[0].size):
            is_named = within < alleles.counts[rows]
            places = np.where(is_named, alleles.first[rows] + within, _Alleles.BLOCK)
            calls = alleles.calls_of(places, genotypes.alleles[rows])
            if not is_named.all():
                calls *= (is_named[:, None] | (within[:, None] < reach[rows]))[..., None]
            sites = Sites(
                contig=contigs[rows],
                position=positions[rows] + np.where(is_named, alleles.offsets[places], within),
                kind=np.minimum(alleles.kinds[places], at_most[rows]),
                reference=alleles.references[places],
                calls=calls,
            )
            goes_on = next_contigs[rows[-1]] == sites.contig[-1]
            settled = min(sites.position[-1], next_positions[rows[-1]] if goes_on else np.inf)
            yield Piece(sites, positions[rows], int(settled))


class _Alleles:
    """The sites that some records' REF and ALT give, as arrays."""

    BLOCK = 0  # the index of the entry that stands for any site within a reference block

    def __init__(self, records: Records) -> None:
        texts, of_records = records.distinct(REF, ALT)
        by_text = list(map(_sites_of, texts))
        sites: list[Site] = [_WITHIN_BLOCK, *(site for sites in by_text for site in sites)]
        # By record:
        self.counts = np.array([len(sites) for sites in by_text])[of_records]
        self.first = np.array([*accumulate(map(len, by_text), initial=1)])[of_records]
        self.may_start_block = np.array([*map(_may_start_block, texts)])[of_records]
        # By site:
        self.offsets = np.array([site.offset for site in sites])
        self.kinds = np.array([site.kind for site in sites], np.uint8)
        self.references = np.array([site.reference for site in sites], np.uint8)
        self.n_alleles = np.array([len(site.calls) for site in sites])
        self._calls = np.zeros((len(sites), 1 + self.n_alleles.max()), np.uint8)  # first: no call
        for row, site in zip(self._calls, sites, strict=True):
            row[1 : 1 + len(site.calls)] = site.calls

    def calls_of(self, places: np.ndarray, alleles: np.ndarray) -> np.ndarray:
        return self._calls.take((places * self._calls.shape[1] + 1)[:, None, None] + alleles)


def _in_turn(counts: np.ndarray, most: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield `most` sites at a time: each site's record, and its index within that record."""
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
    """How many sites each record's calls hold for: by sample, if any has its own LEN."""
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
