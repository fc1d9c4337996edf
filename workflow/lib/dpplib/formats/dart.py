"""The SNP reports of DArT, with one row or two for each SNP. Each tag is a locus."""

import re
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.calls import BASES
from dpplib.formats.matrix import DataFile, ListedSites, Matrix
from dpplib.text.reading import place, quote
from dpplib.text.sheets import NumberedRow, is_comment, key_name, records

FORMAT = "DArT"


_HEADER = re.compile(
    r'(?:.*\n){0,30}?(?:.*[,;\t|])??[ "]*(?:Allele|Clone)[ _]?ID[ "]*([,;\t|])', re.IGNORECASE
)
_SNP = re.compile(r"(\d+):([ACGT])>([ACGT])", re.IGNORECASE)
_LAST_OF_METADATA = ("repavg", "reproducibility")
# These turn a score into the number of copies of the alternative allele, or -1 if it is missing.
# With one row for a SNP, 2 is the heterozygote. With two rows, the digits say whether the reference
# and the alternative allele are present.
_ONE_ROW = {"0": 0, "2": 1, "1": 2, "-": -1}
_TWO_ROWS = {"10": 0, "11": 1, "01": 2, "--": -1, "00": -1}


class _Snp(NamedTuple):
    position: int  # The position in the tag, from 1. DArT counts from 0.
    reference: int
    calls: np.ndarray  # uint8 (samples,)


def is_dart(start: str) -> bool:
    return bool(_HEADER.match(start))


def read_dart(path: Path, text: str) -> DataFile:
    above, (line, titles), below = _table(path, text)
    first_sample = _first_sample(place(path, line), titles, above)
    metadata = [key_name(title) for title in titles[:first_sample]]
    described = [dict(zip(metadata, cells, strict=False)) for _, cells in below]
    step = 2 if len(below) > 1 and not _snp_of(described[0]) and _snp_of(described[1]) else 1
    if not below or len(below) % step:
        raise InputError(f"{path}: the last SNP's row is missing. Check that the file is whole.")
    tags: dict[str, list[_Snp]] = {}
    spans = {}
    for row in range(step - 1, len(below), step):
        (line, _), about = below[row], described[row]
        scores = zip(
            *(cells[first_sample:] for _, cells in below[row - step + 1 : row + 1]), strict=True
        )
        tag = (about.get("cloneid") or about.get("alleleid", "")).partition("|")[0]
        snp = _read_snp(place(path, line), about, list(map("".join, scores)), step)
        tags.setdefault(tag, []).append(snp)
        if sequence := about.get("trimmedsequence") or about.get("allelesequence"):
            spans[tag] = len(sequence)
    matrix = _matrix(titles[first_sample:], tags)
    return DataFile(FORMAT, [matrix], is_genomic=True, numbered_loci=True, spans=spans)


def _table(path: Path, text: str) -> tuple[list[NumberedRow], NumberedRow, list[NumberedRow]]:
    """Return the rows above the header, the header and the rows below, without untitled columns."""
    header = _HEADER.match(text.lstrip())
    assert header is not None
    rows = [row for row in records(path, text, header[1]) if any(row[1]) and not is_comment(row[1])]
    at = next(
        i
        for i, (_, cells) in enumerate(rows)
        if {"alleleid", "cloneid"} & set(map(key_name, cells))
    )
    _, titles = rows[at]
    for line, cells in rows[at + 1 :]:
        if any(cells[len(titles) :]) or any(titles[len(cells) :]):
            raise InputError(
                f"{place(path, line)}: found {len(cells)} cells, but the header of this DArT "
                f"report has {len(titles)}. Check that the file is not cut short."
            )
    rows = [(line, list(compress(cells, titles))) for line, cells in rows]
    return rows[:at], rows[at], rows[at + 1 :]


def _first_sample(where: str, titles: list[str], above: list[NumberedRow]) -> int:
    """Return the index of the first sample's column.

    It follows the columns of metadata. Those have a star in the rows above the header, or end with
    RepAvg or Reproducibility.
    """
    keys = [key_name(title) for title in titles]
    if "snp" not in keys and "snpposition" not in keys:
        raise InputError(
            f"{where}: this DArT report has no column SNP. SilicoDArT's markers are dominant, and "
            "dpplib has no model of them. Give the report of SNPs."
        )
    starred = [column for _, cells in above for column, cell in enumerate(cells) if cell == "*"]
    titled = [keys.index(key) for key in _LAST_OF_METADATA if key in keys]
    first = max([*starred, *titled], default=-1) + 1
    if not 0 < first < len(titles) or {"alleleid", "cloneid"} & set(keys[first:]):
        raise InputError(
            f"{where}: can't tell where this DArT report's samples start. Keep the rows of stars "
            "above the header, or the column RepAvg before the samples."
        )
    return first


def _snp_of(about: dict[str, str]) -> re.Match[str] | None:
    """Find a row's SNP, such as 34:G>A. In a two-row report, the reference's row has none."""
    return _SNP.search(about["snp"] if "snp" in about else about.get("alleleid", ""))


def _read_snp(where: str, about: dict[str, str], scores: list[str], n_rows: int) -> _Snp:
    if not (snp := _snp_of(about)):
        raise InputError(f"{where}: found no SNP such as 34:G>A. Use the report as DArT wrote it.")
    meanings = _ONE_ROW if n_rows == 1 else _TWO_ROWS
    if unknown := set(scores) - set(meanings):
        raise InputError(
            f"{where}: found the score {quote(min(unknown))}, in place of one of "
            f"{', '.join(meanings)}. Give the report of genotypes, not that of read counts, and "
            "with only samples after its metadata."
        )
    reference, other = BASES[snp[2].upper()], BASES[snp[3].upper()]
    calls = np.array([reference, reference | other, other, 0], np.uint8)
    return _Snp(int(snp[1]) + 1, reference, calls[[meanings[score] for score in scores]])


def _matrix(samples: list[str], tags: dict[str, list[_Snp]]) -> Matrix:
    snps = [snp for of_tag in tags.values() for snp in sorted(of_tag, key=lambda one: one.position)]
    counts = np.array([len(of_tag) for of_tag in tags.values()])
    listed_sites = ListedSites(
        contig=np.repeat(np.arange(len(tags)), counts),
        position=np.array([snp.position for snp in snps]),
        is_snp=np.ones(len(snps), bool),
        reference=np.array([snp.reference for snp in snps], np.uint8),
    )
    calls = np.column_stack([snp.calls for snp in snps])
    return Matrix(samples, calls, list(tags), counts.cumsum() - counts, listed_sites=listed_sites)
