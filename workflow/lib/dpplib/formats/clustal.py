"""Clustal: blocks of named rows, each above a line that marks the constant columns."""

import re
from pathlib import Path

from dpplib.errors import InputError
from dpplib.formats.matrix import Matrix, Record, make_matrix
from dpplib.text.reading import numbered_lines, place, quote

_ROW = re.compile(r"(\S+)\s+(\S+)(\s+\d+)?")
_MARKS = re.compile(r"[*:.\s]+")  # The line below each block, which marks conserved columns.


def is_clustal(start: str) -> bool:
    return bool(re.match(r"CLUSTAL\b|(MUSCLE|PROBCONS|Kalign)\b.*alignment", start, re.IGNORECASE))


def read_clustal(path: Path, text: str) -> Matrix:
    records: dict[str, Record] = {}
    _, *lines = numbered_lines(text)
    for number, line in lines:
        if _MARKS.fullmatch(line):
            continue
        if not (row := _ROW.fullmatch(line)):
            raise InputError(
                f"{place(path, number)}: found {quote(line)}, which is not a name and a sequence. "
                "Export the alignment again, or as FASTA."
            )
        records.setdefault(row[1], Record(row[1], number, [])).parts.append(row[2])
    lengths = {sum(map(len, record.parts)): record for record in records.values()}
    if len(lengths) > 1:
        short, long = lengths[min(lengths)], lengths[max(lengths)]
        raise InputError(
            f"{place(path, short.line, short.name)}: found {min(lengths)} sites, but "
            f"{quote(long.name)} has {max(lengths)}. Check that the file is whole, and that no "
            "two sequences have one name."
        )
    return make_matrix(path, list(records.values()))
