"""Recognize formats that dpplib doesn't read, so that the error can say how to convert the file."""

import re
from collections.abc import Iterable
from pathlib import Path

from dpplib.errors import InputError
from dpplib.text.reading import file_suffix

_SNPS = "Give the VCF that it was made from, with `callable_sites` if that holds only SNPs"
_TO_SPECTRUM = "Or write each pair's joint spectrum in the format of dadi"
_CALL = "Call genotypes from it first, and give the VCF"

# These formats could be mistaken for one that dpplib reads, so they are looked for first.
LIKE_OURS = ("FSTAT", "EIGENSTRAT", "ANGSD's spectrum", "G-PhoCS", "Migrate-n", "ms")

# Each format has a pattern for the start of its text ("" if there is none), its usual suffixes, and
# advice for the user.
_FORMATS = {
    "FSTAT": (r"\d+([ \t]+\d+){2}[ \t]+[1-3][ \t]*\n\s*[A-Z]\S*[ \t]*\n", (".fstat",), _SNPS),
    "EIGENSTRAT": (
        r"([0129]{4,}\n){3}",
        (".geno", ".eigenstratgeno", ".snp", ".ind"),
        "Convert it with convertf and `plink --recode vcf`, and give `callable_sites`",
    ),
    "ANGSD's spectrum": (
        r"(\d+\.\d+(e[-+]?\d+)?[ \t]+){3}",
        (),
        "Put a line above it with each population's gene copies plus one, such as `9 7 unfolded`",
    ),
    "G-PhoCS": (
        r"\d+[ \t]*\n\s*\S+[ \t]+\d+[ \t]+\d+[ \t]*\n\s*\S+[ \t]+[A-Z?-]{10}",
        (".gphocs",),
        "Give the .loci or .alleles file of ipyrad, or a FASTA file for each locus",
    ),
    "Migrate-n": (
        r"([a-z][ \t]+)?\d+[ \t]+\d+.*\n\s*(\(?[a-z]?\d+\)?[ \t]*){1,500}+\n\s*(\d+[ \t]+)+[a-z_]",
        (".migrate", ".mig"),
        "Convert it to FASTA or NEXUS with PGDSpider",
    ),
    "ms": (
        r"(.*\n){1,4}//.*\n(.*\n){0,50}segsites:",
        (".ms",),
        "Have the simulator write a VCF, or sequences",
    ),
    "TreeMix": (r".*\n(\d+,\d+\s+){4}", (".treemix", ".frq"), f"{_SNPS}. {_TO_SPECTRUM}"),
    "dadi's SNP": (r"(#.*\n)*\S+\s+\S+\s+Allele1\s.*\sAllele2\s", (), f"{_SNPS}. {_TO_SPECTRUM}"),
    "BayeScan": (r"\[loci\]\s*=", (), _SNPS),
    "HapMap": (r"rs#?\s+alleles\s+chrom", (".hmp",), "Export it from TASSEL as a VCF"),
    "Beagle": (
        r"marker\s+allele1\s+allele2",
        (".beagle",),
        "It has genotype likelihoods. Give called genotypes, or a joint spectrum from realSFS",
    ),
    "ANGSD": (r"chromo\s+position\s+major", (".saf", ".mafs", ".glf"), f"{_SNPS}. {_TO_SPECTRUM}"),
    "VCFtools' 012": (r"0(\t(-1|[012])){4,}\n1\t", (".012",), _SNPS),
    "GenAlEx": (r"\d+[,;\t]\d+[,;\t]\d+[,;\t].*\n.*\n.*[,;\t]pop\w*[,;\t]", (), _SNPS),
    "SAM, BAM or CRAM": (r"@(HD|SQ)\t", (".sam", ".bam", ".cram"), _CALL),
    "pileup": (r"\S+\t\d+\t[ACGTN]\t\d+\t[.,^$ACGTN*]", (".pileup", ".mpileup"), _CALL),
    "PoPoolation's sync": (
        r"\S+\t\d+\t[ACGTN]\t(\d+:){5}",
        (".sync",),
        "dpplib has no model of pooled reads. Give genotypes",
    ),
    "MAF": (r"##maf\b", (".maf",), "Export its blocks as FASTA, with a file for each locus"),
    "Newick": (r"\(+[\w'][^\n]*[,)]", (".nwk", ".tre", ".tree", ".newick"), "Give the sequences"),
    "XML": (r"<\?xml|<beast", (), "Give the alignments that it was made from"),
    "tskit's": ("", (".trees", ".tsz"), "Convert it with `tskit vcf`, and give `callable_sites`"),
    "R's": ("", (".rds", ".rdata", ".rda", ".gds"), "Write a VCF from R, as with vcfR or dartR"),
    "HDF5": ("", (".hdf5", ".h5"), "Give the VCF or the .loci file that was written with it"),
    "bzip2, xz or zip": ("", (".bz2", ".xz", ".zst", ".zip"), "Unpack it; gzip is read as it is"),
    "an index's": ("", (".tbi", ".csi", ".idx", ".fai"), "Give the file that it belongs to"),
    "BED": (r"(\S+\t\d+\t\d+(\t[A-Z.].*)?\n){2}", (), "Name it under `mask`, beside a VCF"),
    "MEGA": (r"#mega\b", (), "Export it from MEGA as FASTA or NEXUS"),
    "Arlequin": (
        r"(#.*\n\s*)*\[Profile\]",
        (),
        "Convert it to FASTA or NEXUS with PGDSpider, with a sequence for each gene copy",
    ),
    "Genepop": (r".*\n(.*\n)+?\s*pop\s*\n.*,\s*\d{2,6}\b", (".gen", ".genepop"), _SNPS),
    "PLINK": (
        r"(\S+[ \t]+){4}[012][ \t]+\S+([ \t]+[ACGT0-4]){4,}\s",
        (".ped", ".bed", ".bim", ".fam", ".map", ".pgen", ".pvar", ".raw", ".tped"),
        "Convert it with `plink --allow-extra-chr --recode vcf`, and give `callable_sites`",
    ),
    "STRUCTURE": (
        r"(.*\n){0,2}(\S+([ \t]+\S+)?([ \t]+-?\d{1,3}){4,}[ \t]*\n){2}",
        (".str", ".stru", ".ustr", ".structure"),
        _SNPS,
    ),
    "GenBank": (r"LOCUS\s+\S+\s+\d+ bp", (), "Export the sequences as FASTA, and align them"),
    "FASTQ": (r"@.*\n[ACGTN]+\n\+", (), "Assemble the reads first, as with ipyrad or Stacks"),
    "Stockholm": (r"# STOCKHOLM", (), "Export it as FASTA"),
}


class UnreadFormatError(InputError):
    pass


def refuse_by_content(path: Path, start: str, names: Iterable[str] = _FORMATS) -> None:
    for name in names:
        pattern, _, _ = _FORMATS[name]
        if pattern and re.match(pattern, start, re.IGNORECASE):
            raise _refusal(path, name)


def refuse_by_name(path: Path) -> None:
    """Refuse a file that could not be read, if its suffix is that of a format listed above."""
    for name, (_, suffixes, _) in _FORMATS.items():
        if file_suffix(path) in suffixes:
            raise _refusal(path, name)


def _refusal(path: Path, name: str) -> InputError:
    *_, advice = _FORMATS[name]
    return UnreadFormatError(
        f"{path}: this is in {name} format, which dpplib doesn't read. {advice}."
    )
