# A model of the power experiment of Oaks (2014), with its settings.
format: 1
name: Power model dpp
alignments: ../philippines/alignments.tsv

priors:
  events: dirichlet
  concentration: gamma(shape=1.5, scale=18.099702)
  time: exponential(mean=2.88675134595)
  theta: exponential(mean=0.025)
  bottleneck: beta(1, 1)

analysis:
  method: rejection
  draws: 2_000_000
  accept: 1_000
  standardize: 100_000
  sorted: true
