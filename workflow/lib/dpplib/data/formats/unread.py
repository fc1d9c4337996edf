"""Formats that we don't read, so that each can be named with a way to convert it."""

import re
from pathlib import Path

from dpplib.errors import InputError

_SNPS = "Give the VCF that it was made from, with `callable_sites` if that holds only SNPs"
# By name: a pattern for the start of the text, the usual suffixes, and what to do.
_FORMATS = {
    "MEGA": (r"#mega\b", (), "Export it from MEGA as FASTA or NEXUS"),
    "Arlequin": (
        r"(#.*\n\s*)*\[Profile\]",
        (),
        "Convert it to FASTA or NEXUS with PGDSpider, with a sequence for each gene copy",
    ),
    "Genepop": (r".*\n(.*\n)+?\s*pop\s*\n.*,\s*\d{2,6}\b", (".gen", ".genepop"), _SNPS),
    "PLINK": (
        r"(\S+[ \t]+){4}[012][ \t]+\S+([ \t]+[ACGT0-4]){4,}\s",
        (".ped", ".bed", ".bim", ".fam", ".map", ".pgen"),
        "Convert it with `plink --recode vcf`, and give `callable_sites`",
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


def refuse_by_content(path: Path, start: str) -> None:
    for name, (pattern, _, _) in _FORMATS.items():
        if re.match(pattern, start, re.IGNORECASE):
            raise _refusal(path, name)


def refuse_by_name(path: Path) -> None:
    """Refuse a file that could not be read, by the name of its format if we know that."""
    for name, (_, suffixes, _) in _FORMATS.items():
        if Path(path.name.lower().removesuffix(".gz")).suffix in suffixes:
            raise _refusal(path, name)


def _refusal(path: Path, name: str) -> InputError:
    *_, advice = _FORMATS[name]
    return InputError(f"{path}: this is in {name} format, which dpplib doesn't read. {advice}.")
