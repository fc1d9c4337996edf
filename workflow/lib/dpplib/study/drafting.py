"""Guess from a user's files which pairs they hold, and which samples are from where."""

import glob
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from operator import eq
from os.path import commonprefix
from pathlib import Path
from typing import Any, NamedTuple

from dpplib.errors import InputError
from dpplib.formats.detect import HowToCut, read_data_file
from dpplib.sites.samples.animals import animal_names, are_specimen_numbers
from dpplib.sites.samples.population_maps import PopulationMap, PopulationMaps
from dpplib.study_files.entries import holds_data
from dpplib.text.reading import Reading, file_stem, fold, quote

_MAP_SUFFIXES = (".txt", ".tsv", ".csv", ".xlsx", ".popmap", ".map", ".pop", ".fam")
_MATRICES_SEEN = 20  # Only this many matrices of a file are read to find its samples.
# Matches the start of a file's name if the file is named for a locus. Most gene symbols have a
# digit.
_OF_A_LOCUS = re.compile(
    r"(?i)(?!pair|sp|taxon)[a-z]*[-_]?\d|chr|scaf|contig|cytb|co[ix]|its|mt|gene|locus|intron|exon"
)
_FIELD = "[^_. |-]"
# Patterns for the population in a sample's name, in order of preference: the last or the first
# field between underscores; the last, first, last but one or second field between any separators;
# and the letters before or after digits.
_PATTERNS = (
    "_([^_]+)$",
    "^([^_]+)_",
    rf"[_. |-]({_FIELD}+)$",
    rf"^({_FIELD}+)[_. |-]",
    rf"[_. |-]({_FIELD}+)[_. |-]{_FIELD}+$",
    rf"^{_FIELD}+[_. |-]({_FIELD}+)[_. |-]",
    r"^([a-z]+)\d",
    r"\d([a-z]+)$",
)
# A name such as RMB_5953_Gekko_Calayan starts with a collector's initials, and not a population.
_COLLECTOR = re.compile(r"([A-Z]{2,6})[_. -]?\d{3,}_.*[A-Za-z]{3}$")
_LAST_WORD = re.compile(r"(?i)_([a-z]{3,})$")


class FileSeen(NamedTuple):
    path: Path
    samples: list[str]  # as the file spells them
    animals: set[str]  # The samples' names without any allele suffix or locus.
    populations: list[str]  # as the file names them, or else as found for its samples
    names_its_own: bool  # Whether the file itself says which population each sample is from.
    holds_a_pair: bool  # whether the file has all the loci of a pair
    loci: set[str]  # the names of the file's first few loci


class Draft(NamedTuple):
    pairs: dict[str, list[FileSeen]]
    rule: dict[str, Any]  # the study's `populations`, with sheets as Paths


class _Assignment(NamedTuple):
    rule: dict[str, Any]  # as in a Draft
    populations: dict[Path, list[str]]  # of each file's samples; "" where the rule gives none


def draft(names: Sequence[str | Path]) -> Draft:
    paths = list(dict.fromkeys(_paths(names)))
    maps = [path for path in paths if path.suffix.lower() in _MAP_SUFFIXES and not holds_data(path)]
    files = [_look_at(path) for path in paths if path not in maps]
    for path in list(maps):  # A .txt file may hold sequences and not a map.
        try:
            files.append(_look_at(path))
            maps.remove(path)
        except InputError:
            continue
    if not files:
        raise InputError("--from names no file of data. Name alignments, VCFs or RADseq loci.")
    rule, files = _with_populations(files, maps)
    return Draft(_as_pairs(files), rule)


def _paths(names: Sequence[str | Path]) -> Iterator[Path]:
    """Expand each name, which may be a file, a folder of data files and maps, or a glob."""
    for name in map(Path, names):
        if name.is_dir():
            found = [
                p for p in name.iterdir() if holds_data(p) or p.suffix.lower() in _MAP_SUFFIXES
            ]
        else:
            found = [name] if name.exists() else list(map(Path, glob.glob(str(name))))  # noqa: PTH207
        if not found:
            raise InputError(f"{name}: found no file of data there. Check the path.")
        yield from sorted(path for path in found if path.suffix not in (".tbi", ".csi", ".fai"))


def _look_at(path: Path) -> FileSeen:
    data = read_data_file(Reading(), path, HowToCut())
    matrices = list(islice(data.matrices, 1 if data.is_genomic else _MATRICES_SEEN))
    samples = list(dict.fromkeys(name for one in matrices for name in one.names))
    animals = {
        name for one in matrices for name in animal_names(one.names, one.loci[0], file_stem(path))
    }
    own = list(dict.fromkeys(name for one in matrices for name in one.populations))
    holds_a_pair = data.numbered_loci or data.is_binary
    loci = {name for one in matrices for name in one.loci if name}
    names_its_own = len(own) > 1 or any(one.weights is not None for one in matrices)  # a spectrum
    return FileSeen(path, samples, animals, own, names_its_own, holds_a_pair, loci)


