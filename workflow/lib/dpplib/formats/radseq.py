"""RADseq loci as ipyrad (.loci, .alleles) and Stacks (populations.samples.fa) write them."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, repeat
from pathlib import Path

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.calls import FOREIGN, to_calls
from dpplib.formats.losses import Loss
from dpplib.formats.matrix import Account, DataFile, Matrix, check_locus_count, not_dna
from dpplib.text import limits
from dpplib.text.reading import Reading, place, quote

STACKS = "Stacks"

Locus = dict[str, str]  # The sequences of one locus, by their names.

_END_OF_LOCUS = re.compile(r"\n[ \t]*//(.*)")
_STACKS_NAME = re.compile(
    r">(CLocus_\d+)_(Sample_\d+)_Locus_\d+_Allele_(\d+)(?:\s*\[([^];]*)[^]]*\])?\s*", re.IGNORECASE
)
_CELLS_AT_ONCE = 20_000_000  # Calls per matrix. More take more memory, and fewer more overhead.


def is_ipyrad(text: str) -> bool:
    """Whether the first locus ends in a line such as `//   *  |0|`, as ipyrad writes."""
    return bool(re.search(r"\n[ \t]*//.*\|", text[:5_000_000]))


def is_stacks(start: str) -> bool:
    return bool(re.match(r"(#.*\n\s*)*>CLocus_\d+_Sample_", start, re.IGNORECASE))


def read_ipyrad(reading: Reading, path: Path, text: str) -> DataFile:
    *parts, rest = _END_OF_LOCUS.split(text)
    check_locus_count(path, len(parts) // 2)
    if rest.strip():
        line = text.count("\n", 0, len(text) - len(rest.lstrip())) + 1
        raise InputError(
            f"{place(path, line)}: the last locus has no closing // line. "
            "Check that the file is whole."
        )
    loci: dict[str, Locus] = {}
    line = 1
    for block, ending in zip(parts[::2], parts[1::2], strict=True):
        name = ending.partition("|")[2].partition("|")[0].partition(":")[0].strip()
        if not name or name in loci:  # as in files that were joined
            name = f"{name}#{len(loci) + 1}"
        words = block.split()
        loci[name] = locus = dict(zip(words[::2], words[1::2], strict=False))
        n_lines = block.count("\n")
        if len(words) != 2 * len(locus) or len(locus) < n_lines:
            _check_rows(reading, path, line, block)
        line += n_lines + 1
    names = _sequence_names(path, loci)
    alleles = {name[:-1] + "0" for name in names if name.endswith("_1")}
    is_phased = alleles == {name for name in names if not name.endswith("_1")}
    widths, account = _widths(reading, path, loci)
    return DataFile(
        "ipyrad .alleles" if is_phased else "ipyrad .loci",
        _matrices(
            path, text, loci, widths, names, [_sample_name(name, is_phased) for name in names]
        ),
        account=account,
        is_genomic=True,
        numbered_loci=True,
        two_rows_a_sample=is_phased,
    )


def _sample_name(name: str, is_phased: bool) -> str:
    """Strip a sequence's name of the > that pyRAD puts first, and of _0 or _1 if it is phased."""
    return name.removeprefix(">")[: -len("_0") if is_phased else None]


def _check_rows(reading: Reading, path: Path, first_line: int, block: str) -> None:
    """Refuse a line of a locus that is not a name and a sequence, and warn of repeated names."""
    seen = set()
    for number, line in enumerate(block.split("\n"), start=first_line):
        words = line.split()
        if words and len(words) != 2:
            raise InputError(
                f"{place(path, number)}: found {quote(line)}, which is not a name and a sequence. "
                "Use the file as ipyrad wrote it."
            )
        if words and words[0] in seen:
            text = f"{quote(words[0])} stands twice in one locus; the last is used."
            reading.warn("repeated names", f"{place(path, number)}: {text}")
        seen.update(words[:1])


def read_stacks(reading: Reading, path: Path, text: str) -> DataFile:
    loci: dict[str, Locus] = {}
    for header, sequence in _stacks_records(path, text):
        locus, sample, allele, name = header.groups()
        rows, row = loci.setdefault(locus, {}), f"{(name or sample).strip()}_{allele}"
        if row in rows:
            reading.warn(
                "repeated names", f"{path}: {header[0].strip()} stands twice; the last is used."
            )
        rows[row] = sequence
    check_locus_count(path, len(loci))
    samples = dict.fromkeys(name.rpartition("_")[0] for name in _sequence_names(path, loci))
    for name, rows in loci.items():
        _two_alleles_each(reading, f"{path} ({name})", rows)
    rows_wanted = [f"{sample}_{allele}" for sample in samples for allele in "01"]
    row_names = [sample for sample in samples for _ in "01"]
    widths, account = _widths(reading, path, loci)
    return DataFile(
        STACKS,
        _matrices(path, text, loci, widths, rows_wanted, row_names),
        account=account,
        is_genomic=True,
        numbered_loci=True,
        two_rows_a_sample=True,
    )


