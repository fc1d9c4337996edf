"""The two kinds of matrix in a NEXUS file: the characters, and PopART's traits."""

import re
from itertools import cycle
from pathlib import Path

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.calls import COUNTS_AS_BASES
from dpplib.formats.matrix import Genotypes, Matrix, Record, make_matrix
from dpplib.formats.nexus_syntax import Block, Command, take_name, words_of
from dpplib.text import limits
from dpplib.text.reading import place, plain_name, quote

DNA = ("dna", "rna", "nucleotide")

_SEVERAL_STATES = re.compile(r"[{(]([^{}()]*)[})]")
_CODES = {"AG": "R", "CT": "Y", "GT": "K", "AC": "M", "CG": "S", "AT": "W"}


def allele_counts(block: Block) -> Genotypes | None:
    """Return the kind of genotypes if the sites are allele counts, and else None.

    The symbols "01" stand for haploids, and "012" for diploids.
    """
    command = block.first("format")
    symbols = command and re.search(
        r"""(?i)\bsymbols\s*=\s*["']?([\w ]*?)(["']|\s+[a-z]|\s*$)""", command.text
    )
    kinds: dict[str, Genotypes] = {"01": "haploid", "012": "diploid"}
    is_standard = block.options().get("datatype", "standard") == "standard"
    return kinds.get(symbols[1].replace(" ", "")) if symbols and is_standard else None


def dna_sites(block: Block, width: int) -> np.ndarray:
    """Mark the sites that are DNA, bool (width,).

    All are, unless the data type lists mixed parts as MrBayes does, such as `dna:1-500`.
    """
    mask = np.ones(width, bool)
    kinds = block.options().get("datatype", "")
    for kind, first, last in re.findall(r"(\w+)\s*:\s*(\d{1,12})\s*-?\s*(\d{0,12})", kinds):
        mask[max(int(first) - 1, 0) : int(last or first)] = kind in DNA
    return mask


def read_matrix(path: Path, block: Block, taxa: list[str]) -> Matrix:
    command, options = block.first("matrix"), block.options()
    assert command is not None
    if "transpose" in options:
        raise InputError(
            f"{place(path, command.line)}: the matrix is transposed. Save it with a row for each "
            "sequence."
        )
    count, length = _size(options, "ntax"), _size(options, "nchar")
    records = _read_rows(path, command, options, taxa if "nolabels" in options else [])
    for record in records:
        if length and (sites := sum(map(len, record.parts))) != length:
            raise InputError(
                f"{place(path, record.line, record.name)}: found {sites} sites, but NCHAR is "
                f"{length}. Correct the row or NCHAR; a name with spaces needs quotes."
            )
    if count and count != len(records):
        raise InputError(
            f"{place(path, command.line)}: the matrix has {len(records)} sequences, but NTAX is "
            f"{count}. Correct NTAX, or check that the file is whole."
        )
    if not (is_dna := dna_sites(block, length)).all():
        for record in records:
            letters = zip("".join(record.parts), is_dna, strict=True)
            record.parts = [letter if wanted else "?" for letter, wanted in letters]
    if genotypes := allele_counts(block):
        for record in records:
            record.parts = [part.translate(COUNTS_AS_BASES[genotypes]) for part in record.parts]
    return make_matrix(path, records, match=options.get("matchchar", "")[:1] or ".")


def _read_rows(
    path: Path, command: Command, options: dict[str, str], unwritten_names: list[str]
) -> list[Record]:
    """Read the sequences of a MATRIX. With NOLABELS, `unwritten_names` gives their names."""
    length = _size(options, "nchar")
    interleaved = options.get("interleave", "no") not in ("no", "false")
    symbols = (options.get("missing", "")[:1] + options.get("gap", "")[:1]).strip("?-") + "x"
    absent = str.maketrans(dict.fromkeys(symbols + symbols.upper(), "?"))
    records: dict[str, Record] = {}
    record, sites, names = None, 0, cycle(unwritten_names)
    for number, line in enumerate(command.text.split("\n"), start=command.line):
        if not line.strip():
            continue
        if record is None or interleaved or sites >= length:
            name, line = (next(names), line) if unwritten_names else take_name(line)
            if name in records and not interleaved:
                raise InputError(
                    f"{place(path, number)}: {quote(name)} has a second row. "
                    "Rename it, or add INTERLEAVE to the FORMAT line."
                )
            record, sites = records.setdefault(name, Record(name, number, [])), 0
        record.parts.append(
            _SEVERAL_STATES.sub(_iupac_code, "".join(line.split())).translate(absent)
        )
        sites += len(record.parts[-1])
    return list(records.values())


def _size(options: dict[str, str], key: str) -> int:
    """Return the size that an option such as NTAX gives, or 0 if it gives none."""
    return int(options[key]) if re.fullmatch(r"\d{1,12}", options.get(key, "")) else 0


def _iupac_code(states: re.Match[str]) -> str:
    """Turn a set of bases such as {AG} into one letter, which is N for three or more bases."""
    bases = "".join(sorted(set(states[1].upper().replace("U", "T")) - set(",/")))
    return bases if len(bases) == 1 else _CODES.get(bases, "N")


def trait_counts(path: Path, traits: Block, names: list[str]) -> dict[str, np.ndarray]:
    """Read how often each sequence was found with each trait, such as a locality.

    Returns an array (sequences,) in the order of `names` for each trait. The result is empty if the
    block lacks its labels or its matrix.
    """
    labels, matrix = traits.first("traitlabels"), traits.first("matrix")
    if not (labels and matrix):
        return {}
    trait_names, rows = words_of(labels.text), {plain_name(name): i for i, name in enumerate(names)}
    counts = np.full((len(trait_names), len(names)), -1)
    lines = [
        (n, line) for n, line in enumerate(matrix.text.split("\n"), matrix.line) if line.strip()
    ]
    for position, (number, line) in enumerate(lines):
        name, cells = take_name(line)
        if traits.options().get("labels") == "no":
            name, cells = names[min(position, len(names) - 1)], line
        values = cells.replace(",", " ").replace("?", "0").split()
        is_counts = len(values) == len(trait_names) and all(
            re.fullmatch(r"[0-9]{1,5}", v) for v in values
        )
        if not is_counts or plain_name(name) not in rows:
            raise InputError(
                f"{place(path, number)}: found {quote(line.strip())} among the traits. Write a "
                f"sequence's name and its {len(trait_names)} counts."
            )
        counts[:, rows[plain_name(name)]] = list(map(int, values))
    where = place(path, matrix.line)
    if (uncounted := np.flatnonzero((counts < 0).any(axis=0))).size:
        raise InputError(f"{where}: the traits lack {quote(names[uncounted[0]])}. Add its counts.")
    if not 0 < counts.sum() <= limits.SEQUENCES:
        raise InputError(
            f"{where}: the traits count {counts.sum():,} sequences. An alignment may have 1 to "
            f"{limits.SEQUENCES:,}."
        )
    return dict(zip(trait_names, counts, strict=True))