def _with_populations(
    files: list[FileSeen], maps: list[Path]
) -> tuple[dict[str, Any], list[FileSeen]]:
    unnamed = [file for file in files if not file.names_its_own]
    if not unnamed:
        return {}, files
    rule, found = _by_map(unnamed, maps) or _by_best_pattern(unnamed)
    distinct = {
        path: sorted({fold(n): n for n in names if n}.values(), key=fold)
        for path, names in found.items()
    }
    return rule, [
        file._replace(populations=distinct.get(file.path, file.populations)) for file in files
    ]


def _by_map(files: list[FileSeen], maps: list[Path]) -> _Assignment | None:
    useful = [path for path in maps if _lists_some(path, files)]
    if not useful:
        return None
    listed = PopulationMaps(Reading(), useful, ())
    return _Assignment(
        {"sheet": useful if len(useful) > 1 else useful[0]},
        {one.path: listed.populations(file_stem(one.path), one.samples) for one in files},
    )


def _by_best_pattern(files: list[FileSeen]) -> _Assignment:
    best, best_score = None, 0.0
    for pattern in _PATTERNS:
        search = re.compile(pattern, re.IGNORECASE).search
        found = {
            one.path: [match[1] if (match := search(name)) else "" for name in one.samples]
            for one in files
        }
        if any(_are_collectors(one.samples, found[one.path]) for one in files):
            continue
        if (score := _score(list(found.values()))) > best_score:
            best, best_score = _Assignment({"pattern": pattern}, found), score
    if best is None:
        raise InputError(
            f"{files[0].path}: its samples' names, such as {quote(files[0].samples[0])}, don't "
            "show two populations in the file. Add a map to --from: a text file with a sample and "
            "its population on each line. A single population needs one too."
        )
    return best


def _are_collectors(samples: list[str], populations: list[str]) -> bool:
    """Whether most of what a pattern took for populations are the initials of collectors."""
    matches = map(_COLLECTOR.match, samples)
    initials = [match[1] if match else None for match in matches]
    return 2 * sum(map(eq, initials, populations)) > len(samples)


def doubt_of_pattern(found: Draft) -> str:
    """Warn if the names end in a word, but the populations were taken from elsewhere in them."""
    if pattern := found.rule.get("pattern"):
        files = (file for of_pair in found.pairs.values() for file in of_pair)
        for name in (name for file in files if not file.names_its_own for name in file.samples):
            taken, last = re.search(pattern, name, re.IGNORECASE), _LAST_WORD.search(name)
            if taken and last and taken[1] != last[1]:
                return (
                    f"The populations are a guess: {quote(name)} is taken to be from {taken[1]}, "
                    f"and not from {last[1]}. If that is wrong, add a map to --from."
                )
    return ""


def _lists_some(path: Path, files: list[FileSeen]) -> bool:
    """Whether the file is a map of some of the samples. A folder may hold other text too."""
    try:
        listed = PopulationMap(Reading(), path, ())
        return any(any(listed.populations(file_stem(one.path), one.samples)) for one in files)
    except InputError:
        return False


def _score(by_file: list[list[str]]) -> float:
    """Score the populations that a pattern gives each file's samples; 0 if they are implausible.

    A pattern must match every sample and find more than bare numbers, and scores higher the nearer
    it comes to two populations in each file.
    """
    counts = [len(set(map(fold, names)) - {""}) for names in by_file]
    names = [name for of_file in by_file for name in of_file]
    are_few = all(
        count <= max(len(of_file) / 2, 2) for count, of_file in zip(counts, by_file, strict=True)
    )
    is_plausible = all(names) and not all(map(str.isdecimal, names)) and are_few and max(counts) > 1
    return is_plausible / (1 + sum(abs(count - 2) for count in counts))


def _as_pairs(files: list[FileSeen]) -> dict[str, list[FileSeen]]:
    groups: list[list[FileSeen]] = []
    for file in files:
        if group := next((group for group in groups if _go_together(file, group)), None):
            group.append(file)
        else:
            groups.append([file])
    pairs: dict[str, list[FileSeen]] = {}
    for group in groups:
        name = _shared_start(group) or "-".join(group[0].populations[:2])
        pairs[f"{name}-{len(pairs) + 1}" if fold(name) in map(fold, pairs) else name] = group
    return pairs


def _shared_start(files: list[FileSeen]) -> str:
    """The first words that the files' names have in common."""
    words = [re.findall(r"[_.-]*[^_.-]+", file_stem(file.path)) for file in files]
    return "".join(commonprefix(words))  # noqa: RUF071 (these are no paths)


def _go_together(file: FileSeen, group: list[FileSeen]) -> bool:
    """Whether the file and the group are one pair's loci or chromosomes.

    Shared animals don't settle that, because two pairs' samples may be named alike.
    """
    if file.holds_a_pair or any(one.holds_a_pair or one.loci & file.loci for one in group):
        return False
    if all(file.animals.isdisjoint(one.animals) for one in group):
        return False
    files = [*group, file]
    if are_specimen_numbers(file.animals) and set(file.populations) == set(group[0].populations):
        return True
    return bool(_shared_start(files)) or all(
        _OF_A_LOCUS.match(file_stem(one.path)) for one in files
    )
