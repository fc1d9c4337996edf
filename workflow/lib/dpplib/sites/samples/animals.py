"""Which rows of a matrix are one animal, and how each animal compares with the others."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple, Self

import numpy as np

from dpplib.formats.calls import BASES, FOREIGN, has_several
from dpplib.sites.samples.population_maps import ALLELE_SUFFIX

# A pair with more animals gets no distances or PCA, whose cost grows with the square of their
# number or faster.
MOST_COMPARED = 500

MITOCHONDRIAL = re.compile(
    r"(?i)(?<![a-z])(cyt_?b|co(i|1|x[123])|nd[1-6]|1[26]s|d-?loop|mt(dna)?|mito\w*)(?![a-z])"
)
_NUCLEAR = re.compile(
    r"(?i)(chr|scaffold|contig|gene|locus|intron|exon|uce|rag|its)[-_]?\d*|[12]8s|c-?mos|bdnf|pomc"
    r"|tyr|rhod?|myh6|prlr|mc1r|ntf3|h3|ef-?1a?|wg|cad|s7|zic1|enc1|irbp|musk|myo2?|fib[57]|gapdh"
)
_BITS = sorted(set(BASES.values()))


def animal_names(names: Iterable[str], *loci: str) -> list[str]:
    """Name each row's animal, without an allele suffix or any of `loci` that all names hold."""
    names = [name.rpartition("^")[2] for name in names]  # BPP's tag
    for locus in (locus for locus in loci if locus and all(locus in name for name in names)):
        label = re.compile(rf"^{re.escape(locus)}[\W_]+|[\W_]+{re.escape(locus)}$")
        shorter = [label.sub("", name) for name in names]
        names = shorter if all(a != b for a, b in zip(names, shorter, strict=True)) else names
    stems = Counter(ALLELE_SUFFIX.sub("", name) for name in set(names))
    are_alleles = set(stems.values()) == {2} and len(stems) > 1
    return [ALLELE_SUFFIX.sub("", name) for name in names] if are_alleles else names


def are_specimen_numbers(names: Collection[str]) -> bool:
    """Whether most names hold a number too high to come from numbering one study's samples."""
    numbers = [max(map(int, re.findall(r"\d{1,12}", name)), default=0) for name in names]
    high = [number for number in numbers if number >= 100]
    if len(high) <= 0.9 * len(numbers):
        return False
    are_counted_up = max(high) < 1000 and max(high) - min(high) < 2 * len(high)  # as 101 to 110
    return not are_counted_up


def is_named_for_a_gene(name: str) -> bool:
    return bool(MITOCHONDRIAL.fullmatch(name) or _NUCLEAR.fullmatch(name))


class Animals(NamedTuple):
    """Sums over a set of sites, for each animal and for each two animals."""

    names: list[str]
    sides: np.ndarray  # 0 or 1: each animal's population
    sites: float
    called: np.ndarray  # (animals,): the sites at which each animal has a call.
    genotyped: np.ndarray  # (animals,): the called sites at which it has two gene copies.
    heterozygous: np.ndarray
    # (animals, animals): the chance that a gene copy of one animal differs from one of the other,
    # summed over SNPs. It is empty if there are over MOST_COMPARED animals.
    differences: np.ndarray
    compared: np.ndarray  # (animals, animals): the SNPs at which both animals have a call.
    has_two_rows: bool  # whether any animal has a row for each of its two gene copies

    @classmethod
    def of(cls, names: list[str], sides: np.ndarray, calls: np.ndarray, snps: np.ndarray) -> Self:
        """Sum over a matrix, given each row's animal and population and the variable columns."""
        rows: dict[tuple[str, int], list[int]] = {}
        for row, key in enumerate(zip(names, sides.tolist(), strict=True)):
            rows.setdefault(key, []).append(row)
        firsts, lasts = ([of_one[end] for of_one in rows.values()] for end in (0, -1))
        calls = (
            calls if firsts == lasts == list(range(len(calls))) else calls[firsts] | calls[lasts]
        )
        called = np.array([np.count_nonzero(of_one) for of_one in calls], float)
        at_snps = calls[:, snps] & np.uint8(FOREIGN - 1)
        return cls(
            [name for name, _ in rows],
            np.array([side for _, side in rows]),
            float(calls.shape[1]),
            called,
            called,
            has_several(at_snps).sum(axis=1, dtype=float),
            *_differences(at_snps if len(rows) <= MOST_COMPARED else at_snps[:0]),
            has_two_rows=firsts != lasts,
        )

    def plus(self, other: Self) -> Self:
        theirs = list(zip(other.names, other.sides.tolist(), strict=True))
        keys = dict.fromkeys([*zip(self.names, self.sides.tolist(), strict=True), *theirs])
        numbers = {key: number for number, key in enumerate(keys)}
        indices = np.array([numbers[key] for key in theirs], int)

        def added(field: str) -> np.ndarray:
            ours, more = getattr(self, field), getattr(other, field)
            if ours.ndim == 2 and len(keys) > MOST_COMPARED:
                return np.zeros((0, 0))
            total = np.zeros((len(keys),) * ours.ndim)
            total[tuple(map(slice, ours.shape))] = ours
            total[np.ix_(*[indices] * ours.ndim)] += more
            return total

        return type(self)(
            [name for name, _ in keys],
            np.array([side for _, side in keys]),
            self.sites + other.sites,
            called=added("called"),
            genotyped=added("genotyped"),
            heterozygous=added("heterozygous"),
            differences=added("differences"),
            compared=added("compared"),
            has_two_rows=self.has_two_rows or other.has_two_rows,
        )

    def as_read(self, sites_per_column: float, is_diploid: bool) -> Self:
        """Scale up for the constant sites that a file of SNPs lacks. Haploids get no genotypes."""
        has_genotypes = is_diploid or self.has_two_rows
        return self._replace(
            sites=self.sites * sites_per_column,
            called=self.called * sites_per_column,
            genotyped=self.genotyped * sites_per_column * has_genotypes,
            heterozygous=self.heterozygous * has_genotypes,
        )


def _differences(calls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    is_called = (calls != 0).astype(np.float32)
    each = np.where(has_several(calls), np.float32(0.5), np.float32(1))
    shares = [each * (calls & bit != 0) for bit in _BITS]
    compared = (is_called @ is_called.T).astype(float)
    return compared - sum(share @ share.T for share in shares), compared
