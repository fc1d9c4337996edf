# The paper's 22 pairs and priors, analysed from their summary statistics. The README shows this.
format: 1
name: Philippine vertebrates
alignments: alignments.tsv
observed: statistics.tsv
genotypes: haploid
missing: drop_columns

priors:
  events: dirichlet
  concentration: gamma(shape=1.5, scale=18.099702)
  time: exponential(mean=10)
  theta: exponential(mean=0.005)
  bottleneck: beta(5, 1)
