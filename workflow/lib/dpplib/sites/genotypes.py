"""Decide whether a sequence is one gene copy or an unphased diploid, if the study doesn't say.

The evidence is the share of polymorphic sites that have a two-base IUPAC code, such as R or Y.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from dpplib.formats.calls import bases_seen, has_several
from dpplib.formats.matrix import DataFile, Genotypes
from dpplib.model.layout import LEAST_DIPLOID_PLOIDY
from dpplib.study_files.schema import Row

# In diploids, most sites that vary within a population have a heterozygote: 0.75 to 1 of them in
# real RADseq data. In haplotypes a two-base code is a poor read, and real mitochondrial data have
# one at up to 0.4 of those sites.
_LEAST_SHARE, _DOUBTFUL_SHARE = 0.6, 0.25
_BORDERLINE = 0.45, 0.75  # These shares lie between those of real haplotypes and real diploids.
_FEWEST_CODES = 2  # A single two-base code may be a poor read.
# A file with more polymorphic sites than this and no two-base code is read as haplotypes, even if
# its pair's other files are diploid.
_MOST_SITES_WITHOUT_CODES = 15


class Decision(NamedTuple):
    genotypes: Genotypes
    reason: str  # "" if the study states it


class Evidence(NamedTuple):
    polymorphic: int  # sites that vary within a population
    with_codes: int  # the polymorphic sites at which some row has a two-base code

    @property
    def share(self) -> float:
        return self.with_codes / max(self.polymorphic, 1)

    @property
    def is_doubtful(self) -> bool:
        """Whether there are too many codes for poor reads, but too few for heterozygotes."""
        return self.with_codes >= _FEWEST_CODES and _DOUBTFUL_SHARE <= self.share < _LEAST_SHARE


def weigh(first: np.ndarray, second: np.ndarray) -> Evidence:
    columns = np.flatnonzero(has_several(bases_seen(first)) | has_several(bases_seen(second)))
    has_code = has_several(np.vstack([first[:, columns], second[:, columns]])).any(axis=0)
    return Evidence(len(columns), int(has_code.sum()))


def pooled(parts: Iterable[Evidence]) -> Evidence:
    return Evidence(*map(sum, zip(Evidence(0, 0), *parts, strict=True)))


def with_like_pairs(of_pairs: Sequence[Evidence], formats: Sequence[str]) -> list[Evidence]:
    """Replace a borderline pair's evidence by the pooled evidence of pairs in the same format.

    Only pairs that may be diploid are pooled. They are probably from one pipeline, so chance alone
    must not make some be read as haploid and others as diploid.
    """
    least, clear = _BORDERLINE
    alike: dict[str, Evidence] = {}
    for evidence, kind in zip(of_pairs, formats, strict=True):
        if evidence.share >= least:
            alike[kind] = pooled([evidence, alike.get(kind, Evidence(0, 0))])
    return [
        alike[kind]
        if evidence.share >= least
        and (evidence.share < clear or evidence.with_codes < _FEWEST_CODES)
        else evidence
        for evidence, kind in zip(of_pairs, formats, strict=True)
    ]


def decide_beforehand(row: Row, data: DataFile, ploidy: float) -> Decision | None:
    """Decide whether samples are haploid or diploid; None if only the sequences can tell."""
    if data.genotypes:
        return Decision(data.genotypes, "")
    if row.genotypes in ("haploid", "diploid"):
        return Decision(row.genotypes, "")
    if ploidy < LEAST_DIPLOID_PLOIDY:
        return Decision("haploid", f"the ploidy is below {LEAST_DIPLOID_PLOIDY}")
    if data.is_genomic:
        return Decision("diploid", f"its format is {data.format}")
    return None


def decide(of_file: Evidence, of_pair: Evidence) -> Decision:
    """Decide whether a file's samples are haploid or diploid.

    The evidence of all the pair's files counts, because a short file may lack heterozygotes.
    """
    if of_pair.with_codes == 0:
        return Decision("haploid", "there is no two-base code")
    if of_pair.with_codes < _FEWEST_CODES or of_pair.share < _LEAST_SHARE:
        return Decision("haploid", "two-base codes are rare, and so count as missing calls")
    if shows_haplotypes(of_file):
        return Decision("haploid", "it has much variation but no two-base code")
    return Decision("diploid", "two-base codes are common at sites that vary within a population")


def shows_haplotypes(of_file: Evidence) -> bool:
    return of_file.with_codes == 0 and of_file.polymorphic > _MOST_SITES_WITHOUT_CODES
