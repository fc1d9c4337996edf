# An example dpplib study. Its data are simulated, and truth.tsv says when each pair really split.
# To make it yours, put your alignments in the sheet and your own knowledge in the priors.
format: 1
name: Five pairs across a strait

# A sheet (TSV or CSV) with a row for each alignment: FASTA, NEXUS, VCF, ipyrad and more.
# A glob works too, such as 'data/{pair}_{locus}.fasta'. Paths are relative to this file.
alignments: alignments.tsv

# Which population each sequence is from: here, the end of its name. Instead you can give
# `sheet: samples.tsv` (columns sample and population), or n1 in the sheet of alignments.
populations:
  pattern: '_(east|west)$'

time_unit: years        # or generations, substitutions (per site) or coalescent
mutation_rate: 1e-8     # per site and generation, at a locus whose rate is 1
generation_time: 2      # years. Either may be a distribution; or give mutation_rate_per_year alone

priors:
  expected_events: 3                     # of a Dirichlet process; see `dpplib prior`
  time: exponential(mean=2e6)            # of each event, in time_unit
  theta: gamma(shape=2, mean=0.003)      # 4 N mu per site of each population

# Each pair is averaged over histories of size and gene flow. If nothing can cross the barrier:
# histories:
#   gene_flow: [none]

# Priors to run beside the main one; name only what differs.
# other_priors:
#   older:
#     time: exponential(mean=5e6)

analysis:
  seed: 1
