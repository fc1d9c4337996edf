"""From a matrix of calls to the count of each base in each population."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpplib.formats.calls import FOREIGN, bases_seen, has_several
from dpplib.options import Missing
from dpplib.runtime.arrays import concatenate
from dpplib.summaries.sites import STATES, UNKNOWN, SiteCounts, constant_sites, one_after_another

_BITS = (1 << np.arange(STATES)).astype(np.uint8)


class LocusCounts(NamedTuple):
    """What was counted at each locus. Every array has a row for each locus."""

    n1: np.ndarray  # the gene copies of population 1 that have any call at the locus
    n2: np.ndarray
    columns: np.ndarray  # The locus's number of columns, whether or not they are used.
    called_copies: np.ndarray  # The gene copies with a call, summed over all columns.
    # The columns that vary, used or not, with each ambiguity code read as both its bases.
    varying_columns: np.ndarray
    bases: np.ndarray  # (loci, 4): copies of A, C, G and T at the sites used


class Counted(NamedTuple):
    loci: LocusCounts
    sites: SiteCounts


def count_sites(
    first: np.ndarray,
    second: np.ndarray,
    starts: np.ndarray,
    *,
    diploid: bool,
    missing: Missing,
    one_population: bool = False,
    two_rows_an_animal: bool = False,
    weights: np.ndarray | None = None,
) -> Counted:
    """Count the bases in each population's calls, `first` and `second` (rows, columns).

    `starts` has the first column of each locus. A column stands for one site, unless `weights`
    gives the number of sites that each column stands for.
    """
    weights = np.ones(first.shape[1]) if weights is None else weights

    def by_locus(values: np.ndarray | int) -> np.ndarray:
        return np.add.reduceat(values * weights, starts)

    as_written = bases_seen(first) | bases_seen(second)
    varying = has_several(as_written if missing == "drop_columns" else as_written & ~_BITS[-1])
    rows_1, rows_2 = (_rows_with_calls(calls, starts) for calls in (first, second))
    first, second, used = usable_calls(first, second, starts, diploid, missing, one_population)
    called_1, called_2 = ((calls != 0).sum(axis=0, dtype=np.uint16) for calls in (first, second))
    seen = (bases_seen(first) | bases_seen(second)) * used
    is_variable, ploidy = has_several(seen), 2 if diploid else 1
    columns = np.flatnonzero(is_variable)
    variable = SiteCounts(
        locus=(np.searchsorted(starts, columns, side="right") - 1).astype(np.int32),
        copies=np.stack(
            [copies_of_bases(calls[:, columns], ploidy) for calls in (first, second)], axis=1
        ),
        sites=weights[columns],
        first=_first_state(np.vstack([first[:, columns], second[:, columns]])),
        heterozygotes=np.column_stack(
            [
                _heterozygotes(calls[:, columns], diploid, two_rows_an_animal)
                for calls in (first, second)
            ]
        ),
    )
    constant, called = seen * ~is_variable, called_1 + called_2
    bases = [
        ploidy * by_locus(called * (constant == bit))
        + variable.by_locus(variable.copies[..., base].sum(axis=1), len(starts))
        for base, bit in enumerate(_BITS[:4])
    ]
    loci = LocusCounts(
        n1=ploidy * rows_1.astype(int),
        n2=ploidy * rows_2.astype(int),
        columns=np.rint(by_locus(1)).astype(int),
        called_copies=ploidy * by_locus(called),
        varying_columns=np.rint(by_locus(varying)).astype(int),
        bases=np.column_stack(bases),
    )
    sizes = (called_1.astype(np.uint32) << 16 | called_2) * np.uint32(ploidy) * (constant != 0)
    return Counted(loci, concatenate([variable, _constant_runs(sizes, starts, weights)]))


def joined(parts: Sequence[Counted], *, variable_first: bool = False) -> Counted:
    n_loci = [len(part.loci.n1) for part in parts]
    sites = one_after_another([part.sites for part in parts], n_loci, variable_first=variable_first)
    return Counted(concatenate([part.loci for part in parts]), sites)


def as_gene_copies(calls: np.ndarray, *, diploid: bool, two_rows: bool) -> tuple[np.ndarray, int]:
    """Return the rows to count, and the number of gene copies that each row stands for."""
    if two_rows and not diploid:  # A haploid was called as a diploid, so merge its two rows.
        return calls[::2] | calls[1::2], 1
    return calls, 2 if diploid and not two_rows else 1


def usable_calls(
    first: np.ndarray,
    second: np.ndarray,
    starts: np.ndarray,
    diploid: bool,
    missing: Missing,
    one_population: bool = False,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each population's calls with unusable ones blanked, and a mask of usable columns."""
    usable = [_usable(calls, diploid, missing) for calls in (first, second)]
    used = (bases_seen(usable[0]) != 0) & ((bases_seen(usable[1]) != 0) | one_population)
    if missing == "drop_columns":
        widths = np.diff(starts, append=first.shape[1])
        for calls, kept in zip((first, second), usable, strict=True):
            used &= (kept != 0).sum(axis=0) == np.repeat(_rows_with_calls(calls, starts), widths)
    return usable[0], usable[1], used


