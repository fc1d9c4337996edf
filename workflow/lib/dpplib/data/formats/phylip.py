"""PHYLIP: sequential or interleaved, with names ended by a space or ten characters long."""

from collections.abc import Callable
from pathlib import Path

from dpplib.data.formats.locus import Locus, Record, make_locus
from dpplib.data.reading import numbered_lines, place
from dpplib.errors import InputError

Lines = list[tuple[int, str]]
Splitter = Callable[[str], tuple[str, str]]


def read_phylip(path: Path, text: str) -> list[Locus]:
    """The header's sizes decide between the four layouts."""
    (header_line, header), *lines = numbered_lines(text)
    count, length = map(int, header.split()[:2])
    refusal = InputError(
        f"{place(path, header_line)}: the header promises {count} sequences of {length} sites, "
        "but the lines below don't hold them. Correct the header, or check that the file is whole."
    )
    for split in (split_at_space, split_at_ten):
        for layout in (_interleaved, _sequential):
            records = layout(lines, count, length, split)
            if len(records) == count > 0 and all(_sites(r) == length for r in records):
                try:
                    return [make_locus(path, records)]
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
    return Record(name, number, [sequence])


def _interleaved(lines: Lines, count: int, length: int, split: Splitter) -> list[Record]:
    records = [_start(number, line, split) for number, line in lines[:count]]
    for i, (_, line) in enumerate(lines[count:] if count else []):
        records[i % count].parts.append(line.removeprefix(f"{records[i % count].name} "))
    return records


def _sequential(lines: Lines, count: int, length: int, split: Splitter) -> list[Record]:
    records: list[Record] = []
    sites = length
    for number, line in lines:
        if sites >= length:
            records.append(_start(number, line, split))
            sites = 0
        else:
            records[-1].parts.append(line)
        sites += len("".join(records[-1].parts[-1].split()))
    return records
