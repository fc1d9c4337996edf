"""Patterson's D, which shows gene flow between branches that are not sisters.

If a tree is right and its branches were isolated, a population outside a split shares as many
alleles with one side of the split as with the other (Green et al. 2010).
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dpplib.model.forest import Split
from dpplib.sites.taxa.differences import Differences, Snps
from dpplib.sites.taxa.topology import completed

_FEWEST_BLOCKS = 20  # D is tested only if this many blocks of loci have an ABBA or a BABA site.
_LEVEL = 0.01  # The chance of any false flag in a taxon; it is divided among the tests.


class Quartet(NamedTuple):
    """A row of abba_baba.tsv. D is positive if the third population is closer to the second."""

    pair: str  # the split, which has the first two populations on different sides
    population_1: str
    population_2: str
    population_3: str
    outgroup: str
    d: float
    z: float
    p_value: float
    flagged: bool = False


def quartet_tests(splits: Sequence[Split], differences: Differences) -> list[Quartet]:
    """Test each split against each population outside it. The last split is the root."""
    snps = differences.snps()
    blocks = differences.blocks_of(snps.loci)
    tests = []
    for split, numbers in _quartets(splits, differences):
        if found := _d_statistic(snps, blocks, numbers):
            names = (differences.populations[number] for number in numbers)
            tests.append(Quartet._make((split.name, *names, *found, False)))
    return [test._replace(flagged=test.p_value < _LEVEL / len(tests)) for test in tests]


def _quartets(
    splits: Sequence[Split], differences: Differences
) -> Iterator[tuple[Split, tuple[int, ...]]]:
    """Yield each split with the indices of four populations to test it by.

    The first two are the best sampled population of each of two sides. The outgroup is the
    population outside the split that is farthest from the first. Each other outside population is
    the third in turn.
    """
    distances, sampling = completed(differences.mean()), np.diag(differences.shared_site_weight)
    for split in splits:
        first, second, *_ = (
            max(map(differences.number_of, child), key=sampling.__getitem__)
            for child in split.children
        )
        outside = set(splits[-1].populations) - set(split.populations)
        by_distance = sorted(
            map(differences.number_of, outside), key=lambda one: (distances[first, one], one)
        )
        for third in by_distance[:-1]:
            yield split, (first, second, third, by_distance[-1])


def _d_statistic(
    snps: Snps, blocks: np.ndarray, numbers: tuple[int, ...]
) -> tuple[float, float, float] | None:
    """Return D, its Z score and its P value; None if too few blocks have informative sites.

    The standard error comes from the variation among blocks of loci.
    """
    from scipy.special import stdtr  # Imported late, as planning a run needs no SciPy.

    one, two, three, out = snps.frequencies[list(numbers)].astype(float)
    abba = (1 - one) * two * three * (1 - out) + one * (1 - two) * (1 - three) * out
    baba = one * (1 - two) * three * (1 - out) + (1 - one) * two * (1 - three) * out
    excess = np.bincount(blocks, np.nan_to_num(abba - baba))
    total = np.bincount(blocks, np.nan_to_num(abba + baba))
    count = np.count_nonzero(total)
    if count < _FEWEST_BLOCKS:
        return None
    # The standard error is computed under D = 0, so a few blocks that lean the same way can't make
    # it small.
    z = excess.sum() / max(np.sqrt((excess**2).sum()), 1e-300)
    return float(excess.sum() / total.sum()), float(z), float(2 * stdtr(count - 1, -abs(z)))
