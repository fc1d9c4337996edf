"""FASTA, and bare text with one unnamed sequence on each line.

One FASTA file may hold many loci, if a field of each sequence's name gives its locus. The files of
DILS and phyluce are like that.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.matrix import DataFile, Matrix, Record, check_locus_count, make_matrix
from dpplib.text import limits
from dpplib.text.reading import Reading, abridge, numbered_lines, place

Loci = dict[str, list[Record]]

_SEPARATORS = "|_-. :/"
# Two sequences that differ at a greater share of sites are taken to be of different loci. The value
# lies between the few differences within a locus and the 0.75 of random sequences.
_UNRELATED_SHARE = 0.45
# Two sequences are compared over their first _MOST_SITES sites, for speed. With fewer than
# _FEWEST_SITES bases to compare, chance counts for too much and they pass as related.
_FEWEST_SITES, _MOST_SITES = 20, 2000
_MOST_LOCI_COMPARED = 20  # Comparing more loci would be surer, but slower.


def read_fasta(reading: Reading, path: Path, text: str) -> DataFile:
    records = _records(path, text)
    if not (loci := _loci_among(records)):
        return DataFile("FASTA", [make_matrix(path, records)])
    check_locus_count(path, len(loci))
    listed = ", ".join(abridge(loci, 3))
    reading.note("FASTA of loci", f"{path.name}: by its names, it holds the loci {listed}.")
    return DataFile("FASTA", [_locus(path, *locus) for locus in loci.items()])


def _locus(path: Path, name: str, records: list[Record]) -> Matrix:
    matrix = replace(make_matrix(path, records), loci=[name])
    if not _is_for_dils(records):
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


def _is_for_dils(records: list[Record]) -> bool:
    """Whether all names are of the form locus|population|individual|allele."""
    return all(re.fullmatch(r"([^|]+\|){3}allele_?\d", one.name, re.IGNORECASE) for one in records)


def _loci_among(records: list[Record]) -> Loci | None:
    """Group the records by locus, or return None if they are one alignment.

    Names alone can't tell: east_1 and west_1 could be two animals, or two loci of animal 1. So the
    sequences of a locus must also resemble each other, and differ from those of other loci.
    """
    if _is_for_dils(records):
        return _grouped(records, [record.name.partition("|")[0] for record in records])
    some = *records[1:2], records[len(records) // 2], records[-1]
    if not any(_are_unrelated(records[0], other) for other in some):
        return None
    for labels, rests in _ways_to_split([record.name for record in records]):
        names_recur = len(set(rests)) < len(rests) and len(set(labels)) > 1
        if names_recur and _are_loci(loci := _grouped(records, labels)):
            return loci
    return None


def _grouped(records: list[Record], labels: list[str]) -> Loci:
    loci: Loci = {}
    for record, label in zip(records, labels, strict=True):
        loci.setdefault(label.strip(), []).append(record)
    return loci


def _ways_to_split(names: list[str]) -> Iterator[tuple[list[str], list[str]]]:
    """Yield each way to read a locus from the names, as (locus labels, names without them).

    The label is the first or last one or two fields of a name, or a single field in between.
    """
    for separator in _SEPARATORS:
        fields = [name.split(separator) for name in names]
        fewest = min(map(len, fields))
        between = (slice(i, i + 1) for i in range(1, fewest - 1))
        ends = (slice(*ends) for n in (1, 2) if n < fewest for ends in ((0, n), (-n, None)))
        for part in (*ends, *between):
            labels = [separator.join(of_name[part]) for of_name in fields]
            # Every occurrence of the label is removed, as phyluce writes it at both ends.
            yield (
                labels,
                [name.replace(label, "") for name, label in zip(names, labels, strict=True)],
            )


def _are_loci(loci: Loci) -> bool:
    """Whether most groups hold related sequences, and are unrelated to the next group."""
    groups = [records for records in loci.values() if len(records) > 1][:_MOST_LOCI_COMPARED]
    within = [_are_unrelated(records[0], records[-1]) for records in groups]
    between = [_are_unrelated(one[0], other[0]) for one, other in pairwise(groups)]
    return sum(within) < len(within) / 4 and sum(between) > 3 / 4 * len(between)


def _are_unrelated(one: Record, other: Record) -> bool:
    first, second = ("".join(record.parts)[:_MOST_SITES].upper() for record in (one, other))
    differ = [a != b for a, b in zip(first, second, strict=False) if a in "ACGT" and b in "ACGT"]
    return len(differ) >= _FEWEST_SITES and sum(differ) > _UNRELATED_SHARE * len(differ)


def read_bare(path: Path, text: str) -> Matrix:
    lines = islice(numbered_lines(text), limits.SEQUENCES + 1)
    records = [Record(f"sequence {i}", number, [line]) for i, (number, line) in enumerate(lines, 1)]
    return make_matrix(path, records)
