"""Find sequences that are out of register with the others, throughout a locus or in part of it.

This check runs while a matrix is being read, because most matrices are not kept in memory.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dpplib.formats.calls import bases_seen, has_several
from dpplib.formats.matrix import Matrix
from dpplib.text.reading import abridge, quote

# A sequence that differs at a greater share of sites is misaligned. Unrelated sequences differ at
# about 0.7.
_MOST_DIFFERENT = 0.4
_FEWEST_SITES = 30  # Two sequences are compared only if both have calls at this many sites.
_STEP, _STEPS_IN_A_STRETCH = 10, 4  # A stretch of 40 sites slides along in steps of 10.
# A stretch is out of register if it differs at over the first share of its sites, but at under the
# second once it is shifted.
_DIFFERENT_IN_A_STRETCH, _ALIKE = 0.55, 0.2
# The shifts to try, smallest first: 1, -1, 2, -2, and so on.
_SHIFTS = np.outer(np.arange(1, 1001), (1, -1)).ravel()
_MOST_COMPARED = 300  # At most this many sites are compared in trying a shift.


class Misalignment(NamedTuple):
    locus: str
    fault: str
    is_padded: bool  # whether the sequences also differ in length


def misalignments_in(matrix: Matrix, rows: np.ndarray) -> Iterator[Misalignment]:
    """Yield the misaligned loci. Only those with many variable sites are examined."""
    varying = np.add.reduceat(has_several(bases_seen(matrix.calls[rows])), matrix.starts, dtype=int)
    ends = matrix.starts + matrix.widths
    for locus in np.flatnonzero(varying > _MOST_DIFFERENT * _FEWEST_SITES):
        calls = matrix.calls[rows, matrix.starts[locus] : ends[locus]]
        names, typical = [matrix.names[row] for row in rows], typical_row(calls)
        if fault := _throughout(names, calls, typical) or _in_part(names, calls, typical):
            yield Misalignment(matrix.loci[locus], fault, bool(matrix.padded))


def typical_row(calls: np.ndarray) -> int:
    """Find the row that most often has its column's commonest base."""
    calls = calls[:, has_several(bases_seen(calls))]
    commonest = np.argmax([(calls == 1 << base).sum(axis=0) for base in range(4)], axis=0)
    return int((calls == 1 << commonest).sum(axis=1).argmax())


def distances_from(calls: np.ndarray, other: np.ndarray, fewest: int = _FEWEST_SITES) -> np.ndarray:
    """Measure the share of sites at which each row differs from `other`.

    Only sites where both have a call count. With under `fewest` of them, the distance is 0.
    """
    compared = np.count_nonzero((calls != 0) & (other != 0), axis=-1)
    different = compared - np.count_nonzero(calls & other, axis=-1)
    return different / np.maximum(compared, 1) * (compared >= fewest)


def _throughout(names: list[str], calls: np.ndarray, typical: int) -> str:
    distances = distances_from(calls, calls[typical])
    if distances.max() <= _MOST_DIFFERENT:
        return ""
    shift = _shift(
        calls[distances.argmax()], calls[typical], 0, _MOST_COMPARED, distances.max() / 2
    )
    if not shift and (in_part := _in_part(names, calls, typical)):
        return in_part
    cause = (
        f"they seem out of register by {shift} base(s)"
        if shift
        else "they may be reversed, from another locus, or SNPs alone"
    )
    odd = abridge((quote(names[i]) for i in np.flatnonzero(distances > _MOST_DIFFERENT)), 3)
    return (
        f"{', '.join(odd)} differ from {quote(names[typical])} at up to {distances.max():.0%} of "
        f"sites, and {cause}"
    )


def _in_part(names: list[str], calls: np.ndarray, typical: int) -> str:
    """Look for a stretch where the divergence jumps, but falls back if the row is shifted."""
    length = _STEP * _STEPS_IN_A_STRETCH
    differs = (calls != 0) & (calls[typical] != 0) & (calls & calls[typical] == 0)
    (rows,) = np.nonzero(np.count_nonzero(differs, axis=1) > _DIFFERENT_IN_A_STRETCH * length)
    if not len(rows) or calls.shape[1] < length:
        return ""
    by_step = np.add.reduceat(
        differs[rows], range(0, calls.shape[1], _STEP), axis=1, dtype=np.uint8
    )
    by_stretch = np.lib.stride_tricks.sliding_window_view(by_step, _STEPS_IN_A_STRETCH, 1).sum(2)
    is_odd = by_stretch > _DIFFERENT_IN_A_STRETCH * length
    if not is_odd.any():
        return ""
    worst = is_odd.sum(axis=1).argmax()
    starts = (np.flatnonzero(is_odd[worst]) * _STEP).tolist()
    # The first stretches may lie in the deletion itself, and match under no shift.
    tried = (starts[len(starts) // 2], starts[-1], starts[0])
    shifts = (_shift(calls[rows[worst]], calls[typical], start, length, _ALIKE) for start in tried)
    if not (shift := next(filter(None, shifts), 0)):
        return ""
    odd = abridge((quote(names[row]) for row in rows[is_odd.any(axis=1)]), 3)
    return (
        f"from about site {starts[0] + _STEP}, {', '.join(odd)} are out of "
        f"register with {quote(names[typical])} by {shift} base(s)"
    )


def _shift(row: np.ndarray, other: np.ndarray, start: int, length: int, near_enough: float) -> int:
    """Find the smallest shift, in bases, at which `row` matches a stretch of `other`; or 0."""
    sites = start + np.flatnonzero(other[start:])[:length]
    shifted = row.take(sites - _SHIFTS[:, None], mode="wrap")
    is_compared = np.count_nonzero(shifted, axis=1) >= _FEWEST_SITES
    matches = is_compared & (distances_from(shifted, other[sites]) < near_enough)
    matches &= np.abs(_SHIFTS) < len(row) / 2  # A longer shift wraps round to where it began.
    return int(abs(_SHIFTS[matches.argmax()])) if matches.any() else 0
