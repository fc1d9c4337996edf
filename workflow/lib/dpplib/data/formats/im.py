"""The input of the IM programs: one pair, several loci, populations by order."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from dpplib.data.formats.locus import BASES, UNUSABLE, Locus, Record, make_locus
from dpplib.data.formats.phylip import split_at_space, split_at_ten
from dpplib.data.numbers import parse_number
from dpplib.data.reading import numbered_lines, place, quote
from dpplib.errors import InputError

_LOCUS = re.compile(r"(\S+)\s+(\d{1,9})\s+(\d{1,9})\s+(\d{1,9})\s+\S+\s+(\d*[.,]?\d+)(\s.*)?")
_SEQUENCE = re.compile(f"[U\\s{re.escape((BASES + UNUSABLE).decode())}]+", re.IGNORECASE)


def _body(text: str) -> Iterator[tuple[int, str]]:
    """From the population names on."""
    return (line for line in islice(numbered_lines(text), 1, None) if not line[1].startswith("#"))


def is_im(start: str) -> bool:
    lines = [line for _, line in islice(_body(start), 3)]
    return (
        len(lines) == 3 and len(lines[0].split()) == 2 and bool(re.fullmatch(r"\d{1,9}", lines[1]))
    )


def read_im(path: Path, text: str) -> list[Locus]:
    lines = _body(text)
    _, (count_line, count) = islice(lines, 2)
    loci = []
    for number, line in lines:
        header = _LOCUS.fullmatch(line)
        ploidy = parse_number(header[5], decimal_comma=True) if header else 0
        if not header or ploidy <= 0:
            raise InputError(
                f"{place(path, number)}: found {quote(line)} where a locus should start. Write "
                "`name n1 n2 length model inheritance-scalar`, and check the last one's sizes."
            )
        n1, n2, length = int(header[2]), int(header[3]), int(header[4])
        records = [_record(path, *line, length) for line in islice(lines, n1 + n2)]
        if len(records) < n1 + n2:
            raise InputError(
                f"{place(path, number, header[1])}: n1 + n2 is {n1 + n2}, but {len(records)} "
                "sequences follow. Correct the sizes, or check that the file is whole."
            )
        loci.append(replace(make_locus(path, records), name=header[1], n1=n1, ploidy=ploidy))
    if len(loci) != int(count):
        raise InputError(
            f"{place(path, count_line)}: {count} loci are promised, but {len(loci)} follow. "
            "Correct the number, or check that the file is whole."
        )
    return loci


def _record(path: Path, number: int, line: str, length: int) -> Record:
    """Names should fill ten characters, but real files have longer and shorter ones."""
    readings = [split(line) for split in (split_at_space, split_at_ten)]
    readings = [reading for reading in readings if _SEQUENCE.fullmatch(reading[1])]
    if not readings:
        raise InputError(
            f"{place(path, number)}: found {quote(line)}, which is not a name and a DNA sequence. "
            "Use A, C, G, T, IUPAC codes, - and ?, and check the locus's sample sizes."
        )
    name, sequence = min(readings, key=lambda r: len("".join(r[1].split())) != length)
    return Record(name, number, [sequence])
