"""Simulated RADseq loci as a VCF of their SNPs."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

SITES = 150  # of a locus

_MISSING = 0.1  # the chance that an animal lacks a locus


def vcf_file(
    contigs: Sequence[str],
    samples: Sequence[str],
    simulate: Callable[[], Any],
    rng: np.random.Generator,
) -> bytes:
    """Write a locus for each contig. `simulate` gives a tree sequence with two copies a sample."""
    return "".join(f"{line}\n" for line in _lines(contigs, samples, simulate, rng)).encode()


def _lines(
    contigs: Sequence[str],
    samples: Sequence[str],
    simulate: Callable[[], Any],
    rng: np.random.Generator,
) -> Iterator[str]:
    yield "##fileformat=VCFv4.2"
    yield from (f"##contig=<ID={contig},length={SITES}>" for contig in contigs)
    yield '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">'
    yield "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t" + "\t".join(samples)
    for contig in contigs:
        is_called = rng.random(len(samples)) >= _MISSING
        for site in simulate().variants():
            genotypes = np.sort(site.genotypes.reshape(-1, 2))
            if len(np.unique(genotypes[is_called])) > 1:
                calls = np.where(is_called, [f"{a}/{b}" for a, b in genotypes], "./.")
                reference, *others = site.alleles
                position = f"{contig}\t{int(site.site.position) + 1}\t."
                alleles = f"{reference}\t{','.join(others)}"
                yield "\t".join([position, alleles, ".\tPASS\t.\tGT", *calls])
