"""How far a history misses the spectrum, as a few numbers that vary smoothly with its parameters.

Patterns are pooled into cells by how common their allele is in each population. Half the sum of the
cells' squared deviance residuals then accounts for most of the gap between the log likelihood and
that of a perfect fit.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from dpplib.curves.likelihood.patterns import Patterns, Samples

# This is the band of an allele at a frequency of one half. Rarer alleles have lower bands, and
# commoner ones higher.
_HALF = 10


class Cells:
    """The cells with observed sites. One more residual stands for all unobserved patterns."""

    def __init__(self, classes: Sequence[Patterns]) -> None:
        seen = [np.flatnonzero(patterns.weights) for patterns in classes]
        codes = [_codes(patterns)[indices] for patterns, indices in zip(classes, seen, strict=True)]
        in_use = np.unique(np.concatenate([np.zeros(0, int), *codes]))
        self._observed = np.zeros(len(in_use))
        self._poolings = []
        for patterns, indices, of_class in zip(classes, seen, codes, strict=True):
            cells = np.searchsorted(in_use, of_class)
            self._observed += np.bincount(cells, patterns.weights[indices], len(in_use))
            _, calls = patterns.sample_sizes()
            with_those_calls = np.bincount(calls, patterns.weights)[calls[indices]]
            shape = len(in_use), len(patterns.weights)
            self._poolings.append(csr_array((with_those_calls, (cells, indices)), shape=shape))

    def __len__(self) -> int:
        return len(self._observed)

    def expected(self, of_class: int, probabilities: np.ndarray) -> np.ndarray:
        """The expected sites (cells, cases) of one class, from probabilities (cases, patterns)."""
        return self._poolings[of_class] @ probabilities.T

    def residuals(self, expected: np.ndarray) -> np.ndarray:
        """The deviance residuals (cells + 1, cases), from the expected sites of all classes."""
        observed = self._observed[:, None]
        deviances = observed * np.log(observed / np.maximum(expected, 1e-30)) + expected - observed
        of_cells = np.sign(expected - observed) * np.sqrt(2 * np.abs(deviances))
        unseen = observed.sum() - expected.sum(axis=0)
        return np.vstack([of_cells, np.sqrt(2 * np.abs(unseen))])


def _codes(patterns: Patterns) -> np.ndarray:
    """Number each pattern's cell, which it shares with the pattern of the other allele."""
    first, second = _bands(patterns.first), _bands(patterns.second)
    bands = 2 * _HALF + 1
    codes = first * bands + second
    return np.minimum(codes, bands**2 - 1 - codes)


def _bands(samples: Samples) -> np.ndarray:
    """Band each pattern by the copies of the rarer allele: 0, 1, 2, 3 to 4, 5 to 8, and so on."""
    calls, copies = samples.calls_and_copies
    rarer = np.minimum(copies, calls - copies)
    bands = np.searchsorted([0, *2 ** np.arange(_HALF - 2)], rarer)
    return np.where(2 * rarer == calls, _HALF, np.where(rarer < copies, 2 * _HALF - bands, bands))
