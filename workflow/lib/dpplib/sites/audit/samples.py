"""Report flagged animals, and animals that occur in several pairs."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product

from dpplib.sites.audit.doubt import Doubt
from dpplib.sites.audit.subjects import PairRead
from dpplib.sites.samples.animals import are_specimen_numbers, is_named_for_a_gene
from dpplib.text.reading import abridge, fold, quote

_SHARED = 0.5  # Two populations are the same if they share this much of the smaller one's animals.


def flagged_samples(pairs: Sequence[PairRead]) -> Iterator[Doubt]:
    flagged: dict[str, list[str]] = {}
    for pair in pairs:
        samples = pair.data.samples
        for name, note in zip(samples.names, samples.notes, strict=True) if samples else ():
            flagged.setdefault(note, []).append(f"{name} ({pair.name})")
    flagged.pop("", None)
    for note, names in flagged.items():
        yield Doubt(
            note,
            f"Samples flagged as {quote(note)}: {', '.join(abridge(names, 5))}. samples.tsv lists "
            "them, and `exclude_samples` leaves them out.",
        )


def one_pair_as_many(pairs: Sequence[PairRead]) -> Iterator[Doubt]:
    """Report pairs with the same samples, which may be the loci of a single pair.

    A glob makes a pair of each file, even where the files are one pair's loci.
    """
    groups: list[list[PairRead]] = []
    animals = {pair.name: _animals_by_population(pair) for pair in pairs}
    for pair in (pair for pair in pairs if pair.data.samples):
        for group in groups:
            have_same_names = _are_the_same(animals[group[0].name], animals[pair.name])
            if have_same_names and _are_one(group[0], pair):
                group.append(pair)
                break
        else:
            groups.append([pair])
    for names in ([pair.name for pair in group] for group in groups if len(group) > 1):
        yield Doubt(
            names[0],
            f"The pairs {', '.join(abridge(names, 5))} have the same samples. If they are loci of "
            "one pair, give their rows one `pair` and each its `locus`, or name the files as in "
            "`alignments: '{pair}_{locus}.fasta'`.",
        )


def shared_populations(pairs: Sequence[PairRead]) -> Iterator[Doubt]:
    """Report pairs that have a population in common, as they may lie across the same split."""
    animals = {pair.name: _animals_by_population(pair) for pair in pairs if pair.data.samples}
    numbered = {name for name, sides in animals.items() if are_specimen_numbers(set.union(*sides))}
    paths = {pair.name: {file.tally.path for file in pair.files} for pair in pairs}
    couples = [
        f"{one} and {other}"
        for one, other in combinations(animals, 2)
        if ({one, other} <= numbered or paths[one] & paths[other])
        and any(_overlap(*sides) for sides in product(animals[one], animals[other]))
        and not _is_one_pair(
            animals[one], animals[other], is_one_file=bool(paths[one] & paths[other])
        )
    ]
    if couples:
        yield Doubt(
            couples[0],
            f"These pairs have a population's animals in common: {'; '.join(abridge(couples, 3))}. "
            "They are not independent, and may seem to share an event because they span one split. "
            "For more than two populations of a taxon, give them one `pair`, with `trees: auto`.",
        )


def same_animals(pairs: Sequence[PairRead]) -> Iterator[Doubt]:
    plain = [pair for pair in pairs if not pair.files[0].tally.entry.taxon]
    yield from one_pair_as_many(plain)
    yield from shared_populations(plain)


def _overlap(one: set[str], other: set[str]) -> bool:
    return len(one & other) >= max(_SHARED * min(len(one), len(other)), 1)


def _animals_by_population(pair: PairRead) -> list[set[str]]:
    samples = pair.data.samples
    sides = list(zip(samples.names, samples.sides, strict=True)) if samples else []
    return [{fold(name) for name, its in sides if its == side} for side in (0, 1)]


def _are_the_same(ours: list[set[str]], theirs: list[set[str]]) -> bool:
    return all(
        _overlap(one, other) or not (one or other) for one, other in zip(ours, theirs, strict=True)
    )


def _is_one_pair(ours: list[set[str]], theirs: list[set[str]], *, is_one_file: bool) -> bool:
    """Whether two pairs have the same two populations. In one file, their animals must be equal."""
    if is_one_file:
        return theirs in (ours, ours[::-1])
    return _are_the_same(ours, theirs) or _are_the_same(ours, theirs[::-1])


def _are_one(one: PairRead, other: PairRead) -> bool:
    """Whether equal sample names in two pairs mean the same animals.

    They need not, since each pair may have its own east1 and west1.
    """
    if one.files[0].tally.path == other.files[0].tally.path and one.files[0].row.locus is None:
        return False  # The study reads one file twice on purpose.
    assert one.data.samples
    both = one, other
    are_chromosomes = all(pair.files[0].tally.data.spans for pair in both) and all(
        pair.files[0].tally.entry.is_from_glob for pair in both
    )
    return (
        are_specimen_numbers(one.data.samples.names)
        or all(is_named_for_a_gene(pair.name) for pair in both)
        or (are_chromosomes and set(one.files[0].contigs).isdisjoint(other.files[0].contigs))
    )
