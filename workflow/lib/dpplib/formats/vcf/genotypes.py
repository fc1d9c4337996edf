"""Read the samples' columns of a VCF: alleles, doubtful calls and lengths of reference blocks."""

import re
from typing import NamedTuple

import numpy as np

from dpplib.formats.vcf.fields import Fields, Records
from dpplib.formats.vcf.header import FORMAT, as_name
from dpplib.text.reading import quote

NO_CALL = -1

_NO_ALLELE = -2  # This marks a byte that is neither a digit nor ".".
_ALLELE_OF_BYTE = np.full(256, _NO_ALLELE, np.int16)
_ALLELE_OF_BYTE[list(b"0123456789.")] = [*range(10), NO_CALL]
_ZERO, _SLASH, _BAR = b"0/|"
_DEPTHS, _QUALITIES = (b"DP", b"MIN_DP"), (b"GQ", b"RGQ")
_GENOTYPE = re.compile(rb"[/|]?((\d{1,4}|\.)([/|](\d{1,4}|\.))*)")


class Genotypes(NamedTuple):
    # (records, samples, 2): allele numbers, with 0 for REF. A haploid's second allele is NO_CALL.
    alleles: np.ndarray
    # (records, samples): the sites in a reference block, positive only where LEN gives them. It is
    # None if no record has LEN.
    lengths: np.ndarray | None
    # (records,): whether the record was wanted and has GT, or is called from its depths.
    are_called: np.ndarray
    have_likelihoods: bool


def read_genotypes(records: Records, wanted: np.ndarray, are_constant: np.ndarray) -> Genotypes:
    """Read the genotypes of the `wanted` records, and leave the others without calls.

    `wanted` and `are_constant` are bool (records,). A constant record names no ALT allele, so if it
    lacks GT, its samples are called as the reference where they have reads.
    """
    formats, of_records = records.distinct(FORMAT)
    shape = len(records), records.n_samples
    alleles, are_called = np.full((*shape, 2), NO_CALL, np.int16), np.zeros(len(records), bool)
    keys_of_formats = [text.upper().split(b":") for text in formats]
    lengths = np.zeros(shape, int) if any(b"LEN" in keys for keys in keys_of_formats) else None
    for number, keys in enumerate(keys_of_formats):
        rows = np.flatnonzero((of_records == number) & wanted)
        if b"GT" in keys and len(rows):
            alleles[rows], are_called[rows] = _trusted_alleles(records, rows, keys), True
        if lengths is not None and b"LEN" in keys:
            lengths[rows] = records.integers(records.of_samples(rows, keys.index(b"LEN")))
    for number, keys in enumerate(keys_of_formats):
        rows = np.flatnonzero((of_records == number) & wanted & are_constant)
        if b"GT" not in keys and not set(keys).isdisjoint(_DEPTHS) and len(rows):
            alleles[rows] = _references_by_depth(records, rows, keys, _are_haploid(alleles))
            are_called[rows] = True
    likelihoods = any({b"GL", b"PL", b"GP"} & set(keys) for keys in keys_of_formats)
    return Genotypes(alleles, lengths, are_called, likelihoods)


def _trusted_alleles(records: Records, rows: np.ndarray, keys: list[bytes]) -> np.ndarray:
    if (too_many := records.n_values(rows) > len(keys)).any():
        raise records.error(
            rows[too_many.argmax()],
            "this record can't be read: a sample has more values than FORMAT lists. Make the file "
            "again.",
        )
    alleles = _alleles(records, rows, records.of_samples(rows, keys.index(b"GT")))
    return _without_doubtful(records, rows, keys, alleles)


def _are_haploid(alleles: np.ndarray) -> np.ndarray:
    """Whether each sample has calls, but never a second allele."""
    has_first, has_second = (alleles != NO_CALL).any(axis=0).T
    return has_first & ~has_second