def _stacks_records(path: Path, text: str) -> Iterator[tuple[re.Match[str], str]]:
    comments, *records = re.split(r"(?m)^[ \t]*(?=>)", text)
    line = comments.count("\n") + 1
    for record in records:
        title, _, sequence = record.partition("\n")
        if not (header := _STACKS_NAME.fullmatch(title)) or not sequence.strip():
            raise InputError(
                f"{place(path, line)}: found {quote(title)}, which is not a Stacks name above a "
                "sequence. Use populations.samples.fa as Stacks wrote it."
            )
        yield header, "".join(sequence.split())
        line += record.count("\n")


def _two_alleles_each(reading: Reading, where: str, rows: Locus) -> None:
    """Give each sample two alleles, since Stacks 1 writes a homozygote's sequence only once.

    This changes `rows`. A sample with a third allele loses its calls at this locus.
    """
    for row in list(rows):
        sample, _, allele = row.rpartition("_")
        if allele == "0" and row in rows:
            rows.setdefault(f"{sample}_1", rows[row])
        elif allele not in ("0", "1"):
            reading.warn(
                "third alleles", f"{where}: {sample} has three alleles, and is left out here."
            )
            for other in "01":
                rows.pop(f"{sample}_{other}", None)


def _sequence_names(path: Path, loci: dict[str, Locus]) -> list[str]:
    names = sorted(set(chain.from_iterable(loci.values())))
    if not 0 < len(names) <= limits.SEQUENCES:
        raise InputError(
            f"{path}: found {len(names):,} sample names; the limit is {limits.SEQUENCES:,}. "
            "Check that this is the right file."
        )
    return names


def _widths(reading: Reading, path: Path, loci: dict[str, Locus]) -> tuple[dict[str, int], Account]:
    """Return the length of each aligned locus, and an account of the sites in the other loci."""
    widths, account = {}, Account()
    for name, locus in loci.items():
        lengths = set(map(len, locus.values()))
        if len(lengths) == 1:
            widths[name] = lengths.pop()
            continue
        fault = "its sequences differ in length" if lengths else "it has no sequence"
        reading.warn("loci left out", f"{path} ({name}): {fault}. The locus is left out.")
        account.sites_lost[Loss.UNEQUAL_LENGTHS] += max(lengths, default=0)
    return widths, account


def _matrices(
    path: Path,
    text: str,
    loci: dict[str, Locus],
    widths: dict[str, int],
    rows: Sequence[str],
    row_names: list[str],
) -> Iterator[Matrix]:
    """Yield the loci in matrices of about _CELLS_AT_ONCE calls, with rows for every sample.

    `rows` has each row's name as a key of the loci, and `row_names` its name in the matrix.
    """
    waiting: dict[str, int] = {}
    columns = 0
    for name, width in widths.items():
        waiting[name] = width
        columns += width
        if columns * len(rows) > _CELLS_AT_ONCE:
            yield _side_by_side(path, text, loci, waiting, rows, row_names)
            waiting, columns = {}, 0
    if waiting:
        yield _side_by_side(path, text, loci, waiting, rows, row_names)


def _side_by_side(
    path: Path,
    text: str,
    loci: dict[str, Locus],
    widths: dict[str, int],
    rows: Sequence[str],
    row_names: list[str],
) -> Matrix:
    if sum(widths.values()) * len(rows) > limits.ALIGNMENT_BYTES:
        raise InputError(f"{path}: a locus is past the limit for an alignment. Check the file.")
    absent = {width: "?" * width for width in set(widths.values())}
    by_name, fillers = [loci[name] for name in widths], [absent[width] for width in widths.values()]
    calls = np.empty((len(rows), sum(widths.values())), np.uint8)
    for row, name in zip(calls, rows, strict=True):
        sequences = list(map(dict.get, by_name, repeat(name), fillers))
        letters = "".join(sequences)
        row[:] = to_calls(letters)
        if row.max() >= FOREIGN or not letters.isascii():
            raise _first_bad_letter(path, text, name, sequences)
    starts = np.cumsum([0, *widths.values()])[:-1]
    return Matrix(row_names, calls, list(widths), starts)


def _first_bad_letter(path: Path, text: str, name: str, sequences: list[str]) -> InputError:
    for sequence in sequences:
        for letter, call in zip(sequence, to_calls(sequence), strict=True):
            if call >= FOREIGN or not letter.isascii():
                line = text.count("\n", 0, max(text.find(sequence), 0)) + 1
                return not_dna(place(path, line, name), letter)
    raise AssertionError("there is a bad letter")
