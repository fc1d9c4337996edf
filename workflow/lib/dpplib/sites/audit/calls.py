"""Are all three genotypes there? A caller or a conversion can lose a whole kind."""

from collections.abc import Iterator

import numpy as np

from dpplib.sites.audit.doubt import Doubt
from dpplib.sites.audit.subjects import FileRead
from dpplib.summaries.sites import UNKNOWN

_FEWEST_CALLS = 100  # of the other two kinds, beside which no 0/0 is no chance
_HARDLY_ANY = 0.02  # as a share of those expected
_LEAST_MISSING = 0.1  # of the genotypes at SNPs, if each 0/0 was written as missing
_FEWEST_LOCI_EXPECTED = 20  # to have that kind. The SNPs of one locus may all share its genotypes.


def lacking_genotypes(file: FileRead) -> Iterator[Doubt]:
    if _lacks_reference_calls(file):
        yield file.doubt(
            "has hardly a genotype that is homozygous for the reference (0/0), and many that are "
            "missing, as after merging the variants of single samples. Call the samples together.",
            refuses=True,
        )
    elif file.measured.is_diploid:
        yield from _unlike_hardy_weinberg(file)


def _lacks_reference_calls(file: FileRead) -> bool:
    calls = file.tally.overview.snp_calls
    others = calls.heterozygous + calls.alternative
    # A distant reference adds 1/1 at will, so heterozygotes are the measure where there are any.
    is_lacking = calls.reference <= _HARDLY_ANY * calls.heterozygous
    return is_lacking and others >= _FEWEST_CALLS and calls.missing > _LEAST_MISSING * sum(calls)


def _unlike_hardy_weinberg(file: FileRead) -> Iterator[Doubt]:
    """Inbreeding can make heterozygotes rare, but nothing natural removes the rarer homozygote."""
    sites = file.sites
    snps = np.flatnonzero(sites.is_variable)
    copies, heterozygous = sites.copies[snps].astype(int), sites.heterozygotes[snps]
    called, commoner = copies.sum(axis=2), copies.max(axis=2)
    is_usable = (heterozygous != UNKNOWN) & ((copies > 0).sum(axis=2) == 2)
    rarer, heterozygous = (called - commoner) * is_usable, heterozygous * is_usable
    others = np.maximum(called - 1, 1)

    def is_lacking(observed: np.ndarray, expected: np.ndarray) -> bool:
        by_locus = np.bincount(sites.locus[snps], (expected * sites.sites[snps, None]).sum(axis=1))
        is_enough = np.minimum(by_locus, 1).sum() >= _FEWEST_LOCI_EXPECTED
        return bool(is_enough and observed.sum() < _HARDLY_ANY * by_locus.sum())

    if is_lacking(heterozygous, rarer * commoner / others):
        yield file.doubt(
            "is read as diploid, but has hardly a heterozygote. If the samples are haploid or "
            "inbred lines, or each has one allele drawn at random, set `genotypes: haploid`."
        )
    elif is_lacking((rarer - heterozygous) / 2, rarer * (rarer - 1) / others / 2):
        yield file.doubt(
            "has hardly an animal that is homozygous for the rarer allele. Genotypes may have been "
            "recoded wrongly, or the loci are paralogs or from polyploids. Check the calls."
        )
