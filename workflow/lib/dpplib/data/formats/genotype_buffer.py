"""Genotypes gathered site by site, and turned into a matrix with two rows for each sample."""

import numpy as np

from dpplib.data.formats.matrix import Matrix


class GenotypeBuffer:
    def __init__(self, samples: list[str]) -> None:
        self._names = [sample for sample in samples for _ in range(2)]
        self._sites: dict[tuple[int, int], np.ndarray] = {}
        self._tables: dict[tuple[int, ...], np.ndarray] = {}

    def __len__(self) -> int:
        return len(self._sites)

    def add(
        self, locus: int, position: int, alleles: tuple[int, ...], genotypes: np.ndarray
    ) -> None:
        """Add a site. `alleles` has each one's call, REF first; `genotypes` numbers them."""
        if alleles not in self._tables:  # htslib has -1 for no call, and -2 for no second allele
            self._tables[alleles] = np.array([*alleles, 0, 0], np.uint8)
        calls = self._tables[alleles].take(genotypes)
        if calls.shape[1] == 1:
            calls = np.column_stack([calls, np.zeros_like(calls)])
        earlier = self._sites.get((locus, position))
        self._sites[locus, position] = (
            calls if earlier is None else _merged(earlier, calls, alleles[0])
        )

    def take_matrix(self, loci: list[str]) -> Matrix:
        """Return the matrix of all sites so far, and forget them."""
        places = sorted(self._sites)
        calls = np.array([self._sites[place] for place in places]).reshape(len(places), -1)
        starts = np.searchsorted([locus for locus, _ in places], range(len(loci)))
        self._sites = {}
        return Matrix(self._names, np.ascontiguousarray(calls.T), loci, starts)


def _merged(one: np.ndarray, other: np.ndarray, reference: int) -> np.ndarray:
    """Merge two records of one site, as when its ALT alleles were split over several lines."""
    merged = one.copy()
    for sample in np.flatnonzero((one != other).any(axis=1)):
        first, second = list(one[sample]), list(other[sample])
        alternatives = [call for call in first if call not in (0, reference)]
        alternatives += [call for call in second if call not in (0, reference, *first)]
        n_called = max(sum(map(bool, first)), sum(map(bool, second)), len(alternatives))
        merged[sample] = [*[*alternatives, reference, reference][: min(n_called, 2)], 0, 0][:2]
    return merged