def _references_by_depth(
    records: Records, rows: np.ndarray, keys: list[bytes], are_haploid: np.ndarray
) -> np.ndarray:
    """Call the reference in each sample that has reads, as freebayes's blocks have no GT."""
    depths = records.of_samples(rows, next(keys.index(key) for key in _DEPTHS if key in keys))
    alleles = np.zeros((len(rows), records.n_samples, 2), np.int16)
    alleles[:, are_haploid, 1] = NO_CALL
    alleles[(depths.lengths == 0) | records.equal(depths, b".")] = NO_CALL
    return _without_doubtful(records, rows, keys, alleles)


def _without_doubtful(
    records: Records, rows: np.ndarray, keys: list[bytes], alleles: np.ndarray
) -> np.ndarray:
    """Set the calls that can't be trusted to NO_CALL, in `alleles` itself.

    These are calls that failed the sample's filter (FT), calls with a depth of 0, and reference
    calls with a quality of 0. Callers may write 0/0 where they have no reads or no confidence.
    """
    for key in set(_DEPTHS).intersection(keys):
        alleles[_are_zero(records, records.of_samples(rows, keys.index(key)))] = NO_CALL
    for key in set(_QUALITIES).intersection(keys):
        is_unsure = _are_zero(records, records.of_samples(rows, keys.index(key)))
        alleles[is_unsure] = _without_reference_calls(alleles[is_unsure])
    if b"FT" in keys:
        verdicts = records.of_samples(rows, keys.index(b"FT"))
        passed = records.equal(verdicts, b"PASS") | records.equal(verdicts, b"pass")
        alleles[~(passed | records.equal(verdicts, b".") | (verdicts.lengths == 0))] = NO_CALL
    return alleles


def _without_reference_calls(genotypes: np.ndarray) -> np.ndarray:
    """Replace each genotype that has no ALT allele by NO_CALL."""
    return np.where(genotypes.max(axis=-1, keepdims=True) > 0, genotypes, NO_CALL)


def _are_zero(records: Records, fields: Fields) -> np.ndarray:
    are_zero = (records.bytes.take(fields.starts) == _ZERO) & (fields.lengths > 0)
    longer = are_zero & (fields.lengths > 1)
    texts = records.texts(Fields(fields.starts[longer], fields.lengths[longer]))
    are_zero[longer] = [not text.strip(b"0.") for text in texts]
    return are_zero


def _alleles(records: Records, rows: np.ndarray, fields: Fields) -> np.ndarray:
    """Turn the GT `fields` into allele numbers, (rows, samples, 2).

    Genotypes whose alleles have one digit are read all at once, and any others one by one.
    """
    # Since VCF 4.4, a phase mark may also stand before the first allele.
    has_mark = _is_phase_mark(records.bytes.take(fields.starts))
    starts, lengths = fields.starts + has_mark, fields.lengths - has_mark
    first, between, second = (records.bytes[offset:].take(starts) for offset in range(3))
    alleles = _ALLELE_OF_BYTE.take(np.stack([first, second], axis=-1))
    alleles[lengths == 1, 1] = NO_CALL
    is_plain = ((lengths == 3) & _is_phase_mark(between)) | (lengths == 1)
    others = ~is_plain | (alleles[..., 0] == _NO_ALLELE) | (alleles[..., 1] == _NO_ALLELE)
    texts = records.texts(Fields(fields.starts[others], fields.lengths[others]))
    for row, sample, text in zip(*np.nonzero(others), texts, strict=True):
        alleles[row, sample] = _one_genotype(records, rows[row], text or b".")
    return alleles


def _is_phase_mark(characters: np.ndarray) -> np.ndarray:
    return (characters == _SLASH) | (characters == _BAR)


def _one_genotype(records: Records, row: int, text: bytes) -> list[int]:
    if not (found := _GENOTYPE.fullmatch(text)):
        raise records.error(
            row,
            f"this record can't be read: {quote(as_name(text))} is no genotype. Write one as 0/1, "
            "and a missing one as ./. instead.",
        )
    alleles = [NO_CALL if part == b"." else int(part) for part in re.split(rb"[/|]", found[1])]
    if set(alleles) == {NO_CALL}:
        return [NO_CALL, NO_CALL]
    if len(alleles) > 2:
        raise records.error(
            row, f"found a genotype of {len(alleles)} alleles. dpplib reads haploids and diploids."
        )
    return [*alleles, NO_CALL][:2]
