"""From a file's calls to each pair's populations, loci and counts of bases.

`measure.py` is the way in. It counts each row's share of a file into a `Tally`; `loci.py` turns a
pair's tallies into its alignments, and `pair_summaries.py` those into its `PairData`.
`ledger.py` accounts for what was left out on the way, and `audit` checks what was read.
"""
