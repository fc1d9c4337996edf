"""Check that a locus's sequences are aligned, and that none is far from all the others."""

from collections.abc import Iterator

import numpy as np

from dpplib.sites.audit.doubt import Doubt
from dpplib.sites.audit.misalignment import distances_from, typical_row
from dpplib.sites.audit.subjects import FileRead
from dpplib.summaries.sequences import Sequences
from dpplib.text.reading import quote

_MOST_LOCI = 50  # With more loci, one matters little, and the flags on samples take over.
_MOST_FAR = 3  # More far animals than this are taken for a lineage of the population.
# A far sequence is over _FARTHER times as far from a typical sequence as any other is, and farther
# by over _LEAST_EXCESS differences per site.
_FARTHER, _LEAST_EXCESS = 2.0, 0.05
# Among several loci, one may have a long branch by chance. So from _LOCI_FOR_DIVERSITY loci on, the
# excess must also be _DEEPEST times the median pi within populations.
_LOCI_FOR_DIVERSITY, _DEEPEST = 5, 8.0
_FEWEST_SITES = 100  # With fewer sites to compare, a sequence could be far by chance.
# This many other animals of its population are needed to show that an animal is the odd one.
_FEWEST_LEFT = 2


def misalignments(file: FileRead) -> Iterator[Doubt]:
    """Report misaligned loci. Refuse those of unequal lengths, which were never aligned."""
    for locus, fault, is_padded in file.tally.misalignments:
        if file.tally.which_are_excluded([locus]).any():
            continue
        at_locus = f" at locus {locus}" if locus else ""
        if is_padded:
            yield file.doubt(
                f"has sequences{at_locus} that differ in length, and are not aligned: {fault}. "
                "Align them first, as with MAFFT or MUSCLE.",
                refuses=True,
            )
        else:
            doubt = file.doubt(f"looks misaligned{at_locus}: {fault}. Align the sequences again.")
            yield doubt._replace(subject=doubt.subject + at_locus)


def far_sequences(file: FileRead) -> Iterator[Doubt]:
    sequences = file.measured.sequences
    if not sequences or len(sequences) > _MOST_LOCI or file.tally.misalignments:
        return
    excess = _LEAST_EXCESS
    if len(sequences) >= _LOCI_FOR_DIVERSITY:
        excess = max(excess, _DEEPEST * float(np.median(file.statistic("pi_within"))))
    for locus, of_locus in zip(file.loci, sequences, strict=True):
        if found := _far_animals(of_locus, locus.n1, excess):
            names, far, near = found
            named = " and ".join(map(quote, names))
            at_locus = f" at the locus {locus.locus}" if len(sequences) > 1 else ""
            doubt = file.doubt(
                f"has far sequences{at_locus}: {named}, with {far:.0%} of sites unlike a typical "
                f"sequence, while all others are within {near:.1%}. That may be another species, a "
                "paralog or a poor read. Check it; `exclude_samples` leaves it out."
            )
            yield doubt._replace(subject=f"{named} ({locus.pair})")


def _far_animals(
    sequences: Sequences, n1: int, excess: float
) -> tuple[list[str], float, float] | None:
    """Find up to _MOST_FAR animals that are far from a typical sequence; None if there are none.

    Returns their names, their least distance from that sequence, and the greatest distance of any
    other animal.
    """
    calls, names = sequences.calls, np.array(sequences.names)
    distances = distances_from(calls, calls[typical_row(calls)], _FEWEST_SITES)
    is_first = np.arange(len(names)) < n1
    by_distance = list(dict.fromkeys(names[np.argsort(-distances)].tolist()))
    for far_names in (by_distance[:count] for count in range(1, _MOST_FAR + 1)):
        is_far = np.isin(names, far_names)
        left = min(len(set(names[~is_far & (is_first == side)])) for side in set(is_first[is_far]))
        if left < max(_FEWEST_LEFT, len(far_names) + 1):
            return None
        far = min(distances[names == name].max() for name in far_names)
        near = distances[~is_far].max()
        if far > max(_FARTHER * near, near + excess):
            return far_names, float(far), float(near)
    return None
