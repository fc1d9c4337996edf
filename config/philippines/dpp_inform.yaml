# An empirical analysis of Oaks (2014), with its settings.
format: 1
name: Philippine vertebrates, younger times
alignments: alignments.tsv
observed: statistics.tsv
genotypes: haploid
missing: drop_columns

priors:
  events: dirichlet
  concentration: gamma(shape=1.5, scale=18.099702)
  time: exponential(mean=6)
  theta: exponential(mean=0.005)
  bottleneck: beta(5, 1)

analysis:
  method: rejection
  draws: 20_000_000
  accept: 10_000
  standardize: 200_000
  sorted: true
  glm_grid: 10_000
