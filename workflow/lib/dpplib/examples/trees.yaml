# An example of taxa with more than two populations. The data are simulated, and truth.tsv says
# when each split really happened.
format: 1
name: Three taxa on four islands

alignments: 'data/*.vcf'     # one file for each taxon, which is named for it
callable_sites: 300000       # The files hold only SNPs, of so many sites surveyed.

populations:
  pattern: '_([^_]+)$'       # the end of a sample's name, as in gecko1_east

trees:
  gecko: '((east,north),(south,west));'   # Newick, or a file of it
  skink: auto                             # estimated from the data
  frog: auto

time_unit: years
mutation_rate_per_year: 5e-9              # per site

priors:
  time: exponential(mean=800000)          # of each event, in time_unit
  theta: gamma(shape=2, mean=0.003)       # 4 N mu per site
