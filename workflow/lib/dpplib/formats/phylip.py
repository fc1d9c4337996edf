"""PHYLIP: sequential or interleaved, with names ended by a space or ten characters long.

BPP writes one such block for each locus.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from dpplib.errors import InputError
from dpplib.formats.matrix import DataFile, Matrix, Record, check_locus_count, make_matrix
from dpplib.text.reading import numbered_lines, place

Lines = list[tuple[int, str]]
Splitter = Callable[[str], tuple[str, str]]

_HEADER = re.compile(r"\d{1,9}\s+\d{1,9}(\s+[ISPisp])?")
# By PHYLIP's manual: digits are ignored, X is an unknown base, and O a deletion.
_BY_THE_MANUAL = str.maketrans("XxOo", "NN--", "0123456789")


def read_phylip(path: Path, text: str) -> DataFile:
    lines = list(numbered_lines(text))
    headers = [0, *(i for i, (_, line) in enumerate(lines) if i and _HEADER.fullmatch(line))]
    check_locus_count(path, len(headers))
    blocks = [_read_block(path, lines[a:b]) for a, b in pairwise([*headers, len(lines)])]
    if len(blocks) == 1:
        return DataFile("PHYLIP", blocks)
    numbered = [replace(block, loci=[str(i)]) for i, block in enumerate(blocks, start=1)]
    return DataFile("BPP", numbered, numbered_loci=True)


def _read_block(path: Path, block: Lines) -> Matrix:
    """Read one alignment. The header's sizes decide between the four layouts."""
    (header_line, header), *lines = block
    count, length = (int(size) for size in re.findall(r"\d+", header)[:2])
    refusal = InputError(
        f"{place(path, header_line)}: the header promises {count} sequences of {length} sites, "
        "but the lines below don't hold them. Correct the header, or check that the file is whole "
        "and holds bases: digits don't count."
    )
    for split in (split_at_space, split_at_ten):
        for layout in (_interleaved, _sequential):
            records = layout(lines, count, length, split)
            if len(records) == count > 0 and all(_sites(r) == length for r in records):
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


def _sites(record: Record) -> int:
    return len("".join("".join(record.parts).split()))


def _start(number: int, line: str, split: Splitter) -> Record:
    name, sequence = split(line)
    return Record(name, number, [sequence.translate(_BY_THE_MANUAL)])


def _interleaved(lines: Lines, count: int, length: int, split: Splitter) -> list[Record]:
    records = [_start(number, line, split) for number, line in lines[:count]]
    for i, (_, line) in enumerate(lines[count:] if count else []):
        record = records[i % count]
        record.parts.append(line.removeprefix(f"{record.name} ").translate(_BY_THE_MANUAL))
    return records


def _sequential(lines: Lines, count: int, length: int, split: Splitter) -> list[Record]:
    records: list[Record] = []
    sites = length
    for number, line in lines:
        if sites >= length:
            records.append(_start(number, line, split))
            sites = 0
        else:
            records[-1].parts.append(line.translate(_BY_THE_MANUAL))
        sites += len("".join(records[-1].parts[-1].split()))
    return records
