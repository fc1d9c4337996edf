"""From the rows of a study to its alignments: sizes, HKY values and observed statistics."""

from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from dpplib.data import hky, limits
from dpplib.data.alignment_warnings import alignment_warnings
from dpplib.data.formats.detect import read_loci
from dpplib.data.formats.locus import MISSING, Locus, is_one_of, usable_columns
from dpplib.data.populations import Assigner, Split
from dpplib.data.reading import Reading, fold, quote
from dpplib.data.source import Entry, Source
from dpplib.errors import InputError
from dpplib.model.layout import Alignment, Constraint
from dpplib.summaries.sequences import sequence_statistics

_ONLY_LOCUS = "locus"
_MOST_OF_A_KIND = 5


@dataclass
class Measured:
    alignment: Alignment
    where: str
    statistics: np.ndarray | None = None
    as_read: dict[str, Any] = field(default_factory=dict)


class _NoDataError(InputError):
    """Fatal for a file of one locus; a locus among many is left out."""


def stated_alignments(entry: Entry) -> list[Measured]:
    """From the row alone. Unless given, kappa is 1 and the frequencies are equal."""
    row = entry.row
    if not (row.n1 and row.n2 and row.length):
        raise InputError(f"{entry.where}: give an alignment file, or else n1, n2 and length.")
    name = row.locus or _ONLY_LOCUS
    names = [f"{name}{i + 1}" for i in range(row.n_loci)] if row.n_loci else [name]
    alignment = _alignment(entry, name, row.n1, row.n2, row.length)
    return [Measured(alignment._replace(locus=name), entry.where) for name in names]


def _alignment(
    entry: Entry, locus: str, n1: int, n2: int, length: int, counts: np.ndarray | None = None
) -> Alignment:
    row = entry.row
    if n1 + n2 > limits.SEQUENCES:
        raise InputError(f"{entry.where}: n1 + n2 is past the limit of {limits.SEQUENCES:,}.")
    given = [value for value in (row.freq_a, row.freq_c, row.freq_g) if value is not None]
    a, c, g = (0.25, 0.25, 0.25) if counts is None else hky.estimate_frequencies(counts)
    if len(given) == 3:
        a, c, g = given
    frequencies = a, c, g, max(1 - a - c - g, 0.0)
    if len(given) in (1, 2) or a + c + g > 1 + 1e-9 or min(a + g, c + frequencies[3]) < 1e-9:
        raise InputError(
            f"{entry.where}: found the base frequencies {', '.join(map(str, given))}. Give all of "
            "freq_a, freq_c and freq_g, with a sum of at most 1 and both purines and pyrimidines."
        )
    kappa = row.kappa or (1.0 if counts is None else hky.estimate_kappa(counts, frequencies))
    fixed = Constraint(*(getattr(row, f"fixed_{name}") for name in Constraint._fields))
    constraint = None if fixed == Constraint() else fixed
    ploidy = row.ploidy or 1.0
    return Alignment(
        row.pair, locus, n1, n2, length, kappa, frequencies, ploidy, row.rate, constraint
    )


class Measurer:
    def __init__(self, reading: Reading, source: Source) -> None:
        self._reading, self._assigner = reading, Assigner(reading, source)
        self._read = lru_cache(maxsize=1)(partial(read_loci, reading))
        self._warned: Counter[str] = Counter()

    def measure(self, entry: Entry, path: Path) -> list[Measured]:
        if entry.row.n_loci:
            raise InputError(f"{entry.where}: n_loci is for rows without a file. Remove one.")
        loci = self._choose_loci(entry, path)
        splits = [self._assigner.split(entry, path, locus) for locus in loci]
        measured, failures = [], []
        for locus, split in zip(loci, splits, strict=True):
            try:
                measured.append(self._measure_locus(entry, path, locus, split))
            except _NoDataError as error:
                failures.append(error)
        if not measured:
            raise failures[0]
        for failure in failures:
            self._warn("loci left out", f"{failure} The locus is left out.")
        return measured

    def finish(self) -> None:
        for kind, count in self._warned.items():
            if count > _MOST_OF_A_KIND:
                more = count - _MOST_OF_A_KIND
                self._reading.warnings.append(f"{more} more alignments have the warning on {kind}.")

    def _warn(self, kind: str, message: str) -> None:
        self._warned[kind] += 1
        if self._warned[kind] <= _MOST_OF_A_KIND:
            self._reading.warnings.append(message)

    def _choose_loci(self, entry: Entry, path: Path) -> list[Locus]:
        loci, wanted = self._read(path), entry.row.locus
        if len(loci) == 1 or wanted is None:
            return loci
        if chosen := [locus for locus in loci if fold(locus.name or "") == fold(wanted)]:
            return chosen
        raise InputError(
            f"{entry.where}: {path.name} holds {len(loci)} loci, such as {quote(loci[0].name)}, "
            f"but none named {quote(wanted)}. Name one of them, or none to use them all."
        )

    def _measure_locus(self, entry: Entry, path: Path, locus: Locus, split: Split) -> Measured:
        row, name = entry.row, entry.row.locus or locus.name or _ONLY_LOCUS
        where = f"{path.name} ({row.pair}{'' if name == _ONLY_LOCUS else f', {name}'})"
        has_data = np.count_nonzero(~is_one_of(locus.letters, MISSING), axis=1) > 0
        first, second = split.first[has_data[split.first]], split.second[has_data[split.second]]
        for members, population in zip((first, second), split.names, strict=True):
            if len(members) == 0:
                raise _NoDataError(
                    f"{where}: found no sequence with data for population {quote(population)}. "
                    "A pair needs one from each of two populations."
                )
        sequences = np.concatenate([first, second])
        letters = locus.letters[sequences]
        usable = usable_columns(letters)
        if not usable.any():
            raise _NoDataError(
                f"{where}: every column has a gap or an ambiguity in some sequence, so none can "
                "be used. Remove the most incomplete sequences."
            )
        kept = letters[:, usable]
        length = kept.shape[1]
        empty = len(split.first) + len(split.second) - len(sequences)
        found = [
            *alignment_warnings([locus.names[i] for i in sequences], letters, usable),
            *_size_warnings(locus, empty, row.length, length),
        ]
        for kind, text in found:
            self._warn(kind, f"{where}: {text}")
        alignment = _alignment(entry, name, len(first), len(second), length, hky.base_counts(kept))
        as_read = {
            "file": path.name,
            "population_1": split.names[0],
            "population_2": split.names[1],
            "columns": len(usable),
            "sequences_left_out": len(locus.names) - len(sequences),
            "kappa_estimated": row.kappa is None,
        }
        alignment = alignment._replace(ploidy=row.ploidy or locus.ploidy or 1.0)
        return Measured(alignment, entry.where, sequence_statistics(kept, len(first)), as_read)


def _size_warnings(
    locus: Locus, empty: int, stated: int | None, usable: int
) -> list[tuple[str, str]]:
    found = []
    if empty:
        found.append(("empty sequences", f"{empty} sequence(s) without a base were left out."))
    if locus.padded:
        text = f"{locus.padded} short sequence(s) were padded at the end. Check the alignment."
        found.append(("unequal lengths", text))
    if stated not in (None, usable):
        text = f"the length is given as {stated}, but {usable} columns are usable; using {usable}."
        found.append(("stated lengths", text))
    return found
