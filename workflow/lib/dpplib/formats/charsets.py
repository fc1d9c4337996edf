"""Decide which charsets of a NEXUS file are loci.

Not all of them are: charsets also mark codon positions, partitions of a model, and motifs.
"""

import re
from collections.abc import Mapping
from os.path import commonprefix
from pathlib import Path

import numpy as np

from dpplib.text.reading import Reading, abridge, fold

Loci = dict[str, np.ndarray]  # The columns of each locus, by its name.

# Charsets are loci only if they cover this share of the sites. Sites in no locus are left out, so a
# lower share would let a few charsets for motifs discard most of an alignment.
_LEAST_COVERED = 0.5
# An overlap up to this share of the shorter charset is taken for a slip in a boundary. Charsets
# that overlap more are joined into one locus.
_SLIGHT_OVERLAP = 0.1
_TURN_OFF = "`charsets: ignore` reads the matrix as one locus."


def loci_of_charsets(
    reading: Reading,
    path: Path,
    charsets: Mapping[str, np.ndarray],
    kept: np.ndarray,
    wanted: frozenset[str],
) -> Loci:
    """Return the columns of each locus, or nothing if the whole matrix is to be one locus.

    kept: bool (sites,), the sites that are DNA and that the file doesn't exclude.
    wanted: the case-folded names of the loci that the study asks for.
    """
    sets = {
        name: members[kept[members]]
        for name, members in _codons_joined(reading, path, charsets).items()
    }
    sets = {name: columns for name, columns in sets.items() if len(columns)}
    if wanted and wanted <= set(map(fold, sets)):
        return sets  # The study names its loci, so the other charsets need no checks.
    n_kept = int(kept.sum())
    sets = {name: columns for name, columns in sets.items() if len(columns) < n_kept} or sets
    sets = _overlaps_joined(reading, path, _ends_trimmed(reading, path, sets))
    if not sets:
        return {}
    uncovered = n_kept - sum(map(len, sets.values()))
    names = ", ".join(abridge(sets, 3))
    if uncovered > (1 - _LEAST_COVERED) * n_kept:
        reading.note(
            "charsets that aren't loci",
            f"{path.name}: {uncovered:,} of {n_kept:,} sites lie in no charset, so the charsets "
            f"({names}) are not taken as loci, and the whole matrix is one.",
        )
        return {}
    if uncovered:
        text = f"{uncovered:,} of {n_kept:,} sites lie in no charset, and are left out. {_TURN_OFF}"
        reading.warn("sites in no charset", f"{path.name}: {text}")
    if len(sets) > 1:
        text = f"{path.name}: its {len(sets):,} charsets ({names}) are taken as unlinked loci"
        if _are_interleaved(sets):
            reading.warn(
                "interleaved charsets", f"{text}, though one lies within another. {_TURN_OFF}"
            )
        else:
            reading.note("charsets as loci", f"{text}. {_TURN_OFF}")
    return sets


def _is_codon_set(columns: np.ndarray) -> bool:
    """Whether the set holds one or two positions of each codon.

    With one position, every step between its columns is 3. With two, about half the steps are 2,
    which is why a share a little under a half is enough.
    """
    steps = np.diff(columns)
    return len(steps) > 0 and np.isin(steps, (2, 3)).mean() > 0.4


def _codons_joined(reading: Reading, path: Path, charsets: Mapping[str, np.ndarray]) -> Loci:
    """Replace the sets of codon positions by their genes.

    Such a set is dropped if ordinary charsets cover its sites. The rest are joined into genes.
    """
    plain = {name: members for name, members in charsets.items() if not _is_codon_set(members)}
    if len(plain) == len(charsets):
        return plain
    text = "charsets of codon positions are read together, as their gene."
    reading.note("codon positions", f"{path.name}: {text}")
    in_plain = np.concatenate([[], *plain.values()])
    genes = {
        name: _with_all_codon_positions(members)
        for name, members in charsets.items()
        if name not in plain and not np.isin(members, in_plain).all()
    }
    joined = _joined(genes)
    return plain | {_gene_name(names): columns for names, columns in joined}


def _with_all_codon_positions(columns: np.ndarray) -> np.ndarray:
    """Fill the gaps of one or two sites in `columns`, which are the other codon positions."""
    steps = np.diff(columns, append=columns[-1])
    between = [columns[(steps > step) & (steps <= 3)] + step for step in (1, 2)]
    return np.unique(np.concatenate([columns, *between]))


def _gene_name(names: list[str]) -> str:
    """Name a gene by the common start of its charsets' names, as COI for COI_pos1 and COI_pos2."""
    common = commonprefix(names)  # noqa: RUF071 (these names are not paths)
    return re.sub(r"(?i)[\W_]*(codon|pos(ition)?|cp)?[\W_]*$", "", common) or "+".join(names)


def _joined(sets: Loci) -> list[tuple[list[str], np.ndarray]]:
    """Join sets that share a site. Returns the sets' names and the columns of each group."""
    names = list(sets)
    owners = np.full(max((sites[-1] + 1 for sites in sets.values()), default=0), -1)
    groups: dict[int, tuple[list[str], np.ndarray]] = {}
    for number, name in enumerate(names):
        members, columns = [name], sets[name]
        if (met := owners[columns]).max() >= 0:
            earlier = [groups.pop(other) for other in np.unique(met[met >= 0])]
            members = [*(member for names_met, _ in earlier for member in names_met), name]
            columns = np.unique(np.concatenate([columns, *(sites for _, sites in earlier)]))
        owners[columns], groups[number] = number, (members, columns)
    return list(groups.values())


def _ends_trimmed(reading: Reading, path: Path, sets: Loci) -> Loci:
    """Where a set slightly overlaps the end of the previous set, trim the later set's start."""
    trimmed, left = dict(sets), ""
    for name in sorted(sets, key=lambda name: sets[name][0]):
        columns = sets[name]
        if left and columns[-1] <= sets[left][-1]:
            continue
        if left and columns[0] <= sets[left][-1]:
            shared = np.intersect1d(columns, sets[left])
            if 0 < len(shared) <= max(_SLIGHT_OVERLAP * min(len(columns), len(sets[left])), 1):
                trimmed[name] = np.setdiff1d(columns, shared)
                reading.warn(
                    "charsets that share an end",
                    f"{path.name}: the charsets {left} and {name} share {len(shared)} site(s), "
                    f"from site {shared[0] + 1} on. Those count for {left} alone.",
                )
        left = name
    return trimmed


def _overlaps_joined(reading: Reading, path: Path, sets: Loci) -> Loci:
    """Make one locus of sets that overlap, named after the set that holds the others, if any."""
    loci = {}
    for names, columns in _joined(sets):
        whole = [name for name in names if len(sets[name]) == len(columns)]
        loci[whole[0] if whole else "+".join(names)] = columns
        if len(whole) < len(names):
            text = (
                f"the charsets {', '.join(abridge(names, 4))} overlap, and are read as one locus."
            )
            reading.warn("overlapping charsets", f"{path.name}: {text}")
    return loci


def _are_interleaved(sets: Loci) -> bool:
    """Whether any set starts between the first and the last column of another."""
    first, last = np.array(sorted((members[0], members[-1]) for members in sets.values())).T
    return bool((first[1:] < np.maximum.accumulate(last)[:-1]).any())
