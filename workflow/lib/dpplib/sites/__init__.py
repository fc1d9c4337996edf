"""From a file's calls to each pair's populations, loci and counts of bases.

Start with `measure.py`. For each row of the study, it counts the row's samples and loci of a file
into a `Tally`. `loci.py` turns a pair's tallies into its alignments, and `pair_summaries.py` turns
the alignments into its `PairData`. `ledger.py` accounts for what was left out on the way, and
`audit` checks what was read.
"""
