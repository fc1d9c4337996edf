"""The bases at one simulated site, and what they add to a locus's counts."""

import numpy as np

from dpplib.runtime.compiling import inlined
from dpplib.runtime.intrinsics import packed_dot

# The pairwise differences within population 1, within population 2 and between them; then the sites
# that vary overall, in population 1 and in population 2. See summaries.definitions.
Counts = tuple[int, int, int, int, int, int]
NO_COUNTS = (0, 0, 0, 0, 0, 0)


@inlined
def pick_base(u: float, probabilities: np.ndarray, start: int) -> int:
    """Pick a base with the uniform number `u`, from the four probabilities at `start`."""
    first = probabilities[np.uint64(start)]
    second = first + probabilities[np.uint64(start + 1)]
    third = second + probabilities[np.uint64(start + 2)]
    return int(u >= first) + int(u >= second) + int(u >= third)


@inlined
def add(a: Counts, b: Counts, times: int) -> Counts:
    return (
        a[0] + times * b[0],
        a[1] + times * b[1],
        a[2] + times * b[2],
        a[3] + times * b[3],
        a[4] + times * b[4],
        a[5] + times * b[5],
    )


@inlined
def two_base_site(copies_1: int, copies_2: int, n1: int, n2: int) -> Counts:
    """Give the Counts of a variable site with two bases, from the copies of one of them."""
    within_1, within_2 = copies_1 * (n1 - copies_1), copies_2 * (n2 - copies_2)
    between = copies_1 * (n2 - copies_2) + copies_2 * (n1 - copies_1)
    return within_1, within_2, between, 1, int(within_1 > 0), int(within_2 > 0)


@inlined
def of_base(copies: int, base: int) -> int:
    """Pack `copies` of a base into its 16 bits of an integer that counts all four bases."""
    return copies << (16 * base)


@inlined
def any_site(packed_1: int, packed_2: int, n1: int, n2: int) -> Counts:
    """Give the Counts of a site from each population's base counts, packed by `of_base`."""
    within_1 = (n1 * n1 - packed_dot(packed_1, packed_1)) >> 1
    within_2 = (n2 * n2 - packed_dot(packed_2, packed_2)) >> 1
    between = n1 * n2 - packed_dot(packed_1, packed_2)
    # `between` alone would not do, as a change of size has no second population.
    varies = within_1 + between > 0
    return within_1, within_2, between, int(varies), int(within_1 > 0), int(within_2 > 0)
