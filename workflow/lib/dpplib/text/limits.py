"""Sizes past which input is refused. docs/study-files.md has those that a user may meet."""

MEGABYTE = 2**20

ALIGNMENT_BYTES = 512 * MEGABYTE  # also after gunzip; a VCF is streamed, so it has no limit
TABLE_BYTES = 256 * MEGABYTE  # sheets and legacy configs
YAML_BYTES = 1 * MEGABYTE
YAML_VALUES = 200_000  # with aliases expanded
PAIRS = 1000
POPULATIONS = 200  # in a tree
LOCI_PER_PAIR = 1_000_000
ALIGNMENTS = 5_000_000
# The simulator packs a site's counts of the four bases into one integer, so each count must fit in
# 15 bits.
SEQUENCES = 10_000
SITES = 100_000_000
SURVEYED_SITES = 10**11
WINDOW = 1_000_000  # sites of a VCF in one locus
VCF_SAMPLES = SEQUENCES // 2
WORKBOOK_BYTES = 64 * MEGABYTE  # after unzipping
