"""PHYLIP: sequential or interleaved, with names that end at a space or fill ten characters.

A BPP file has one such alignment for each locus. In a file for SNAPP, each site is a digit that
counts the copies of an allele.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from dpplib.errors import InputError
from dpplib.formats.calls import COUNTS_AS_BASES
from dpplib.formats.matrix import (
    DataFile,
    Genotypes,
    Matrix,
    Record,
    check_locus_count,
    make_matrix,
)
from dpplib.text.reading import Reading, numbered_lines, place

Lines = list[tuple[int, str]]
Splitter = Callable[[str], tuple[str, str]]
Letters = Mapping[int, int | None]  # A table for str.translate.

_HEADER = re.compile(r"\d{1,9}\s+\d{1,9}(\s+[ISPisp])?")
# By PHYLIP's manual: digits are ignored, X is an unknown base, and O a deletion.
_BY_THE_MANUAL = str.maketrans("XxOo", "NN--", "0123456789")


def read_phylip(reading: Reading, path: Path, text: str) -> DataFile:
    lines = list(numbered_lines(text))
    if genotypes := _allele_counts(lines[1:]):
        matrix = _read_block(path, lines, COUNTS_AS_BASES[genotypes])
        said = f"its digits are read as copies of an allele in {genotypes}s."
        reading.note("allele counts", f"{path.name}: {said}")
        return DataFile("PHYLIP", [matrix], is_binary=True, genotypes=genotypes)
    headers = [0, *(i for i, (_, line) in enumerate(lines) if i and _HEADER.fullmatch(line))]
    check_locus_count(path, len(headers))
    blocks = [
        _read_block(path, lines[a:b], _BY_THE_MANUAL) for a, b in pairwise([*headers, len(lines)])
    ]
    if len(blocks) == 1:
        return DataFile("PHYLIP", blocks)
    numbered = [replace(block, loci=[str(i)]) for i, block in enumerate(blocks, start=1)]
    return DataFile("BPP", numbered, numbered_loci=True)


def _allele_counts(lines: Lines) -> Genotypes | None:
    """Return the kind of genotypes if the sites are allele counts (0, 1, 2), and else None.

    Counts without any 2 are taken to be of haploids.
    """
    symbols: set[str] = set()
    for _, line in lines:
        symbols.update(split_at_space(line)[1].upper())
        if not symbols <= set("012?-N \t"):
            return None
    if not symbols & set("012"):
        return None
    return "diploid" if "2" in symbols else "haploid"


def _read_block(path: Path, block: Lines, letters: Letters) -> Matrix:
    """Read one alignment, in the first layout that gives the sizes stated in its header.

    There are four layouts, as rows are interleaved or sequential and names end in two ways.
    """
    (header_line, header), *lines = block
    count, length = (int(size) for size in re.findall(r"\d+", header)[:2])
    refusal = InputError(
        f"{place(path, header_line)}: the header promises {count} sequences of {length} sites, "
        "but the lines below don't hold them. Correct the header, or check that the file is whole "
        "and holds bases: digits don't count."
    )
    for split in (split_at_space, split_at_ten):
        for layout in (_interleaved, _sequential):
            records = layout(lines, count, length, split, letters)
            if len(records) == count > 0 and all(_n_sites(r) == length for r in records):
                try:
                    return make_matrix(path, records)
                except InputError as error:
                    refusal = error
    raise refusal


def split_at_space(line: str) -> tuple[str, str]:
    name, *rest = line.split(maxsplit=1)
    return name, "".join(rest)


def split_at_ten(line: str) -> tuple[str, str]:
    return line[:10].strip(), line[10:]


def _n_sites(record: Record) -> int:
    return len("".join("".join(record.parts).split()))


def _start_record(number: int, line: str, split: Splitter, letters: Letters) -> Record:
    name, sequence = split(line)
    return Record(name, number, [sequence.translate(letters)])


def _interleaved(
    lines: Lines, count: int, length: int, split: Splitter, letters: Letters
) -> list[Record]:
    records = [_start_record(number, line, split, letters) for number, line in lines[:count]]
    for i, (_, line) in enumerate(lines[count:] if count else []):
        record = records[i % count]
        record.parts.append(line.removeprefix(f"{record.name} ").translate(letters))
    return records


def _sequential(
    lines: Lines, count: int, length: int, split: Splitter, letters: Letters
) -> list[Record]:
    records: list[Record] = []
    sites = length
    for number, line in lines:
        if sites >= length:
            records.append(_start_record(number, line, split, letters))
            sites = 0
        else:
            records[-1].parts.append(line.translate(letters))
        sites += len("".join(records[-1].parts[-1].split()))
    return records
