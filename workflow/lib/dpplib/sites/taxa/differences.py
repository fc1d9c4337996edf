"""How all the populations of a taxon differ, gathered matrix by matrix."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dpplib.formats.calls import FOREIGN
from dpplib.formats.matrix import Matrix
from dpplib.sites.counting import copies_of_bases
from dpplib.text.reading import plain_name

FEWEST_LOCI = 10  # With fewer loci, the bootstrap resamples sites instead of loci.

_MOST_BLOCKS = 256  # With more loci than this, neighbouring loci are resampled together.
_BLOCKS_IN_A_LOCUS = 25  # Where loci are few, each one's sites are dealt into this many blocks.
_ROUNDS_FOR_RATES = 30  # The iterations of the alternating fit in `relative_rates`.
# This bounds the memory of the allele frequencies. Each time that it is passed, every second SNP is
# dropped.
_MOST_FREQUENCIES = 20_000_000
_ENOUGH_ANIMALS = 5  # An averaged curve subsamples each population to this many animals.
_COLUMNS_AT_ONCE = 20_000


class Snps(NamedTuple):
    frequencies: np.ndarray  # (populations, SNPs) of one of two alleles; NaN without a call
    loci: np.ndarray  # The index of each SNP's locus.


class _Sums:
    """For each block of sites and each two populations: the sites compared, and the differences."""

    def __init__(self, blocks: int) -> None:
        self.compared, self.differences = np.zeros((2, blocks, 0, 0), np.float32)

    def widen(self, populations: int) -> None:
        if more := populations - self.compared.shape[1]:
            padding = (0, 0), (0, more), (0, more)
            self.compared = np.pad(self.compared, padding)
            self.differences = np.pad(self.differences, padding)

    def add(self, blocks: np.ndarray, frequencies: np.ndarray) -> None:
        """Add sites, given each one's block and base frequencies (populations, sites, bases)."""
        for block in np.unique(blocks):
            of_block = frequencies[:, blocks == block]
            is_called = of_block.sum(axis=2).round()
            compared = is_called @ is_called.T
            by_base = of_block.reshape(len(of_block), -1)
            self.compared[block] += compared
            self.differences[block] += compared - by_base @ by_base.T

    def relative_rates(self) -> np.ndarray:
        """Fit each block's differences as its own rate times one distance for each two populations.

        Without those rates, a population that lacks a fast locus would seem close to all others.
        """
        is_between = ~np.eye(self.compared.shape[1], dtype=bool)
        compared, differences = self.compared[:, is_between], self.differences[:, is_between]
        rates = np.ones(len(compared))
        for _ in range(_ROUNDS_FOR_RATES):
            distances = differences.sum(axis=0) / np.maximum(rates @ compared, 1e-9)
            rates = differences.sum(axis=1).clip(0) / np.maximum(compared @ distances, 1e-9)
        return rates if rates.any() else np.ones(len(rates))

    def join_neighbours(self) -> None:
        for sums in (self.compared, self.differences):
            half = len(sums) // 2
            sums[:half], sums[half:] = sums[::2] + sums[1::2], 0


