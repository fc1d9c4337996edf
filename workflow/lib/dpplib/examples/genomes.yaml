# An example of genomic data. They are simulated, and truth.tsv says what really happened.
# To make it yours, put your files in the sheet and your own knowledge in the priors.
format: 1
name: Three pairs and a population, from RADseq

# A row for each VCF. These hold only SNPs, so callable_sites says how many sites were surveyed.
# The last row is no pair, but one population whose size changed.
alignments: alignments.tsv

populations:
  sheet: samples.tsv    # the columns sample and population

time_unit: years
mutation_rate: 1e-8     # per site and generation
generation_time: 2      # years

priors:
  expected_events: 2.5                            # of a Dirichlet process; see `dpplib prior`
  time: exponential(mean=400000)                  # of each event, in time_unit
  theta: gamma(shape=2, mean=0.004)               # 4 N mu per site of each population today
  ancestral_theta_ratio: gamma(shape=2, mean=1)   # the ancestor's theta over today's
  # rate: gamma(shape=50, mean=1)                 # if the pairs' mutation rates may differ

analysis:
  seed: 1
