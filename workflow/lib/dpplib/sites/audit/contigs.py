"""Check for a contig unlike the rest, and for too many contigs of a mask without a record."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from dpplib.formats.matrix import contig_of
from dpplib.formats.vcf.reader import FORMAT as VCF
from dpplib.sites.audit.doubt import Doubt
from dpplib.sites.audit.subjects import FileRead, PairRead
from dpplib.text.reading import abridge

_NOT_AUTOSOME = re.compile(
    r"((chr|chrom|chromosome|lg|super|scaffold)[-_. ]?)?"
    r"(?P<name>[xyzw]|m|mt|mt_?dna|mito\w*|pt|cp|pltd|plastid|chloroplast)"
    r"([-_.]\w*(random|unloc|alt)\w*)?",
    re.IGNORECASE,
)
# If a contig is named IX, then X is the tenth autosome and not a sex chromosome.
_ROMAN_NINE = re.compile(r"(.*[^a-z]|chr|lg)?ix", re.IGNORECASE)
_REMEDY = "Give it a row with its own `ploidy` and `rate`, or leave it out with `exclude_loci`."

# The thresholds below were chosen on the data sets without faults that
# scripts/verification/sound_data.py simulates with seed 1.

# A contig is unlike the rest if its divergence is over _FASTER times theirs and exceeds it by
# _LEAST_EXCESS per site. It must also hold _LEAST_SHARE of all differences, and at least
# _FEWEST_DIFFERENCES. The depths of neutral genealogies seldom vary so much.
_FASTER, _LEAST_EXCESS, _LEAST_SHARE, _FEWEST_DIFFERENCES = 6.0, 0.04, 0.2, 30

_CHANCE = 1e-4  # The significance level for a run of contigs without a record.
# The contigs that lack a record beyond chance must hold this share of the mask's sites.
_LEAST_LACKING = 0.1
_LEAST_Z_SCORE = 4.0  # The Z score above which too many contigs lack a record.


def unlike_contigs(file: FileRead) -> Iterator[Doubt]:
    if file.tally.data.numbered_loci or file.row.ploidy not in (None, 1):
        return
    if file.tally.data.format == VCF and (named := _not_autosomes(set(file.contigs))):
        yield file.doubt(
            f"has {', '.join(abridge(named, 4))} among the contigs that it gives as autosomes. By "
            f"its name, that is a sex chromosome or an organelle. {_REMEDY}"
        )
    elif file.tally.data.spans or not file.tally.callable_sites:
        # With `callable_sites` but no spans, the loci's lengths are only guesses.
        yield from _fast_contig(file)


def _not_autosomes(contigs: set[str]) -> list[str]:
    found = {name: match["name"] for name in contigs if (match := _NOT_AUTOSOME.fullmatch(name))}
    is_roman = any(map(_ROMAN_NINE.fullmatch, contigs)) if found else False
    return sorted(name for name, kind in found.items() if not (is_roman and kind in "xX"))


def _fast_contig(file: FileRead) -> Iterator[Doubt]:
    names, of_loci = np.unique(file.contigs, return_inverse=True)
    divergence = np.nan_to_num(file.statistic("pi" if file.row.is_size_change else "pi_between"))
    sites, differences = (np.bincount(of_loci, file.lengths * each) for each in (1, divergence))
    most = int(differences.argmax())
    if len(names) < 3 or differences[most] < max(
        _LEAST_SHARE * differences.sum(), _FEWEST_DIFFERENCES
    ):
        return
    own = differences[most] / sites[most]
    rest = (differences.sum() - differences[most]) / (sites.sum() - sites[most])
    if own > max(_FASTER * rest, rest + _LEAST_EXCESS):
        yield file.doubt(
            f"has a divergence of {own:.1%} at {names[most]}, and of {rest:.1%} elsewhere. "
            f"That locus may be mitochondrial, or hold paralogs. {_REMEDY}"
        )


def contigs_without_records(pair: PairRead) -> Iterator[Doubt]:
    """Report contigs of the mask that have no record, as when a file of SNPs is missing.

    Such contigs look constant, which makes the time too young.
    """
    masked = [file for file in pair.files if file.tally.takes_sites_from_mask]
    if absent := [name for file in masked for name in file.tally.absent_contigs]:
        yield Doubt(
            pair.name,
            f"{pair.name}: the mask has {', '.join(abridge(absent, 3))}, but the pair's files have "
            "no SNP there. Those sites don't count as surveyed.",
        )
    sites: Counter[str] = Counter()
    snps: Counter[str] = Counter()
    for file in masked:
        in_use = dict(
            zip((locus.locus for locus in file.loci), file.measured.as_read["columns"], strict=True)
        )
        with_records = set(file.tally.loci)
        for locus, count in zip(in_use, file.measured.as_read["variable_sites"], strict=True):
            sites[contig_of(locus)] += in_use[locus]
            snps[contig_of(locus)] += max(count, locus in with_records)
    in_mask = dict.fromkeys(contig_of(name) for file in masked for name in file.tally.data.spans)
    names = [name for name in in_mask if name in sites]
    counts = np.array([snps[name] for name in names])
    if counts.any() and _too_many_lack(np.array([sites[name] for name in names]), counts):
        lacking = [name for name in names if not snps[name]]
        yield Doubt(
            pair.name,
            f"{pair.name}: {len(lacking):,} of the mask's {len(names):,} contigs have no record, "
            f"which is far more than chance gives: {', '.join(abridge(lacking, 3))}. They count as "
            "constant, which makes the time too young. Add any file of SNPs that is missing, or "
            "cut the mask down to what was called.",
        )


def _too_many_lack(sites: np.ndarray, snps: np.ndarray) -> bool:
    """Whether too many contigs lack a SNP, overall or in one run of neighbouring contigs.

    The number of SNPs on a contig is taken as geometric, as it is for two gene copies. That is
    cautious, since the number varies less in larger samples.
    """
    is_empty = snps == 0
    density = (snps.sum() - np.count_nonzero(snps)) / sites[~is_empty].sum()
    chances = 1 / (1 + density * sites)
    excess = is_empty - chances
    is_beyond_chance = excess.sum() > _LEAST_Z_SCORE * np.sqrt(chances @ (1 - chances) + 1)
    if is_beyond_chance and excess @ sites > _LEAST_LACKING * sites.sum():
        return True
    runs = np.cumsum(~is_empty)[is_empty]
    log_chances = np.bincount(runs, np.log(chances[is_empty]))
    is_large = np.bincount(runs, sites[is_empty]) > _LEAST_LACKING * sites.sum()
    return bool((is_large & (log_chances < np.log(_CHANCE / len(sites)))).any())
