"""Check that 0/0, 0/1 and 1/1 all occur. A genotype caller or a conversion can lose one."""

from collections.abc import Iterator

import numpy as np

from dpplib.sites.audit.doubt import Doubt
from dpplib.sites.audit.subjects import FileRead
from dpplib.summaries.sites import UNKNOWN

# The thresholds below were chosen on the data sets without faults that
# scripts/verification/sound_data.py simulates with seed 1.

_FEWEST_CALLS = 100  # With this many 0/1 and 1/1 calls, a lack of 0/0 is not due to chance.
_HARDLY_ANY = 0.02  # A genotype is lacking if it has under this share of its expected number.
# If each 0/0 was written as missing, more than this share of the genotypes at SNPs is missing.
_LEAST_MISSING = 0.1
# A genotype can be called lacking only if this many loci are expected to have it. Loci are counted
# and not SNPs, because the SNPs of one locus may all have the same genotypes.
_FEWEST_LOCI_EXPECTED = 20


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
    # A distant reference genome adds any number of 1/1 calls, so the 0/0 calls are compared with
    # the heterozygotes alone.
    is_lacking = calls.reference <= _HARDLY_ANY * calls.heterozygous
    return is_lacking and others >= _FEWEST_CALLS and calls.missing > _LEAST_MISSING * sum(calls)


def _unlike_hardy_weinberg(file: FileRead) -> Iterator[Doubt]:
    """Report a near absence of heterozygotes, or of homozygotes for the rarer allele.

    Inbreeding can make heterozygotes rare, but nothing natural removes the rarer homozygote.
    """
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
