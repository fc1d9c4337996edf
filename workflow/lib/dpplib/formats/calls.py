"""How bases are coded. A call is a byte with one bit set for each base that a row has at a site.

A heterozygote such as R has two bits set, and a missing call is 0.
"""

import numpy as np

A, C, G, T, FOREIGN = 1, 2, 4, 8, 16  # FOREIGN marks a letter that is no IUPAC code.
NOT_DNA = 128  # This marks a symbol that is neither a letter nor a gap, such as a digit.

BASES = {"A": A, "C": C, "G": G, "T": T, "U": T}
TWO_BASE_CODES = {"R": A | G, "Y": C | T, "K": G | T, "M": A | C, "S": C | G, "W": A | T}
NO_CALL = "-?~NBDHV"  # B, D, H and V count as missing, as no diploid has three bases.
# Where a file counts the copies of an allele, its two alleles are held as A and C.
COUNTS_AS_BASES = {"haploid": str.maketrans("01", "AC"), "diploid": str.maketrans("012", "AMC")}


def _translation_table() -> bytes:
    letters = dict.fromkeys(map(chr, range(ord("A"), ord("Z") + 1)), FOREIGN)
    known = letters | BASES | TWO_BASE_CODES | dict.fromkeys(NO_CALL, 0)
    return bytes(
        known.get(chr(code).upper(), NOT_DNA) if code < 128 else NOT_DNA for code in range(256)
    )


_CALL_OF_LETTER = _translation_table()


def to_calls(letters: str) -> np.ndarray:
    """Turn letters of either case into calls, uint8 (letters,)."""
    return np.frombuffer(letters.encode("ascii", "replace").translate(_CALL_OF_LETTER), np.uint8)


def has_several(calls: np.ndarray) -> np.ndarray:
    """Whether each call shows more than one base."""
    return calls & (calls - np.uint8(1)) != 0


def bases_seen(calls: np.ndarray) -> np.ndarray:
    """Combine calls (rows, columns) into one call per column, with every base that any row has."""
    return np.bitwise_or.reduce(calls, axis=0)
