"""Are a locus's sequences aligned? Is one of them far from all the others?"""

from collections.abc import Iterator

import numpy as np

from dpplib.sites.audit.doubt import Doubt
from dpplib.sites.audit.misalignment import distances_from, typical_row
from dpplib.sites.audit.subjects import FileRead
from dpplib.summaries.sequences import Sequences
from dpplib.text.reading import quote

_MOST_LOCI = 50  # With more, one locus matters little, and the flags on samples take over.
_MOST_FAR = 3  # animals; more are a lineage of the population
# A far sequence is so many times as far from a typical one as any other is, and so much farther.
_FARTHER, _LEAST_EXCESS = 2.0, 0.05
# Among several loci, one may by chance have a branch that is some times the usual diversity.
_LOCI_FOR_DIVERSITY, _DEEPEST = 5, 8.0
_FEWEST_SITES = 100  # at which it differs by that much, or chance would do
_FEWEST_LEFT = 2  # animals of its population. Fewer can't show that it is the odd one.


def misalignments(file: FileRead) -> Iterator[Doubt]:
    """Sequences of unequal length that are out of register were never aligned."""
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
    """Give their names, their least distance from a typical sequence, and the others' greatest."""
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
