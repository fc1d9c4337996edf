# The paper's 22 pairs, analysed from their sequences as `dpplib run` does by default. Copy this
# file and alignments.tsv into the folder of the alignments, as the README shows.
format: 1
name: Philippine vertebrates
alignments: alignments.tsv
genotypes: haploid

priors:
  events: dirichlet
  concentration: gamma(shape=1.5, scale=18.099702)
  time: exponential(mean=10)
  theta: exponential(mean=0.005)
