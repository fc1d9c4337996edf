"""What a VCF's header says: its samples, and how long its contigs are."""

import re
from collections import Counter
from typing import NamedTuple

from dpplib.errors import InputError
from dpplib.formats.vcf.text import VcfText
from dpplib.text import limits
from dpplib.text.reading import place, quote

CHROM, POS, ID, REF, ALT, QUAL, FILTER, INFO, FORMAT, SAMPLES = range(10)

_CONTIG = re.compile(rb"##contig=<(?=.*?\bID=([^,>]+)).*?\blength=(\d{1,12})", re.IGNORECASE)


class Header(NamedTuple):
    samples: list[str]
    lengths: dict[str, int]  # The sites in each contig whose length the header gives.


def read_header(text: VcfText) -> Header:
    lengths = {}
    lines = (line.strip() for lines in text.lines() for line in lines.splitlines())
    for number, line in enumerate(lines, 1):
        if contig := _CONTIG.match(line):
            lengths[as_name(contig[1])] = int(contig[2])
        elif is_line_of_titles(line):
            return Header(_checked(samples_in(line), place(text.path, number)), lengths)
        elif line and not line.startswith(b"#"):
            break
    raise InputError(
        f"{text.path}: found no line that starts with #CHROM above the records. Check that the "
        "VCF's header is whole."
    )


def as_name(text: bytes) -> str:
    return text.decode(errors="replace")


def is_line_of_titles(line: bytes) -> bool:
    return line[:6].upper() == b"#CHROM"


def samples_in(titles: bytes) -> list[str]:
    return as_name(titles.strip()).split("\t")[SAMPLES:]


def _checked(samples: list[str], where: str) -> list[str]:
    if not 0 < len(samples) <= limits.VCF_SAMPLES:
        raise InputError(
            f"{where}: found {len(samples):,} samples. dpplib needs the genotypes of 1 to "
            f"{limits.VCF_SAMPLES:,}, in columns with tabs between them. `bcftools view --samples` "
            "chooses some."
        )
    ((name, count),) = Counter(samples).most_common(1)
    if count > 1:
        raise InputError(f"{where}: a sample's name stands twice: {quote(name)}. Rename one.")
    return samples
