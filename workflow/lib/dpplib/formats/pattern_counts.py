"""ecoevolity's YAML of allele counts: patterns of counts, and the number of sites with each."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.calls import A, C
from dpplib.formats.matrix import DataFile, Matrix
from dpplib.text import limits
from dpplib.text.reading import place, quote
from dpplib.text.yaml_files import parse_yaml

FORMAT = "pattern counts"


def is_pattern_counts(start: str) -> bool:
    return bool(re.search(r"(?mi)^(allele_count_patterns|population_labels)\s*:", start))


def read_pattern_counts(path: Path, text: str) -> DataFile:
    data, lines = parse_yaml(path, text)

    def listed(key: str) -> list[tuple[str, Any]]:
        if not (isinstance(data, dict) and isinstance(data.get(key), list) and data[key]):
            raise InputError(f"{place(path, lines.get((key,)))}: found no list {key}. Add it.")
        return [(place(path, lines.get((key, i))), item) for i, item in enumerate(data[key])]

    labels = [str(label) for _, label in listed("population_labels")]
    if len(labels) > 2 or len(set(labels)) < len(labels):
        raise InputError(f"{path}: found the populations {quote(labels)}. Give one, or two.")
    if str(data.get("markers_are_dominant")).lower() in ("true", "yes", "on"):
        raise InputError(
            f"{place(path, lines['markers_are_dominant',])}: dpplib has no model of dominant "
            "markers (markers_are_dominant). Use codominant data."
        )
    patterns = np.array([_pattern(*item, len(labels)) for item in listed("allele_count_patterns")])
    weights = np.array([_count(*item) for item in listed("pattern_weights")])
    if len(weights) != len(patterns):
        raise InputError(
            f"{path}: found {len(patterns):,} patterns but {len(weights):,} weights. "
            "Check that the file is whole."
        )
    matrix = counts_as_matrix(path, labels, patterns[..., 0], patterns[..., 1], weights)
    return DataFile(FORMAT, [matrix], is_binary=True, genotypes="haploid")


def _count(where: str, value: Any) -> int:
    if not (isinstance(value, str) and re.fullmatch(r"[0-9]{1,11}", value)):
        raise InputError(f"{where}: found {quote(value)}. Write a whole number.")
    return int(value)


def _pattern(where: str, value: Any, n_populations: int) -> list[list[int]]:
    """Read one pattern: [copies of the allele, gene copies called] for each population."""
    is_shaped = isinstance(value, list) and len(value) == n_populations
    if is_shaped and all(
        isinstance(population, list) and len(population) == 2 for population in value
    ):
        counts = [[_count(where, number) for number in population] for population in value]
        if all(copies <= called for copies, called in counts):
            return counts
    raise InputError(
        f"{where}: found {quote(value)}. For each of the {n_populations} population(s), write "
        "[copies of the allele, copies observed]."
    )


def counts_as_matrix(
    path: Path, labels: list[str], copies: np.ndarray, called: np.ndarray, sites: np.ndarray
) -> Matrix:
    """Make a matrix with a weighted column for each pattern, and a row for each gene copy.

    copies: (patterns, populations), the copies of the counted allele, which is held as C.
    called: (patterns, populations), the gene copies that have a call.
    sites: (patterns,), the number of sites with each pattern.

    A population's first rows get the counted allele. That choice is arbitrary, so a row is not a
    real haplotype.
    """
    copies, called, sites = copies[sites > 0].T, called[sites > 0].T, sites[sites > 0]
    sizes = called.max(axis=1, initial=0)
    if not 1.5 < sites.sum() <= limits.SURVEYED_SITES:
        raise InputError(
            f"{path}: the counts add up to {sites.sum():g} sites. Give numbers of sites, and not "
            "their shares."
        )
    if not 0 < sizes.sum() <= min(limits.SEQUENCES, limits.ALIGNMENT_BYTES / len(sites)):
        raise InputError(
            f"{path}: {len(sites):,} patterns of {sizes.sum():,} gene copies are none, or past the "
            "limit for an alignment. Check the file, or use fewer samples."
        )
    populations = np.repeat(np.arange(len(labels)), sizes)
    ranks = np.concatenate([np.arange(size) for size in sizes])[:, None]
    calls = np.where(ranks < copies[populations], C, A) * (ranks < called[populations])
    return Matrix(
        names=[f"copy {row + 1}" for row in range(len(calls))],
        calls=calls.astype(np.uint8),
        loci=[""],
        starts=np.zeros(1, int),
        populations={name: np.flatnonzero(populations == i) for i, name in enumerate(labels)},
        populations_bind=True,
        weights=sites.astype(float),
    )
