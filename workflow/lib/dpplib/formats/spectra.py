"""Joint site frequency spectra, folded or not, in the formats of dadi, fastsimcoal and winsfs.

moments writes the format of dadi. The likelihood treats a site's two alleles alike, so folding
changes nothing.
"""

import math
import re
import shlex
from pathlib import Path

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.matrix import DataFile
from dpplib.formats.pattern_counts import counts_as_matrix
from dpplib.text.numbers import parse_number
from dpplib.text.reading import numbered_lines, place, quote

FORMAT = "spectrum"

Line = tuple[int, list[str]]  # A line's number and its words.

_NUMBERS = r"[-+\d.,][-+\d.,eE]*([ \t]+([-+\d.,][-+\d.,eE]*|nan))+[ \t]*(\n|$)"
_DADI = re.compile(
    rf"(#.*\n\s*)*\d+([ \t]+\d+)*([ \t]+(un)?folded\b|[ \t]*\n\s*(nan[ \t]+)?{_NUMBERS})",
    re.IGNORECASE,
)
_FASTSIMCOAL = re.compile(r"\d+[ \t]+observations?\b", re.IGNORECASE)
_SHAPE = re.compile(r"#SHAPE=<(\d{1,4}(?:/\d{1,4})*)>", re.IGNORECASE)
_LABEL = re.compile(r"d(\d+)_(\d+)", re.IGNORECASE)


def is_spectrum(start: str) -> bool:
    return bool(_DADI.match(start)) or names_its_format(start)


def names_its_format(start: str) -> bool:
    """Whether the text starts with the title line of fastsimcoal or winsfs."""
    return bool(_FASTSIMCOAL.match(start) or _SHAPE.match(start))


def read_spectrum(path: Path, text: str) -> DataFile:
    lines = [(n, line) for n, line in numbered_lines(text) if line[0] != "#" or _SHAPE.match(line)]
    (first, title), rest = lines[0], [(number, line.split()) for number, line in lines[1:]]
    read = _fastsimcoal if _FASTSIMCOAL.match(title) else _winsfs if _SHAPE.match(title) else _dadi
    names, sites = read(path, place(path, first), title, rest)
    if len(set(names)) != sites.ndim or min(sites.shape) < 2:
        raise InputError(
            f"{place(path, first)}: found the populations {quote(', '.join(names))} for a spectrum "
            f"of {' by '.join(map(str, sites.shape))} cells. Give each a name and a gene copy."
        )
    copies = np.argwhere(sites > 0)
    called = np.broadcast_to(np.array(sites.shape) - 1, copies.shape)
    matrix = counts_as_matrix(path, names, copies, called, sites[sites > 0])
    return DataFile(FORMAT, [matrix], is_binary=True, genotypes="haploid", cells=sites)


def _dadi(path: Path, where: str, title: str, lines: list[Line]) -> tuple[list[str], np.ndarray]:
    """Read dadi's format. Returns the populations' names, and the sites in each cell.

    The title has the shape, and perhaps `folded` or `unfolded` and the names. The values follow,
    and perhaps a mask. Masked cells are returned as 0.
    """
    try:
        words = shlex.split(title)
    except ValueError:
        raise InputError(f"{where}: a quotation mark is left open. Close it.") from None
    axes = next((i for i, word in enumerate(words) if not word.isdecimal()), len(words))
    shape = tuple(map(int, words[:axes]))
    names = words[axes + 1 :] or [str(axis + 1) for axis in range(axes)]
    values, cells = _values(path, lines), math.prod(shape)
    if len(values) not in (cells, 2 * cells) or not np.isin(values[cells:], (0, 1)).all():
        raise _wrong_count(where, shape, len(values), ", and then perhaps as many for a mask")
    sites = values[:cells].reshape(shape)
    if len(values) > cells:
        as_written = values[cells:].reshape(shape) == 1
        is_masked = _with_mirror_cells(as_written)
        _check_mask(where, is_masked, as_written)
        sites = np.where(is_masked, 0, sites)
    if np.isnan(sites).any():
        raise InputError(f"{where}: a cell that is not masked has no number. Give it one.")
    return names, sites