def _rows_with_calls(calls: np.ndarray, starts: np.ndarray) -> np.ndarray:
    return (np.bitwise_or.reduceat(calls, starts, axis=1) != 0).sum(axis=0, dtype=np.uint16)


def _usable(calls: np.ndarray, diploid: bool, missing: Missing) -> np.ndarray:
    """Mark as missing the calls that can't be counted.

    Those are two-base codes in a haploid and, under `missing: by_site`, letters that are no base.
    Under `drop_columns` such a letter is a further state, as in msBayes.
    """
    if not diploid:
        calls = calls * ~has_several(calls)
    if missing == "by_site" and calls.max(initial=0) >= FOREIGN:
        calls = calls * (calls != FOREIGN)
    return calls


def copies_of_bases(calls: np.ndarray, ploidy: int) -> np.ndarray:
    """Count the gene copies that have each base. The result has the shape (columns, STATES)."""
    each = np.where(has_several(calls), 1, ploidy).astype(np.uint8)
    return np.stack([(each * (calls & bit != 0)).sum(axis=0, dtype=np.uint16) for bit in _BITS], 1)


def _heterozygotes(calls: np.ndarray, diploid: bool, two_rows_an_animal: bool) -> np.ndarray:
    """Count each column's heterozygotes; UNKNOWN where some animal has a single gene copy."""
    is_known = np.full(calls.shape[1], diploid)
    if two_rows_an_animal:
        is_known = ((calls[::2] == 0) == (calls[1::2] == 0)).all(axis=0)
        calls = calls[::2] | calls[1::2]
    return np.where(is_known, has_several(calls).sum(axis=0), UNKNOWN).astype(np.int16)


def _first_state(calls: np.ndarray) -> np.ndarray:
    """Find the base of each column's first call. Of a heterozygote, take the first in ACGT."""
    if not calls.size:
        return np.zeros(0, np.uint8)
    top = calls[(calls != 0).argmax(axis=0), np.arange(calls.shape[1])]
    return (top[:, None] & _BITS != 0).argmax(axis=1).astype(np.uint8)


def _constant_runs(sizes: np.ndarray, starts: np.ndarray, weights: np.ndarray) -> SiteCounts:
    """Count the constant columns, grouped by locus and by the gene copies called.

    At a constant column, `sizes` holds the copies called in population 1 in its upper 16 bits, and
    those of population 2 in its lower 16. At any other column it is 0.
    """
    is_new = np.append(True, sizes[1:] != sizes[:-1])
    is_new[starts] = True
    firsts = np.flatnonzero(is_new)
    lengths = np.add.reduceat(weights, firsts)
    firsts, lengths = firsts[sizes[firsts] != 0], lengths[sizes[firsts] != 0]
    loci = np.searchsorted(starts, firsts, side="right") - 1
    kinds, inverse = np.unique(loci << 32 | sizes[firsts], return_inverse=True)
    called = np.column_stack([kinds >> 16 & 0xFFFF, kinds & 0xFFFF])
    return constant_sites(kinds >> 32, called, np.bincount(inverse, lengths))
