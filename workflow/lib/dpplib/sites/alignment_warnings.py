"""Warnings about a matrix that is legal but probably not what the user wants."""

from collections import Counter

import numpy as np

from dpplib.formats.matrix import Matrix
from dpplib.sites.samples.populations import RowsOfPair
from dpplib.text.reading import Reading, abridge, fold, quote


def without_repeats(reading: Reading, where: str, matrix: Matrix, split: RowsOfPair) -> RowsOfPair:
    """Drop sequences that were pasted in twice, and warn of any repeated name.

    A repeated name may also belong to an animal's two alleles, or be a longer name cut short. So
    all rows stay if any repeats differ in sequence, if every name stands exactly twice, or if the
    populations were assigned by the rows' order or by the file itself.
    """
    rows = np.concatenate([split.first, split.second])
    names = [fold(matrix.names[row]) for row in rows]
    counts = Counter(names)
    if len(counts) == len(names):
        return split
    repeated = [
        matrix.names[row] for row, name in zip(rows, names, strict=True) if counts[name] > 1
    ]
    listed = ", ".join(abridge(map(quote, repeated), 5))
    firsts = dict(reversed(list(zip(names, rows, strict=True))))
    are_copies = (matrix.calls[rows] == matrix.calls[[firsts[name] for name in names]]).all()
    if split.by_order or not are_copies or set(counts.values()) == {2}:
        text = f"these names stand more than once, and each row counts: {listed}."
    else:
        text = f"these names stand more than once with the same sequence, and count once: {listed}."
        first, second = (members[np.isin(members, list(firsts.values()))] for members in split[:2])
        split = split._replace(first=first, second=second)
    reading.warn("repeated names", f"{where}: {text}")
    return split


def warn_of_letters(reading: Reading, where: str, matrix: Matrix, counts_as_state: bool) -> None:
    if matrix.padded:
        text = f"{matrix.padded} short sequence(s) were padded at the end. Check the alignment."
        reading.warn("unequal lengths", f"{where}: {text}")
    if matrix.foreign_letter:
        reading.warn(
            "foreign letters",
            f"{where}: the letter {matrix.foreign_letter} is not a base or an IUPAC code, and "
            f"counts as {'a further state' if counts_as_state else 'a missing call'}. Replace it "
            "with N if it means a missing base.",
        )
