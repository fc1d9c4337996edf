"""Kernels for the number of copies of an allele in a sample, as drift and mutation change it.

No step subtracts probabilities, so even the smallest one keeps its relative accuracy.
"""

import math

import numpy as np

from dpplib.runtime.compiling import entry_point, inlined, kernel

# An epoch is halved until a step has at most this many expected events, and the step's matrix is
# then squared back up. Longer steps would need fewer squarings, but more _TERMS.
_EVENTS_IN_A_STEP = 1 / 16
# This many terms of the exponential series are summed for one step. The next term is below rounding
# error.
_TERMS = 8


@inlined
def _fill_rates(theta: float, gain: float, up: np.ndarray, down: np.ndarray) -> float:
    """Fill in the rates of gaining and losing a copy, and return the greatest sum of the two."""
    n, fastest = len(up) - 1, 0.0
    for copies in range(n + 1):
        drift = copies * (n - copies) / theta
        up[copies], down[copies] = drift + (n - copies) * gain, drift + copies
        fastest = max(fastest, up[copies] + down[copies])
    return fastest


@inlined
def _normalise(rows: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(rows)):
        total = 0.0
        for j in range(len(rows)):
            total += rows[i, j]
        for j in range(len(rows)):
            out[i, j] = rows[i, j] * (1 / total)


@kernel
def _one_step(
    up: np.ndarray, down: np.ndarray, fastest: float, step: float, out: np.ndarray, work: np.ndarray
) -> None:
    """Compute exp(step (Q + fastest I)) by Horner's rule, up to a factor."""
    size = len(up)
    for i in range(size):
        for j in range(size):
            out[i, j] = i == j
    for term in range(_TERMS, 0, -1):
        for i in range(size):
            stay = max(fastest - up[i] - down[i], 0.0)
            below, above = max(i - 1, 0), min(i + 1, size - 1)
            for j in range(size):
                moved = down[i] * out[below, j] + stay * out[i, j] + up[i] * out[above, j]
                work[i, j] = moved * (step / term)
            work[i, i] += 1
        out, work = work, out  # _TERMS is even, so the result ends in the caller's `out`.


@kernel
def _square(matrix: np.ndarray, work: np.ndarray) -> None:
    size = len(matrix)
    for i in range(size):
        for j in range(size):
            work[i, j] = 0.0
        for k in range(size):
            share = matrix[i, k]
            # Smaller probabilities are skipped, because their products would be slow subnormals.
            for j in range(size if share > 1e-150 else 0):
                work[i, j] += share * matrix[k, j]
    _normalise(work, matrix)


@entry_point
def fill_transitions(depths: np.ndarray, thetas: np.ndarray, gain: float, out: np.ndarray) -> None:
    """Fill `out` (cases, copies then, copies now) with the chain's transition probabilities."""
    size = out.shape[1]
    up, down, work = np.empty(size), np.empty(size), np.empty((size, size))
    for case, matrix in enumerate(out):
        fastest = _fill_rates(thetas[case], gain, up, down)
        halvings = math.ceil(math.log2(max(fastest * depths[case] / _EVENTS_IN_A_STEP, 1.0)))
        _one_step(up, down, fastest, depths[case] / 2.0**halvings, matrix, work)
        _normalise(matrix, matrix)
        for _ in range(halvings):
            _square(matrix, work)


@entry_point
def fill_patterns(
    first: np.ndarray,
    second: np.ndarray,
    kinds_1: np.ndarray,
    kinds_2: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill each pattern's probability by summing `first` times `second` over their last axis."""
    for case in range(len(out)):
        for pattern in range(out.shape[1]):
            one, other, total = np.uint64(kinds_1[pattern]), np.uint64(kinds_2[pattern]), 0.0
            for copies in range(first.shape[2]):
                total += first[case, one, copies] * second[case, other, copies]
            out[case, pattern] = total
