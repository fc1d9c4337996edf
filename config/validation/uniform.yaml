# A model of the validation experiment of Oaks (2014), with its settings.
format: 1
name: Validation model uniform
alignments: layout.tsv

priors:
  events: uniform
  time: exponential(mean=2.88675134595)
  theta: exponential(mean=0.025)
  bottleneck: beta(1, 1)

analysis:
  method: rejection
  draws: 1_000_000
  accept: 1_000
  standardize: 100_000
  sorted: true
