"""Sequences held as a matrix, and the statistics of complete, simulated ones."""

from typing import NamedTuple

import numpy as np

from dpplib.summaries.definitions import STATISTICS, sample_weights, statistics_of


class Sequences(NamedTuple):
    """One locus of one pair, with a row for each gene copy. Population 1 comes first."""

    calls: np.ndarray  # (copies, sites): 1, 2, 4 or 8 for A, C, G or T, and 0 where missing
    names: list[str]  # of each copy's sample
    # The first row of each animal whose two gene copies, in that row and the next, are unphased.
    unphased: np.ndarray


def sequence_statistics(states: np.ndarray, n1: int, length: int | None = None) -> np.ndarray:
    """Compute STATISTICS from `states`: integers (sequences, usable columns), population 1 first.

    Give `length` when columns that don't vary were left out.
    """
    n2 = len(states) - n1
    length = states.shape[1] if length is None else length
    varying = states[:, (states != states[0]).any(axis=0)]
    if varying.size == 0:
        return np.zeros(len(STATISTICS))
    copies_1, copies_2 = (
        np.array([(part == state).sum(axis=0) for state in np.unique(varying)], dtype=np.int64)
        for part in (varying[:n1], varying[n1:])
    )
    counts = (
        float((copies_1 * (n1 - copies_1)).sum() // 2),
        float((copies_2 * (n2 - copies_2)).sum() // 2),
        float((copies_1 * (n2 - copies_2)).sum()),
        float(varying.shape[1]),
        float(varying.shape[1] - (copies_1 == n1).sum()),
        float(varying.shape[1] - (copies_2 == n2).sum()),
    )
    with np.errstate(invalid="ignore"):
        return np.array(statistics_of(counts, sample_weights(n1, n2, length)))
