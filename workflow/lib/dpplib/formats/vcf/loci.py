"""Gather a VCF's sites into loci. A contig is one locus, or is cut into windows if it is long.

Several records of one site are merged. They come from ALT alleles that are split over several
lines, or from reference blocks that overlap.
"""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.calls import A, C, G, T
from dpplib.formats.matrix import ListedSites, Matrix, check_locus_count, window_name
from dpplib.formats.vcf.masks import Mask
from dpplib.formats.vcf.sites import AS_REFERENCE, NO_BASE, UNNAMED, Kind, Piece, Sites
from dpplib.runtime.arrays import concatenate, take
from dpplib.text import limits
from dpplib.text.reading import quote

# Sites wait until there are this many calls or sites. Larger batches take more memory, and smaller
# ones more overhead.
_CALLS_AT_ONCE, _SITES_AT_ONCE = 4_000_000, 50_000
# A locus is finished once this many sites of other loci have followed it. A larger number would
# tolerate files that are further out of order, but keep more sites waiting.
_DISORDER = 1000
_WINDOW_BITS = 34
_MOST_RECORDS_OF_A_SITE = 100  # More come only from wrong positions, and would take long to merge.


def locus_keys(contigs: np.ndarray, positions: np.ndarray, window: int) -> np.ndarray:
    """Identify each site's locus by one integer, made of its contig's and its window's numbers."""
    return contigs << _WINDOW_BITS | np.maximum(positions - 1, 0) // window


