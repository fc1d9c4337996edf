"""Sites that seem to vary because some animals are wrongly called heterozygous.

Where two paralogs that were assembled as one locus differ, most animals have reads of both. At a
noisy site, a few have reads of a wrong base, and all of those have the same one. Either way no
animal is homozygous for that base.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import comb


class FalseHeterozygotes(NamedTuple):
    """How common paralogous and noisy sites are. Both arrays are (kinds of site, cases)."""

    shares: np.ndarray  # the share of all sites that is of each kind
    chances: np.ndarray  # the chance that an animal is called heterozygous at such a site

    @property
    def share(self) -> np.ndarray:
        return self.shares.sum(axis=0)

    def probabilities(self, calls: np.ndarray, copies: np.ndarray, states: float) -> np.ndarray:
        """The probability (patterns, cases) that a site is of these kinds, and has each pattern.

        `calls` and `copies` are (2 populations, patterns). Of the `states`, one is the false base,
        one is the true base, and the others are absent.
        """
        as_false, as_true = (self._with(calls // 2, some) for some in (copies, calls - copies))
        absent = np.outer((states - 2) * (copies.sum(axis=0) == 0), self.share)
        return (as_false + as_true + absent) / states

    def _with(self, animals: np.ndarray, heterozygous: np.ndarray) -> np.ndarray:
        """The probability (patterns, cases) of such a site with these counts of heterozygotes."""
        have, lack, ways = _ways(_as_key(animals), _as_key(heterozygous))
        powers = np.arange(max(have.max(initial=0), lack.max(initial=0)) + 1)[:, None, None]
        having, lacking = self.shares * self.chances**powers, (1 - self.chances) ** powers
        return ways @ (having[have] * lacking[lack]).sum(axis=1)


class _Ways(NamedTuple):
    """The distinct totals, over both populations, of animals with and without the false base."""

    have: np.ndarray
    lack: np.ndarray
    of_patterns: csr_array  # (patterns, totals): the ways to choose the heterozygous animals


def _as_key(counts: np.ndarray) -> bytes:
    return counts.astype(np.int64).tobytes()


@lru_cache(maxsize=512)  # A sampler asks for the same patterns at every move.
def _ways(of_animals: bytes, of_heterozygous: bytes) -> _Ways:
    animals, heterozygous = (
        np.frombuffer(key, np.int64).reshape(2, -1) for key in (of_animals, of_heterozygous)
    )
    (possible,) = np.nonzero((heterozygous <= animals).all(axis=0))
    ways = comb(animals[:, possible], heterozygous[:, possible]).prod(axis=0)
    counts = np.stack([heterozygous, animals - heterozygous]).sum(axis=1)[:, possible]
    (have, lack), which = np.unique(counts, axis=1, return_inverse=True)
    shape = animals.shape[1], len(have)
    return _Ways(have, lack, csr_array((ways, (possible, which.ravel())), shape=shape))