def _with_mirror_cells(is_masked: np.ndarray) -> np.ndarray:
    """Extend the mask to the mirror image of each variable cell, unless it folds the spectrum.

    A cell's mirror image has the two alleles swapped. The likelihood takes both cells as one class
    of sites, so it can't use one without the other.
    """
    copies = np.indices(is_masked.shape).sum(axis=0)
    with_mirror_images = is_masked | np.flip(is_masked)
    is_folded = with_mirror_images[2 * copies > copies.max()].all()
    is_variable = (copies > 0) & (copies < copies.max())
    return is_masked if is_folded else np.where(is_variable, with_mirror_images, is_masked)


def _check_mask(where: str, is_masked: np.ndarray, as_written: np.ndarray) -> None:
    """Refuse a mask that hides a class of sites for which the likelihood can't correct.

    A mask may hide the constant sites, the half that folding empties, and all the sites whose rarer
    allele has fewer than some number of copies.
    """
    copies = np.indices(is_masked.shape).sum(axis=0)
    rarer, is_lost = np.minimum(copies, copies.max() - copies), is_masked & np.flip(is_masked)
    is_unexplained = is_lost & (rarer >= rarer[~is_lost & (rarer > 0)].min(initial=copies.max()))
    if is_unexplained.any():
        cell = np.argwhere(is_unexplained & as_written)[0].tolist()
        raise InputError(
            f"{where}: the spectrum masks single cells, such as {cell}, which dpplib can't allow "
            "for. Mask no more than the corners, or all alleles with fewer than some number of "
            "copies."
        )


def _winsfs(path: Path, where: str, title: str, lines: list[Line]) -> tuple[list[str], np.ndarray]:
    """Read the format of winsfs: a title with the shape, as in #SHAPE=<9/7>, and the values."""
    shape = tuple(map(int, re.findall(r"\d+", title.partition(">")[0])))
    names = [str(axis + 1) for axis in range(len(shape))]
    values = _values(path, lines)
    is_folded_away = np.isnan(values) & ~np.isnan(values[::-1])
    return names, _shaped(where, np.where(is_folded_away, 0, values), shape)


def _fastsimcoal(
    path: Path, where: str, title: str, lines: list[Line]
) -> tuple[list[str], np.ndarray]:
    """Read fastsimcoal's multi-SFS, or its table for one or two demes with labels like d0_3."""
    if int(title.split()[0]) != 1 or len(lines) < 2:
        raise InputError(f"{where}: found {quote(title)}. Give a file with one whole spectrum.")
    (_, head), rows = lines[0], lines[1:]
    # A multi-SFS has no labels. It starts with the number of demes and their sample sizes.
    if not (across := _LABEL.fullmatch(head[0])):
        sizes = _values(path, lines[:1])
        shape, names = tuple(int(size) + 1 for size in sizes[1:]), range(int(sizes[0]))
        return [f"pop{name}" for name in names], _shaped(where, _values(path, rows), shape)
    if not (down := _LABEL.fullmatch(rows[0][1][0])):
        return [f"pop{across[1]}"], _shaped(where, _values(path, rows), (len(head),))
    for copies, (number, words) in enumerate(rows):
        if words[0].lower() != f"d{down[1]}_{copies}" or len(words) != len(head) + 1:
            raise InputError(
                f"{place(path, number)}: found {quote(words[0])} and {len(words) - 1} values, in "
                f"place of d{down[1]}_{copies} and {len(head)}. Check that the file is whole."
            )
    values = _values(path, [(number, words[1:]) for number, words in rows])
    return [f"pop{across[1]}", f"pop{down[1]}"], _shaped(where, values, (len(rows), len(head))).T


def _values(path: Path, lines: list[Line]) -> np.ndarray:
    values = []
    for number, words in lines:
        for word in words:
            try:
                value = math.nan if word.lower() == "nan" else parse_number(word)
            except ValueError:
                value = -1
            if value < 0:
                raise InputError(
                    f"{place(path, number)}: found {quote(word)}. Give counts of sites."
                )
            values.append(value)
    return np.array(values)


def _shaped(where: str, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if len(values) != math.prod(shape) or np.isnan(values).any():
        raise _wrong_count(where, shape, int(np.isfinite(values).sum()))
    return values.reshape(shape)


def _wrong_count(where: str, shape: tuple[int, ...], found: int, more: str = "") -> InputError:
    return InputError(
        f"{where}: a spectrum of {' by '.join(map(str, shape))} cells needs {math.prod(shape):,} "
        f"values{more}, but {found:,} follow. Check that the file is whole."
    )