class Loci:
    """Takes pieces of sites, and gives back matrices of whole loci with two rows per sample."""

    def __init__(
        self,
        path: Path,
        rows: list[str],
        contigs: dict[str, int],
        window: int,
        mask: Mask | None,
    ) -> None:
        self.finished: dict[int, str] = {}  # The name of each finished locus, by its key.
        # For each locus, this counts the sites in the mask that have records but no usable one.
        self.unusable: Counter[str] = Counter()
        self.outside_mask = self.merged_snps = self.clashing_snps = 0
        self._path, self._window, self._mask = path, window, mask
        self._rows = rows
        self._contig_numbers, self._contigs = contigs, list(contigs)
        self._waiting: list[Sites] = []
        self._enough = min(_SITES_AT_ONCE, _CALLS_AT_ONCE // len(self._rows)) + _DISORDER

    def add(self, piece: Piece) -> Iterator[Matrix]:
        """Take a piece, and yield a matrix of the finished loci if enough sites are waiting."""
        self._waiting.append(piece.sites)
        if (count := sum(len(sites.position) for sites in self._waiting)) < self._enough:
            return
        sites = concatenate(self._waiting)
        keys = locus_keys(sites.contig, sites.position, self._window)
        settled = locus_keys(sites.contig[-1], np.array(piece.settled), self._window)
        is_ahead = (sites.contig == sites.contig[-1]) & (keys >= settled)
        is_open = is_ahead | np.isin(keys, np.unique(keys[-_DISORDER:]))
        self._waiting = [take(sites, np.flatnonzero(is_open))]
        if not is_open.all():
            yield from self._matrix(take(sites, np.flatnonzero(~is_open)))
        elif count * len(self._rows) > limits.ALIGNMENT_BYTES:
            raise InputError(
                f"{self._path}: the locus {quote(self._name(keys[0]))} is past the limit for an "
                "alignment. Set a smaller `window`."
            )
        else:
            self._enough = count * 3 // 2

    def finish(self) -> Iterator[Matrix]:
        if any(len(sites.position) for sites in self._waiting):
            yield from self._matrix(concatenate(self._waiting))

    def _name(self, key: int) -> str:
        if len(self._contigs) < len(self._contig_numbers):
            self._contigs = list(self._contig_numbers)
        contig, number = divmod(int(key), 1 << _WINDOW_BITS)
        return window_name(self._contigs[contig], number, self._window)

    def _matrix(self, sites: Sites) -> Iterator[Matrix]:
        sites = self._sorted(sites)
        self._count_repeats(sites)
        sites = _merged(sites)
        keys = locus_keys(sites.contig, sites.position, self._window)
        is_used = sites.kind >= Kind.CONSTANT
        if self._mask:
            is_inside = self._mask.holds(self._contigs, sites.contig, sites.position)
            self.outside_mask += int((is_used & ~is_inside).sum())
            self.unusable.update(
                map(self.finished.__getitem__, keys[is_inside & ~is_used].tolist())
            )
            is_used &= is_inside
        if not is_used.all():
            sites, keys = take(sites, np.flatnonzero(is_used)), keys[is_used]
        if len(keys):
            starts = np.flatnonzero(np.diff(keys, prepend=-1))
            names = [self.finished[key] for key in keys[starts].tolist()]
            listed = ListedSites(
                sites.contig, sites.position, sites.kind == Kind.SNP, sites.reference
            )
            yield Matrix(self._rows, _as_bases(sites), names, starts, listed_sites=listed)

    def _count_repeats(self, sites: Sites) -> None:
        """Count the SNPs at the previous SNP's position, and how many of them differ in REF."""
        snps = np.flatnonzero(sites.kind == Kind.SNP)
        is_repeat = (np.diff(sites.position[snps]) == 0) & (np.diff(sites.contig[snps]) == 0)
        self.merged_snps += int(is_repeat.sum())
        self.clashing_snps += int((is_repeat & (np.diff(sites.reference[snps]) != 0)).sum())

    def _sorted(self, sites: Sites) -> Sites:
        """Sort the sites by position within each locus, and record the loci as finished.

        The loci keep the order in which they first appear.
        """
        keys = locus_keys(sites.contig, sites.position, self._window)
        runs = np.flatnonzero(np.diff(keys, prepend=-1))
        ranks = {key: rank for rank, key in enumerate(dict.fromkeys(keys[runs].tolist()))}
        for key in ranks:
            if key in self.finished:
                raise InputError(
                    f"{self._path}: {quote(self.finished[key])} comes back after other sites. "
                    "Sort the file with `bcftools sort`."
                )
            self.finished[key] = self._name(key)
        check_locus_count(self._path, len(self.finished))
        if (
            len(ranks) == len(runs)
            and not ((np.diff(sites.position) < 0) & (np.diff(keys) == 0)).any()
        ):
            return sites
        of_runs = [ranks[key] for key in keys[runs].tolist()]
        return take(
            sites, np.lexsort([sites.position, np.repeat(of_runs, np.diff(runs, append=len(keys)))])
        )


def _as_bases(sites: Sites) -> np.ndarray:
    """Return the calls as bases, uint8 (2 * samples, sites).

    The file doesn't give the reference base within a block. Such sites take the bases of the other
    constant sites in turn, and so get the same base composition.
    """
    reference, is_unnamed = sites.reference.copy(), sites.reference == UNNAMED
    named = reference[~is_unnamed & (reference != 0) & (sites.kind == Kind.CONSTANT)]
    reference[is_unnamed] = np.resize(named if len(named) else [A, C, G, T], is_unnamed.sum())
    calls = np.ascontiguousarray(sites.calls.reshape(len(reference), -1).T)
    return (calls == AS_REFERENCE) * reference | calls & np.uint8(NO_BASE - 1)


def _merged(sites: Sites) -> Sites:
    """Merge the entries of each site into one. The entries of a site must be adjacent."""
    is_new = np.append(True, (np.diff(sites.position) != 0) | (np.diff(sites.contig) != 0))
    if is_new.all():
        return sites
    firsts, site_indices = np.flatnonzero(is_new), is_new.cumsum() - 1
    kinds = np.maximum.reduceat(sites.kind, firsts)
    # An indel's carriers lack a call at a SNP, as they do when both stand in one record.
    is_ignored = (sites.kind == Kind.INDEL) & (kinds[site_indices] != Kind.SNP)
    calls = sites.calls * ~is_ignored[:, None, None]
    ranks = np.arange(len(site_indices)) - firsts[site_indices]
    once = take(sites._replace(calls=calls), firsts)._replace(kind=kinds)
    for rank in range(1, min(ranks.max() + 1, _MOST_RECORDS_OF_A_SITE)):
        rows = np.flatnonzero(ranks == rank)
        at, earlier = site_indices[rows], once.reference[site_indices[rows]]
        once.calls[at] = _joined_genotypes(once.calls[at], calls[rows])
        once.reference[at] = np.where(earlier == UNNAMED, sites.reference[rows], earlier)
    return once


def _joined_genotypes(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Join the calls (sites, samples, 2) that two records give for the same sites.

    Where ALT alleles are split over several records, each record writes REF for the alleles that it
    doesn't list. So an alternative allele in either record takes precedence over REF.
    """
    is_repeat = (other == one[..., :1]) | (other == one[..., 1:])
    both = np.concatenate([one, other * ~is_repeat], axis=-1)
    is_alternative = (both != 0) & (both != AS_REFERENCE)
    order = np.argsort(~is_alternative, axis=-1, kind="stable")[..., :2]
    alternatives = np.take_along_axis(both * is_alternative, order, axis=-1)
    n_called = np.maximum(np.count_nonzero(one, axis=-1), np.count_nonzero(other, axis=-1))
    rest = np.where(np.arange(2) < n_called[..., None], AS_REFERENCE, 0)
    return np.where(
        (one == other).all(-1)[..., None], one, np.where(alternatives, alternatives, rest)
    )