class Differences:
    """The differences between each two populations, which are indexed in the order first met."""

    def __init__(self) -> None:
        self.populations: list[str] = []
        self.n_loci = 0
        # For each two populations: the sites that both have, each weighted by the geometric mean of
        # their numbers of animals called, up to _ENOUGH_ANIMALS.
        self.shared_site_weight = np.zeros((0, 0))
        self._numbers: dict[str, int] = {}
        self._by_loci, self._by_sites = _Sums(_MOST_BLOCKS), _Sums(FEWEST_LOCI * _BLOCKS_IN_A_LOCUS)
        self._loci_in_a_block = 1
        self._snps: list[Snps] = []
        self._snps_seen, self._snp_step = 0, 1
        # Each block's relative rate, fitted when first needed.
        self._rates: np.ndarray | None = None

    def number_of(self, population: str) -> int:
        return self._numbers[plain_name(population)]

    def add(self, matrix: Matrix, rows: Mapping[str, np.ndarray]) -> None:
        """Add a matrix, with the rows of each population."""
        self._make_room(rows, len(matrix.loci))
        loci = self.n_loci + np.repeat(np.arange(len(matrix.loci)), matrix.widths)
        self.n_loci += len(matrix.loci)
        for start in range(0, len(loci), _COLUMNS_AT_ONCE):
            columns = slice(start, start + _COLUMNS_AT_ONCE)
            self._add_sites(matrix.calls[:, columns], rows, loci[columns])

    def _make_room(self, rows: Mapping[str, np.ndarray], more_loci: int) -> None:
        for name in rows:
            if plain_name(name) not in self._numbers:
                self._numbers[plain_name(name)] = len(self.populations)
                self.populations.append(name)
        self.shared_site_weight = np.pad(
            self.shared_site_weight, (0, len(self.populations) - len(self.shared_site_weight))
        )
        self._by_loci.widen(len(self.populations))
        if self.n_loci + more_loci < FEWEST_LOCI:
            self._by_sites.widen(len(self.populations))
        self._rates = None
        while self.n_loci + more_loci > _MOST_BLOCKS * self._loci_in_a_block:
            self._by_loci.join_neighbours()
            self._loci_in_a_block *= 2

    def _add_sites(
        self, calls: np.ndarray, rows: Mapping[str, np.ndarray], loci: np.ndarray
    ) -> None:
        calls = calls * (calls < FOREIGN)
        copies = np.zeros((len(self.populations), len(loci), 4), np.float32)
        for name, own in rows.items():
            copies[self.number_of(name)] += copies_of_bases(calls[own], 2)[:, :4]
        called = copies.sum(axis=2)
        frequencies = copies / np.maximum(called, 1)[..., None]
        weights = np.sqrt(np.minimum(called / 2, _ENOUGH_ANIMALS))
        self.shared_site_weight += weights @ weights.T
        self._by_loci.add(loci // self._loci_in_a_block, frequencies)
        if self.n_loci < FEWEST_LOCI:
            within_locus = np.arange(len(loci)) % _BLOCKS_IN_A_LOCUS
            self._by_sites.add(loci * _BLOCKS_IN_A_LOCUS + within_locus, frequencies)
        self._keep_snps(frequencies, loci)

    def _keep_snps(self, frequencies: np.ndarray, loci: np.ndarray) -> None:
        has_base = frequencies.max(axis=0) > 0
        snps = np.flatnonzero(has_base.sum(axis=1) == 2)
        columns = snps[-self._snps_seen % self._snp_step :: self._snp_step]
        self._snps_seen += len(snps)
        of_first = frequencies[:, columns, has_base[columns].argmax(axis=1)]
        of_first[~frequencies[:, columns].any(axis=2)] = np.nan
        self._snps.append(Snps(of_first, loci[columns]))
        if sum(one.frequencies.size for one in self._snps) > _MOST_FREQUENCIES:
            whole = self.snps()
            self._snps = [Snps(whole.frequencies[:, ::2].copy(), whole.loci[::2])]
            self._snp_step *= 2

    def snps(self) -> Snps:
        """Return the biallelic sites, or an evenly spaced subsample of them if they are many."""
        padded = [
            np.pad(
                one.frequencies,
                [(0, len(self.populations) - len(one.frequencies)), (0, 0)],
                constant_values=np.nan,
            )
            for one in self._snps
        ]
        return Snps(np.hstack(padded), np.concatenate([one.loci for one in self._snps]))

    def blocks_of(self, loci: np.ndarray) -> np.ndarray:
        """Return the index of each locus's block. Blocks are the units that are resampled."""
        return loci // self._loci_in_a_block

    def mean(self, rng: np.random.Generator | None = None) -> np.ndarray:
        """The differences per site between each two populations; NaN if they share no site.

        They are scaled to the mean rate of the loci. With `rng`, they are from a bootstrap sample.
        """
        if self._rates is None:
            self._rates = self._by_loci.relative_rates().astype(np.float32)
        sums, rates = self._by_loci, self._rates
        if self.n_loci < FEWEST_LOCI:
            sums, rates = self._by_sites, np.repeat(rates[:FEWEST_LOCI], _BLOCKS_IN_A_LOCUS)
        weights = np.sign(sums.compared.max(axis=(1, 2)))
        if rng:
            blocks = np.count_nonzero(weights)
            weights[weights > 0] = rng.multinomial(blocks, np.full(blocks, 1 / blocks))
        compared = np.tensordot(weights * rates, sums.compared, 1).astype(float)
        differences = np.tensordot(weights, sums.differences, 1).clip(0)
        return differences / np.where(compared > 0, compared, np.nan)
