"""Warnings about an alignment that is legal but probably not what the user wants."""

from collections.abc import Iterator

import numpy as np

from dpplib.data.formats.locus import BASES, TWO_BASE_CODES, is_one_of
from dpplib.data.hky import base_counts
from dpplib.data.reading import abridge, quote

_MOST_DROPPED = 0.25
_MOST_DIFFERENT = 0.4  # unrelated sequences differ at about 0.7
_LEAST_SITES_TO_JUDGE = 30
_SHIFTS = (1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6, -6)


def alignment_warnings(
    names: list[str], letters: np.ndarray, usable: np.ndarray
) -> Iterator[tuple[str, str]]:
    """Each as its kind and its text."""
    dropped = 1 - usable.mean()
    if dropped > _MOST_DROPPED:
        yield (
            "dropped columns",
            f"{dropped:.0%} of the {len(usable)} columns were dropped, because some sequence has a "
            "gap or an ambiguity there. Removing the most incomplete sequences would keep more.",
        )
    if ambiguous := int(is_one_of(letters, TWO_BASE_CODES).any(axis=0).sum()):
        yield (
            "ambiguities",
            f"{ambiguous} column(s) with two-base ambiguity codes were dropped. If they are "
            "heterozygous sites, this hides variation and biases the result: phase them first.",
        )
    kept = letters[:, usable]
    if foreign := kept.tobytes().translate(None, BASES):
        yield (
            "foreign letters",
            f"the letter {chr(foreign[0])} is not a base or an IUPAC code, and counts as a further "
            "state. Replace it with N if it means a missing base.",
        )
    if kept.shape[1] >= _LEAST_SITES_TO_JUDGE:
        yield from _misalignment(names, letters, usable)


def _misalignment(
    names: list[str], letters: np.ndarray, usable: np.ndarray
) -> Iterator[tuple[str, str]]:
    consensus = np.frombuffer(BASES, np.uint8)[base_counts(letters).argmax(axis=0)]
    kept = letters[:, usable]
    typical = int((kept != consensus[usable]).mean(axis=1).argmin())
    distances = (kept != kept[typical]).mean(axis=1)
    if distances.max() <= _MOST_DIFFERENT:
        return
    worst = letters[distances.argmax()]
    shifted = [(np.roll(worst, shift) != letters[typical])[usable].mean() for shift in _SHIFTS]
    cause = (
        f"they seem out of register by {abs(_SHIFTS[int(np.argmin(shifted))])} base(s)"
        if min(shifted) < distances.max() / 2
        else "they may be reversed, or from another locus"
    )
    odd = abridge((quote(names[i]) for i in np.flatnonzero(distances > _MOST_DIFFERENT)), 3)
    yield (
        "misalignment",
        f"the sequences look misaligned: {', '.join(odd)} differ from {quote(names[typical])} at "
        f"up to {distances.max():.0%} of sites, and {cause}. Align them again.",
    )
