"""Read the population maps of ASTRAL, PLINK and R as plain rows with a header."""

import re
import shlex

from dpplib.text.reading import numbered_lines
from dpplib.text.sheets import NumberedRow

Table = tuple[list[str], list[NumberedRow]]  # the titles, and the rows

_PLAIN_TITLES = ["sample", "population"]
_ASTRAL = re.compile(r"([^\t,;:]+):\s*([^\t:;]+)")
_PLINK = re.compile(r"(\S+)\s+(\S+)(?:\s+[^\s.]+){2}\s+(?:[012]|-9)\s+(-9|[012]|NA|-?\d*\.\d+)")


def other_programs_map(text: str) -> Table | None:
    lines = [(number, line) for number, line in numbered_lines(text) if line[0] != "#"]
    if not lines:
        return None
    return _of_astral(lines) or _of_plink(lines) or _of_r(lines)


def _of_astral(lines: list[tuple[int, str]]) -> Table | None:
    """Each line is `population:a,b`, or `population 2 a b`."""
    rows = []
    for number, line in lines:
        words = line.split()
        if found := _ASTRAL.fullmatch(line):
            population, samples = found[1].strip(), re.split(r"[\s,]+", found[2])
        elif len(words) > 2 and words[1] == str(len(words[2:])):
            population, samples = words[0], words[2:]
        else:
            return None
        rows += [(number, [sample, population]) for sample in samples if sample]
    return (_PLAIN_TITLES, rows) if len(rows) > len(lines) else None


def _of_plink(lines: list[tuple[int, str]]) -> Table | None:
    """Read a PLINK .fam file, whose family is the population.

    PLINK's VCFs name a sample FAMILY_INDIVIDUAL, so each row has both forms of the name.
    """
    records = [(number, _PLINK.fullmatch(line)) for number, line in lines]
    if not all(found for _, found in records):
        return None
    rows = [(n, [f"{found[1]}_{found[2]}", found[2], found[1]]) for n, found in records if found]
    return ["sample", "individual", "population"], rows


def _of_r(lines: list[tuple[int, str]]) -> Table | None:
    """Read the output of R's write.table, whose first column has row names and no title.

    By default those row names are only the rows' numbers.
    """
    if len(lines) < 2:
        return None
    separator = next((mark for mark in "\t,;" if mark in lines[1][1]), " ")
    try:
        (_, titles), *rows = [(number, _cells(line, separator)) for number, line in lines]
    except ValueError:  # A quotation mark is left open, which the usual reader will report.
        return None
    if any(len(cells) != len(titles) + 1 for _, cells in rows):
        return None
    if all(cells[0].isdecimal() for _, cells in rows) and len(titles) > 1:
        return titles, [(number, cells[1:]) for number, cells in rows]
    is_quoted = lines[0][1].startswith('"')  # If not, the first line may be the table's name.
    return (["sample", *titles], rows) if is_quoted else None


def _cells(line: str, separator: str) -> list[str]:
    words = shlex.shlex(line, posix=True)
    words.whitespace, words.whitespace_split, words.commenters = separator, True, ""
    words.quotes = '"'
    return list(words)
