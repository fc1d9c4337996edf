"""The bases at one simulated site, and what they add to a locus's counts."""

import numpy as np

from dpplib.runtime.compiling import inlined
from dpplib.runtime.intrinsics import packed_dot

Counts = tuple[int, int, int, int, int, int]  # as in summaries.definitions
NO_COUNTS = (0, 0, 0, 0, 0, 0)


@inlined
def pick_base(u: float, probabilities: np.ndarray, start: int) -> int:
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
    within_1, within_2 = copies_1 * (n1 - copies_1), copies_2 * (n2 - copies_2)
    between = copies_1 * (n2 - copies_2) + copies_2 * (n1 - copies_1)
    return within_1, within_2, between, 1, int(within_1 > 0), int(within_2 > 0)


@inlined
def of_base(copies: int, base: int) -> int:
    """`copies` of a base, packed so that all four bases of a site share one integer."""
    return copies << (16 * base)


@inlined
def any_site(packed_1: int, packed_2: int, n1: int, n2: int) -> Counts:
    within_1 = (n1 * n1 - packed_dot(packed_1, packed_1)) >> 1
    within_2 = (n2 * n2 - packed_dot(packed_2, packed_2)) >> 1
    between = n1 * n2 - packed_dot(packed_1, packed_2)
    varies = within_1 + between > 0  # a size change has no second population
    return within_1, within_2, between, int(varies), int(within_1 > 0), int(within_2 > 0)
