"""One FASTA of many loci, where a field of each name says which, as for DILS and phyluce."""

import re
from collections.abc import Iterator
from itertools import pairwise

from dpplib.formats.matrix import Record

Loci = dict[str, list[Record]]

_SEPARATORS = "|_-. :/"
_UNRELATED = 0.45  # the share of sites that differ; it is about 0.75 by chance
_FEWEST_SITES, _MOST_SITES = 20, 2000  # to compare
_MOST_COMPARED = 20  # loci


def is_for_dils(records: list[Record]) -> bool:
    """Whether all names are of the form locus|population|individual|allele."""
    return all(re.fullmatch(r"([^|]+\|){3}allele_?\d", one.name, re.IGNORECASE) for one in records)


def loci_among(records: list[Record]) -> Loci | None:
    """Group the records by locus; None if they are one alignment.

    Names alone can't tell: east_1 and west_1 look like two loci of one animal. The sequences of a
    locus must also be alike, and unlike those of the others.
    """
    if is_for_dils(records):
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
    """Take the first or last one or two fields, or one in between, for the locus."""
    for separator in _SEPARATORS:
        fields = [name.split(separator) for name in names]
        fewest = min(map(len, fields))
        between = (slice(i, i + 1) for i in range(1, fewest - 1))
        ends = (slice(*ends) for n in (1, 2) if n < fewest for ends in ((0, n), (-n, None)))
        for part in (*ends, *between):
            labels = [separator.join(of_name[part]) for of_name in fields]
            # phyluce has the locus at both ends.
            yield (
                labels,
                [name.replace(label, "") for name, label in zip(names, labels, strict=True)],
            )


def _are_loci(loci: Loci) -> bool:
    groups = [records for records in loci.values() if len(records) > 1][:_MOST_COMPARED]
    within = [_are_unrelated(records[0], records[-1]) for records in groups]
    between = [_are_unrelated(one[0], other[0]) for one, other in pairwise(groups)]
    return sum(within) < len(within) / 4 and sum(between) > 3 / 4 * len(between)


def _are_unrelated(one: Record, other: Record) -> bool:
    first, second = ("".join(record.parts)[:_MOST_SITES].upper() for record in (one, other))
    differ = [a != b for a, b in zip(first, second, strict=False) if a in "ACGT" and b in "ACGT"]
    return len(differ) >= _FEWEST_SITES and sum(differ) > _UNRELATED * len(differ)
