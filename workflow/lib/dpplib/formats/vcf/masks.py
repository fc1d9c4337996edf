"""The mask of a VCF: a BED file of the regions that were surveyed."""

import re
from collections.abc import Sequence
from itertools import compress
from pathlib import Path

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.matrix import check_locus_count, window_name
from dpplib.text import limits
from dpplib.text.numbers import parse_integer
from dpplib.text.reading import Reading, numbered_lines, place, quote

_POSITION_BITS = 35  # A site is coded as one integer: its contig's number above these bits.
_CALLABLE = "CALLABLE"  # GATK's CallableLoci and mosdepth give surveyed regions this label.
# A region's depth may be a number, a range such as 1:5, or a label such as LOW_COVERAGE.
_DEPTH = re.compile(r"[\d.,]+(E[-+]?\d+)?(:(\d+|INF))?|[A-Z]+_COVERAGE|NAN?")
_NO_READS = re.compile(r"[0.,]+(:1)?|NO_COVERAGE|NAN?")


class Mask:
    def __init__(self, reading: Reading, path: Path) -> None:
        self.path = path
        self.contigs: dict[str, int] = {}
        regions = np.array(self._read(reading), np.int64).reshape(-1, 2)
        if not len(regions):
            raise InputError(f"{path}: the mask has no region. List those that were surveyed.")
        # Each contig has its own range of integers, so one sort orders the regions of all contigs.
        # Regions that overlap or touch are then joined.
        starts, ends = regions[regions[:, 0].argsort()].T
        ends = np.maximum.accumulate(ends)
        is_new = np.append(True, starts[1:] > ends[:-1])
        self._starts, self._ends = starts[is_new], ends[np.roll(is_new, -1)]

    def _read(self, reading: Reading) -> list[tuple[int, int]]:
        regions: list[tuple[int, int]] = []
        labels = []
        for number, line in numbered_lines(reading.text(self.path, limits.ALIGNMENT_BYTES)):
            cells = line.split("\t") if "\t" in line else re.split(r"[ ,;]+", line)
            cells = [text for cell in cells if (text := cell.strip(' "'))]
            is_title = not regions and not re.search(r"\d", "".join(cells[1:3])) and len(cells) > 2
            if not cells or line.startswith("#") or cells[0] in ("track", "browser") or is_title:
                continue
            start, end = _ends(cells, self.path, number)
            origin = self.contigs.setdefault(cells[0], len(self.contigs)) << _POSITION_BITS
            regions.append((origin + start, origin + end))
            # mosdepth writes a region's depth after its name, if it has one.
            is_named = len(cells) == 5 and cells[3].upper() != _CALLABLE
            labels.append(cells[3 + is_named].upper() if len(cells) > 3 else "")
        are_surveyed, which = _surveyed(labels)
        if not all(are_surveyed):
            reading.note("regions of a mask", f"{self.path.name}: only {which} count.")
        return [(start, end) for start, end in compress(regions, are_surveyed) if start < end]

    def holds(self, names: Sequence[str], contigs: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """Whether each site is in the mask, bool (sites,).

        contigs: (sites,), indices into `names`.
        positions: (sites,), counted from 1 as in a VCF.
        """
        present, inverse = np.unique(contigs, return_inverse=True)
        ours = np.array([self.contigs.get(names[contig], -1) for contig in present])[inverse]
        sites = (ours << _POSITION_BITS) + positions - 1
        before = self._starts.searchsorted(sites, side="right") - 1
        return (before >= 0) & (sites < self._ends[before])

    def spans(self, window: int) -> dict[str, int]:
        """Count the mask's sites in each window that has any."""
        contigs, starts = np.divmod(self._starts, 1 << _POSITION_BITS)
        ends, names = starts + self._ends - self._starts, list(self.contigs)
        spans: dict[str, int] = {}
        for contig, start, end in zip(
            contigs.tolist(), starts.tolist(), ends.tolist(), strict=True
        ):
            check_locus_count(self.path, len(spans) + (end - start) // window)
            for number in range(start // window, (end - 1) // window + 1):
                name = window_name(names[contig], number, window)
                sites = min(end, (number + 1) * window) - max(start, number * window)
                spans[name] = spans.get(name, 0) + sites
        return spans


def _surveyed(labels: list[str]) -> tuple[list[bool], str]:
    """Tell from their labels or depths which regions were surveyed.

    Returns a flag for each region, and a phrase that describes the chosen regions to the user.
    """
    if _CALLABLE in labels:
        return [label == _CALLABLE for label in labels], f"{_CALLABLE} regions"
    have_reads = [not _NO_READS.fullmatch(label) for label in labels]
    are_numbered = labels == [str(number) for number in range(len(labels))]
    if all(map(_DEPTH.fullmatch, labels)) and any(have_reads) and not are_numbered:
        return have_reads, "regions whose depth is over 0"
    return [True] * len(labels), "all regions"


def _ends(cells: list[str], path: Path, line: int) -> tuple[int, int]:
    try:
        start, end = (int(cell) if cell.isdecimal() else parse_integer(cell) for cell in cells[1:3])
    except ValueError:
        start = end = -1
    if not 0 <= start <= end < 1 << _POSITION_BITS - 1:
        raise InputError(
            f"{place(path, line)}: found {quote(' '.join(cells))}. A line of a BED file has a "
            "contig, a start and a greater end; the first 100 sites are 0 to 100."
        )
    return start, end
