"""The sequences of a pair with few loci, kept whole for its gene trees."""

from typing import NamedTuple

import numpy as np

from dpplib.formats.calls import FOREIGN
from dpplib.formats.matrix import Genotypes
from dpplib.options import Missing
from dpplib.sites.counting import as_gene_copies, usable_calls
from dpplib.summaries.sequences import Sequences


class PairCalls(NamedTuple):
    """A pair's rows of one matrix."""

    first: np.ndarray
    second: np.ndarray
    names: list[str]  # of the first population's rows, then of the second's
    starts: np.ndarray  # the column at which each locus begins


def sequences_of(
    calls: PairCalls,
    kind: Genotypes,
    two_rows_a_sample: bool,
    missing: Missing,
    *,
    one_population: bool = False,
) -> list[Sequences]:
    """Make each locus's sequences, from the gene copies and columns used in counting its sites."""
    first, second, names, starts = calls
    first, copies_a_row = as_gene_copies(
        first, diploid=kind == "diploid", two_rows=two_rows_a_sample
    )
    second, _ = as_gene_copies(second, diploid=kind == "diploid", two_rows=two_rows_a_sample)
    names = names if len(names) == len(first) + len(second) else names[::2]
    is_diploid_row = copies_a_row == 2
    *populations, used = usable_calls(
        first, second, starts, is_diploid_row, missing, one_population
    )
    copies = np.vstack(populations) & ~np.uint8(FOREIGN)
    has_calls = np.bitwise_or.reduceat(np.vstack([first, second]), starts, axis=1) != 0
    if is_diploid_row:
        copies, has_calls = _two_rows_each(copies), np.repeat(has_calls, 2, axis=0)
        names = [name for name in names for _ in range(2)]
    loci = []
    for columns, rows in zip(np.split(np.arange(len(used)), starts[1:]), has_calls.T, strict=True):
        has_both_copies = rows[::2] & rows[1::2] if kind == "diploid" else []
        loci.append(
            Sequences(
                calls=copies[np.ix_(rows, columns[used[columns]])],
                names=[names[row] for row in np.flatnonzero(rows)],
                unphased=(rows.cumsum() - 1)[2 * np.flatnonzero(has_both_copies)],
            )
        )
    return loci


def _two_rows_each(genotypes: np.ndarray) -> np.ndarray:
    earlier_base = genotypes & -genotypes
    later_base = np.where(genotypes == earlier_base, genotypes, genotypes ^ earlier_base)
    return np.stack([earlier_base, later_base], axis=1).reshape(-1, genotypes.shape[1])
