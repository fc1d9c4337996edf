"""FASTA, and bare text with one unnamed sequence a line."""

from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.fasta_loci import is_for_dils, loci_among
from dpplib.formats.matrix import DataFile, Matrix, Record, check_locus_count, make_matrix
from dpplib.text import limits
from dpplib.text.reading import Reading, abridge, numbered_lines, place


def read_fasta(reading: Reading, path: Path, text: str) -> DataFile:
    records = _records(path, text)
    if not (loci := loci_among(records)):
        return DataFile("FASTA", [make_matrix(path, records)])
    check_locus_count(path, len(loci))
    listed = ", ".join(abridge(loci, 3))
    reading.note("FASTA of loci", f"{path.name}: by its names, it holds the loci {listed}.")
    return DataFile("FASTA", [_locus(path, *locus) for locus in loci.items()])


def _locus(path: Path, name: str, records: list[Record]) -> Matrix:
    matrix = replace(make_matrix(path, records), loci=[name])
    if not is_for_dils(records):
        return matrix
    labels = np.array([record.name.split("|")[1] for record in records])
    populations = {str(label): np.flatnonzero(labels == label) for label in np.unique(labels)}
    return replace(matrix, populations=populations, populations_bind=True)


def _records(path: Path, text: str) -> list[Record]:
    records: list[Record] = []
    for number, line in numbered_lines(text):
        if line.startswith(">"):
            records.append(Record(line[1:].strip(), number, []))
            if len(records) > limits.ALIGNMENTS:
                raise InputError(
                    f"{place(path, number)}: more than {limits.ALIGNMENTS:,} sequences, the limit "
                    "for a file. Split it."
                )
        elif records and not line.startswith((";", "#")):
            records[-1].parts.append(line)
    for record in records:
        if not record.parts:
            raise InputError(
                f"{place(path, record.line, record.name[:60])}: the name has no sequence. "
                "Add the sequence on the next line, or remove the name."
            )
    return records


def read_bare(path: Path, text: str) -> Matrix:
    lines = islice(numbered_lines(text), limits.SEQUENCES + 1)
    records = [Record(f"sequence {i}", number, [line]) for i, (number, line) in enumerate(lines, 1)]
    return make_matrix(path, records)
