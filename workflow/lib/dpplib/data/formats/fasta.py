"""FASTA, and bare text with one unnamed sequence a line."""

from itertools import islice
from pathlib import Path

from dpplib.data.formats.matrix import Matrix, Record, make_matrix
from dpplib.data.text import limits
from dpplib.data.text.reading import numbered_lines, place
from dpplib.errors import InputError


def read_fasta(path: Path, text: str) -> Matrix:
    records: list[Record] = []
    for number, line in numbered_lines(text):
        if line.startswith(">"):
            records.append(Record(line[1:].strip(), number, []))
            if len(records) > limits.SEQUENCES:
                break
        elif records and not line.startswith((";", "#")):
            records[-1].parts.append(line)
    for record in records[: limits.SEQUENCES]:
        if not record.parts:
            raise InputError(
                f"{place(path, record.line, record.name[:60])}: the name has no sequence. "
                "Add the sequence on the next line, or remove the name."
            )
    return make_matrix(path, records)


def read_bare(path: Path, text: str) -> Matrix:
    lines = islice(numbered_lines(text), limits.SEQUENCES + 1)
    records = [Record(f"sequence {i}", number, [line]) for i, (number, line) in enumerate(lines, 1)]
    return make_matrix(path, records)
