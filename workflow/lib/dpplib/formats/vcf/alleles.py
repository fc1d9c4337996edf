"""What a record's REF and ALT mean, site by site."""

from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from dpplib.formats.calls import BASES
from dpplib.formats.vcf.header import as_name

# Until a site's records are merged, a call may also be one of these.
NO_BASE = 16  # an indel's allele, or one that is not named
AS_REFERENCE = 32
UNNAMED = 64  # as a site's reference base: within a block, no record gives it

_UNSEEN = ("<NON_REF>", "<*>", "<X>", "*")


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


WITHIN_BLOCK = Site(0, Kind.CONSTANT, UNNAMED, (AS_REFERENCE,))


@lru_cache(maxsize=4096)
def sites_of(reference_and_others: bytes) -> tuple[Site, ...]:
    """Read the two columns. Neighbouring SNPs may share a record, and a SNP one with an indel."""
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


def may_start_block(reference_and_others: bytes) -> bool:
    """Whether it names no other allele. Otherwise, its END is that of a structural variant."""
    _, listed = as_name(reference_and_others).upper().split("\t")
    return set(listed.split(",")) <= {".", *_UNSEEN}
