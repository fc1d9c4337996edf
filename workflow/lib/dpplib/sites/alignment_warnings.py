"""Warnings about a matrix that is legal but probably not what the user wants."""

from collections import Counter

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.calls import bases_seen, has_several
from dpplib.formats.matrix import Matrix
from dpplib.sites.samples.populations import Split
from dpplib.text.reading import Reading, abridge, fold, quote

_MOST_DIFFERENT = 0.4  # unrelated sequences differ at about 0.7
_LEAST_SITES_TO_JUDGE = 30
_SHIFTS = (1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6, -6)


def without_repeats(reading: Reading, where: str, matrix: Matrix, split: Split) -> Split:
    """Drop records that were pasted in twice. Repeated names may also be alleles, or cut short."""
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


def check_alignment(reading: Reading, where: str, matrix: Matrix, rows: np.ndarray) -> None:
    """Warn of rows that seem unaligned; if they differ in length too, they were never aligned.

    Only loci with many variable sites need a close look.
    """
    varying = np.add.reduceat(has_several(bases_seen(matrix.calls[rows])), matrix.starts, dtype=int)
    for locus in np.flatnonzero(varying > _MOST_DIFFERENT * _LEAST_SITES_TO_JUDGE):
        single = matrix.only(int(locus))
        if fault := _misalignment([single.names[row] for row in rows], single.calls[rows]):
            name = f", locus {single.loci[0]}" if single.loci[0] else ""
            if matrix.padded:
                raise InputError(
                    f"{where}{name}: the sequences differ in length, and are not aligned. Align "
                    "them first, as with MAFFT or MUSCLE."
                )
            reading.warn("misalignment", f"{where}{name}: {fault}")


def _distances(calls: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Measure each row's distance from `other` where both have a call; 0 at too few sites."""
    compared = ((calls != 0) & (other != 0)).sum(axis=-1)
    different = compared - (calls & other != 0).sum(axis=-1)
    return different / np.maximum(compared, 1) * (compared >= _LEAST_SITES_TO_JUDGE)


def _misalignment(names: list[str], calls: np.ndarray) -> str:
    commonest = np.argmax([(calls == 1 << base).sum(axis=0) for base in range(4)], axis=0)
    typical = int((calls == 1 << commonest).sum(axis=1).argmax())
    distances = _distances(calls, calls[typical])
    if distances.max() <= _MOST_DIFFERENT:
        return ""
    worst = calls[distances.argmax()]
    shifted = [float(_distances(np.roll(worst, shift), calls[typical])) or 1 for shift in _SHIFTS]
    cause = (
        f"they seem out of register by {abs(_SHIFTS[int(np.argmin(shifted))])} base(s)"
        if min(shifted) < distances.max() / 2
        else "they may be reversed, or from another locus"
    )
    odd = abridge((quote(names[i]) for i in np.flatnonzero(distances > _MOST_DIFFERENT)), 3)
    return (
        f"the sequences look misaligned: {', '.join(odd)} differ from {quote(names[typical])} at "
        f"up to {distances.max():.0%} of sites, and {cause}. Align them again."
    )
