"""Why a record or a site of a file is not used. Each value is the text that users see."""

from enum import StrEnum


class Loss(StrEnum):
    # Reasons to skip a record of a VCF.
    FAILED = "failed a filter"
    INDEL = "indels and structural variants"
    UNCALLED = "without genotypes"
    # Reasons to leave a site out while the file is read.
    MERGED = "merged with another SNP at the same position"
    OUTSIDE_MASK = "outside the mask"
    EXCLUDED_BY_FILE = "excluded by the file, or not DNA"
    IN_NO_CHARSET = "in no charset"
    UNEQUAL_LENGTHS = "in loci whose sequences differ in length"
    # Reasons to leave a site out of one pair's data, after the file is read.
    OTHER_LOCI = "in loci that the row does not name"
    UNUSABLE_LOCI = "in loci that lack a population"
    EXCLUDED_LOCI = "under exclude_loci"
    NO_CALL = "without a call in a population"
    INCOMPLETE = "with a gap or an ambiguity in some sequence"
