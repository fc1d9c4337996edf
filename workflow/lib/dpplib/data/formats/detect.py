"""Any alignment file, told apart by its content."""

import re
from pathlib import Path

from dpplib.data import limits
from dpplib.data.formats.fasta import read_bare, read_fasta
from dpplib.data.formats.im import is_im, read_im
from dpplib.data.formats.locus import Locus
from dpplib.data.formats.nexus import read_nexus
from dpplib.data.formats.phylip import read_phylip
from dpplib.data.reading import Reading


def read_loci(reading: Reading, path: Path) -> list[Locus]:
    text = reading.text(path, limits.ALIGNMENT_BYTES)
    start = text.lstrip()[:20_000]
    if start[:6].upper() == "#NEXUS":
        return read_nexus(path, text)
    if is_im(start):
        return read_im(path, text)
    if re.match(r"([;#].*\n\s*)*>", start):
        return read_fasta(path, text)
    if re.match(r"\d{1,9}[ \t]+\d{1,9}\b", start):
        return read_phylip(path, text)
    return read_bare(path, text)
