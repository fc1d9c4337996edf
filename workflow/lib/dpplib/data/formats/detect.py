"""Any data file, told apart by its content."""

import re
from pathlib import Path
from typing import NamedTuple

from dpplib.data import limits
from dpplib.data.formats import radseq, unread, vcf
from dpplib.data.formats.clustal import is_clustal, read_clustal
from dpplib.data.formats.fasta import read_bare, read_fasta
from dpplib.data.formats.im import is_im, read_im
from dpplib.data.formats.matrix import DataFile
from dpplib.data.formats.nexus import read_nexus
from dpplib.data.formats.phylip import read_phylip
from dpplib.data.reading import Reading
from dpplib.errors import InputError

DEFAULT_WINDOW = 10_000


class HowToCut(NamedTuple):
    """A file into loci."""

    use_charsets: bool = True
    window: int = DEFAULT_WINDOW


def read_data_file(
    reading: Reading, path: Path, how: HowToCut, wanted: frozenset[str] = frozenset()
) -> DataFile:
    """`wanted` are the loci that the study asks for by name, in folded case."""
    if vcf.is_streamable(path):
        return vcf.read_vcf(reading, path, how.window)
    try:
        return _read_text(reading, path, reading.text(path, limits.ALIGNMENT_BYTES), how, wanted)
    except InputError:
        unread.refuse_by_name(path)
        raise


def _read_text(
    reading: Reading, path: Path, text: str, how: HowToCut, wanted: frozenset[str]
) -> DataFile:
    start = text[:1_000_000].lstrip()[:200_000]
    if start[:6].upper() == "#NEXUS":
        return read_nexus(reading, path, text, use_charsets=how.use_charsets, wanted=wanted)
    if vcf.is_vcf(start):
        return vcf.read_vcf(reading, path, how.window, text)
    if is_clustal(start):
        return DataFile("Clustal", [read_clustal(path, text)])
    if radseq.is_stacks(start):
        return radseq.read_stacks(reading, path, text)
    if radseq.is_ipyrad(text):
        return radseq.read_ipyrad(reading, path, text)
    if is_im(start):
        return read_im(reading, path, text)
    if re.match(r"([;#].*\n\s*)*>", start):
        return DataFile("FASTA", [read_fasta(path, text)])
    if re.match(r"\d{1,9}[ \t]+\d{1,9}\b(?![ \t]+-?\d)", start):
        return read_phylip(path, text)
    unread.refuse_by_content(path, start)
    return DataFile("bare text", [read_bare(path, text)])
