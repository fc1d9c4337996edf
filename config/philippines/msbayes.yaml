# An empirical analysis of Oaks (2014), with its settings.
format: 1
name: Philippine vertebrates, msBayes priors
alignments: alignments.tsv
observed: statistics.tsv
genotypes: haploid
missing: drop_columns

priors:
  events: ushaped
  time: uniform(0, 34.64102)
  theta: uniform(0, 0.01)
  theta_tying: msbayes
  bottleneck: uniform(0.01, 1)

analysis:
  method: rejection
  draws: 20_000_000
  accept: 10_000
  standardize: 200_000
  sorted: true
  glm_grid: 10_000
