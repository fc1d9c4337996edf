"""The input of IM, IMa, IMa2 and IMa3: several loci, whose rows are ordered by population."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.matrix import DataFile, Matrix, Record, make_matrix
from dpplib.formats.phylip import split_at_space, split_at_ten
from dpplib.text.numbers import parse_number
from dpplib.text.reading import Reading, numbered_lines, place, quote

Lines = Iterator[tuple[int, str]]

_COUNT = re.compile(r"\d{1,9}")
_NUMBER = r"\d*[.,]?\d+(?:[eE][-+]?\d{1,3})?"
_SEQUENCE = re.compile(r"[-?\sACGTUNRYKMSWBDHV]+", re.IGNORECASE)
_REPEAT_COUNTS = re.compile(r"(?<=\s)\d+(?=\s)")


class _Head(NamedTuple):
    populations: list[str]
    n_loci: int
    line: int  # The line on which the number of loci stands.


def _body(text: str) -> Lines:
    """Take the lines that are neither the title nor comments."""
    return (line for line in islice(numbered_lines(text), 1, None) if not line[1].startswith("#"))


def _read_head(lines: Lines) -> _Head | None:
    """Read the populations' names and the number of loci, or return None if this is no IM file.

    IMa2 and IMa3 put the number of populations before the names, and a tree after them.
    """
    _, line = next(lines, (0, ""))
    n_populations = 2
    if _COUNT.fullmatch(line):
        n_populations, (_, line) = int(line), next(lines, (0, ""))
    names = line.split()
    number, line = next(lines, (0, ""))
    if line.startswith("("):
        number, line = next(lines, (0, ""))
    if len(names) == n_populations > 1 and _COUNT.fullmatch(line):
        return _Head(names, int(line), number)
    return None


def is_im(start: str) -> bool:
    lines = _body(start)
    return _read_head(lines) is not None and next(lines, None) is not None


def read_im(reading: Reading, path: Path, text: str) -> DataFile:
    lines = _body(text)
    head = _read_head(lines)
    assert head is not None
    loci = [_read_locus(reading, path, *line, lines, head.populations) for line in lines]
    if len(loci) != head.n_loci:
        raise InputError(
            f"{place(path, head.line)}: {head.n_loci} loci are promised, but {len(loci)} follow. "
            "Correct the number, or check that the file is whole."
        )
    if not any(loci):
        raise InputError(f"{path}: it holds only microsatellites. dpplib needs DNA sequences.")
    return DataFile("IM", [locus for locus in loci if locus])


def _read_locus(
    reading: Reading, path: Path, number: int, line: str, lines: Lines, populations: list[str]
) -> Matrix | None:
    """Read the locus that `line` starts, with rows from `lines`; None for a microsatellite."""
    header = re.fullmatch(
        rf"(?P<name>\S+)\s+(?P<sizes>(?:\d{{1,9}}\s+){{{len(populations)}}})(?P<length>\d{{1,9}})\s+"
        rf"(?P<model>\S+)(?:\s+A)?\s+(?P<ploidy>{_NUMBER})(?:\s+(?P<rate>{_NUMBER}))?([\s(].*)?",
        line,
    )
    ploidy = _number(header["ploidy"]) if header else 0
    if not header or ploidy <= 0:
        raise InputError(
            f"{place(path, number)}: found {quote(line)} where a locus should start. Write "
            "`name n1 n2 length model inheritance-scalar`, and check the last one's sizes."
        )
    where, length = place(path, number, header["name"]), int(header["length"])
    ends = np.cumsum([0, *map(int, header["sizes"].split())])
    rows = list(islice(lines, ends[-1]))
    if len(rows) < ends[-1]:
        raise InputError(
            f"{where}: the sample sizes add up to {ends[-1]}, but {len(rows)} sequences follow. "
            "Correct the sizes, or check that the file is whole."
        )
    model = header["model"].upper()
    if re.fullmatch(r"S\d*", model):
        reading.warn("loci left out", f"{where}: this is a microsatellite. The locus is left out.")
        return None
    # In the joint model, microsatellite repeat counts stand before the sequence.
    if re.fullmatch(r"J\d*", model):
        rows = [(row, _REPEAT_COUNTS.sub("", text)) for row, text in rows]
    members = [np.arange(start, stop) for start, stop in pairwise(ends)]
    return replace(
        make_matrix(path, [_record(path, *row, length) for row in rows]),
        loci=[header["name"]],
        populations=dict(zip(_distinct(populations), members, strict=True)),
        populations_bind=True,
        ploidy=ploidy,
        mutation_rate=_number(header["rate"] or "0") / max(length, 1) or None,
    )


def _number(text: str) -> float:
    try:
        return parse_number(text, decimal_comma=True)
    except ValueError:
        return 0.0


def _distinct(names: list[str]) -> list[str]:
    """Number the populations' names if any two are the same, ignoring case."""
    if len({name.casefold() for name in names}) == len(names):
        return names
    return [f"{name} {number}" for number, name in enumerate(names, start=1)]


def _record(path: Path, number: int, line: str, length: int) -> Record:
    """Read one sequence, preferring the split from its name that gives `length` sites.

    A name should fill ten characters, but real files have names of other lengths.
    """
    readings = [split(line) for split in (split_at_space, split_at_ten)]
    readings = [reading for reading in readings if _SEQUENCE.fullmatch(reading[1])]
    if not readings:
        raise InputError(
            f"{place(path, number)}: found {quote(line)}, which is not a name and a DNA sequence. "
            "Use A, C, G, T, IUPAC codes, - and ?, and check the locus's sample sizes."
        )
    name, sequence = min(readings, key=lambda r: len("".join(r[1].split())) != length)
    return Record(name, number, [sequence])
