"""NEXUS: a DATA or CHARACTERS block, interleaved or not, whose charsets are the loci."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from dpplib.data import limits
from dpplib.data.formats.locus import Locus, Record, make_locus
from dpplib.data.reading import place, quote
from dpplib.errors import InputError

_QUOTED = r"(?<!\w)'(?:[^'\n]|'')*'"
_WORD = re.compile(rf"""\s*({_QUOTED}|"[^"]*"|[^\s=]+)""")
_RANGE = re.compile(r"(\d{1,12})(?:-(\d{1,12}|\.))?(?:\\([1-9]\d{0,8}))?")
_SEVERAL_STATES = re.compile(r"[{(]([^{}()]*)[})]")
_CODES = {"AG": "R", "CT": "Y", "GT": "K", "AC": "M", "CG": "S", "AT": "W"}

Command = tuple[int, str]  # the line on which its text starts, and that text


def read_nexus(path: Path, text: str) -> list[Locus]:
    options: dict[str, str] = {}
    matrices: list[Command] = []
    charsets: list[Command] = []
    for word, (line, rest) in _commands(path, text):
        if word in ("dimensions", "format") and not matrices:
            options |= _options(rest)
            if options.get("datatype", "dna") not in ("dna", "rna", "nucleotide"):
                raise InputError(
                    f"{place(path, line)}: the data type is {quote(options['datatype'])}, so this "
                    "is not DNA. dpplib needs aligned nucleotides, constant sites included."
                )
        elif word == "matrix":
            matrices.append((line, rest))
        elif word == "charset":
            charsets.append((line, rest))
    if len(matrices) != 1 or "transpose" in options:
        raise InputError(
            f"{path}: found {len(matrices)} matrices. Save the alignment as one MATRIX that ends "
            "in a semicolon, with a row for each sequence and a charset for each locus."
        )
    whole = _read_matrix(path, *matrices[0], options)
    return _split_loci(path, whole, charsets) if charsets else [whole]


def _without_comments(path: Path, text: str) -> str:
    parts, depth, position = [], 0, 0
    outside, inside = re.compile(rf"{_QUOTED}|\["), re.compile(r"[\[\]]")
    while "[" in text and (token := (inside if depth else outside).search(text, position)):
        passed = text[position : token.end()]
        parts.append("\n" * passed.count("\n") if depth else passed.removesuffix("["))
        depth += {"[": 1, "]": -1}.get(token[0], 0)
        position = token.end()
    if depth:
        line = text.count("\n", 0, position) + 1
        raise InputError(f"{place(path, line)}: a comment is never closed. Add its ].")
    return "".join(parts) + text[position:]


def _commands(path: Path, text: str) -> Iterator[tuple[str, Command]]:
    text = _without_comments(path, text)
    line, start = 1, 0
    for token in re.finditer(rf"{_QUOTED}|;" if "'" in text else ";", text):
        if token[0] == ";":
            if word := _WORD.match(text, start, token.start()):
                first_line = line + text.count("\n", start, word.end())
                yield word[1].lower(), (first_line, text[word.end() : token.start()])
            line, start = line + text.count("\n", start, token.end()), token.end()


def _options(text: str) -> dict[str, str]:
    found = re.findall(r"""(\w+)(?:\s*=\s*("[^"]*"|\S+))?""", text.lower())
    return {name: value.strip("\"'") for name, value in found}


def _take_name(text: str) -> tuple[str, str]:
    word = _WORD.match(text)
    if word is None:
        return "", text
    name = word[1][1:-1].replace("''", "'") if word[1][0] in "'\"" else word[1]
    return name, text[word.end() :]


def _read_matrix(path: Path, first_line: int, text: str, options: dict[str, str]) -> Locus:
    count, length = (_size(options, key) for key in ("ntax", "nchar"))
    interleaved = options.get("interleave", "no") not in ("no", "false")
    symbols = (options.get("missing", "")[:1] + options.get("gap", "")[:1]).strip("?-")
    absent = str.maketrans(dict.fromkeys(symbols + symbols.upper(), "?"))
    records: dict[str, Record] = {}
    record, sites = None, 0
    for number, line in enumerate(text.split("\n"), start=first_line):
        if not line.strip():
            continue
        if record is None or interleaved or sites >= length:
            name, line = _take_name(line)
            if name in records and not interleaved:
                raise InputError(
                    f"{place(path, number)}: {quote(name)} has a second row. "
                    "Rename it, or add INTERLEAVE to the FORMAT line."
                )
            record, sites = records.setdefault(name, Record(name, number, [])), 0
        record.parts.append(_SEVERAL_STATES.sub(_code, "".join(line.split())).translate(absent))
        sites += len(record.parts[-1])
    for record in records.values():
        if length and (sites := sum(map(len, record.parts))) != length:
            raise InputError(
                f"{place(path, record.line, record.name)}: found {sites} sites, but NCHAR is "
                f"{length}. Correct the row or NCHAR; a name with spaces needs quotes."
            )
    if count and count != len(records):
        raise InputError(
            f"{place(path, first_line)}: the matrix has {len(records)} sequences, but NTAX is "
            f"{count}. Correct NTAX, or check that the file is whole."
        )
    return make_locus(path, list(records.values()), match=options.get("matchchar", "")[:1] or ".")


def _size(options: dict[str, str], key: str) -> int:
    return int(options[key]) if re.fullmatch(r"\d{1,12}", options.get(key, "")) else 0


def _code(states: re.Match[str]) -> str:
    return _CODES.get("".join(sorted(states[1].upper().replace(",", ""))), "N")


def _split_loci(path: Path, whole: Locus, charsets: list[Command]) -> list[Locus]:
    if len(charsets) > limits.LOCI_PER_PAIR:
        raise InputError(
            f"{path}: more than {limits.LOCI_PER_PAIR:,} charsets, the limit. Use fewer loci."
        )
    taken = np.zeros(whole.letters.shape[1], bool)
    loci = []
    for line, text in charsets:
        name, ranges = _take_name(text.lstrip("* \t\n"))
        where = place(path, line, name)
        columns = _columns(where, ranges.partition("=")[2], len(taken))
        if taken[columns].any():
            raise InputError(
                f"{where}: this charset overlaps an earlier one. Charsets are read as independent "
                "loci, so keep one for each locus and remove the others."
            )
        taken[columns] = True
        loci.append(replace(whole, name=name, letters=whole.letters[:, columns]))
    return loci


def _columns(where: str, text: str, width: int) -> np.ndarray:
    columns = []
    for word in re.sub(r"\s*([-\\])\s*", r"\1", text).replace(",", " ").split() or [""]:
        span = _RANGE.fullmatch(word)
        first = int(span[1]) if span else 0
        last = 0 if not span else width if span[2] == "." else int(span[2] or first)
        if not span or not 1 <= first <= last <= width:
            raise InputError(f"{where}: found {quote(word)}. Write ranges within 1-{width}.")
        if span[3] and int(span[3]) > 1:
            raise InputError(
                f"{where}: {word} picks a codon position, but charsets are read as independent "
                "loci. Keep one charset for each whole locus."
            )
        columns.append(np.arange(first - 1, last))
        if sum(map(len, columns)) > width:
            raise InputError(f"{where}: the ranges overlap. Name each site once.")
    return np.unique(np.concatenate(columns))
