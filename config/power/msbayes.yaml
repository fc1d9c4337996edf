# A model of the power experiment of Oaks (2014), with its settings.
format: 1
name: Power model msbayes
alignments: ../philippines/alignments.tsv

priors:
  events: ushaped
  time: uniform(0, 10)
  theta: uniform(0, 0.05)
  theta_tying: msbayes
  bottleneck: uniform(0.01, 1)

analysis:
  method: rejection
  draws: 2_000_000
  accept: 1_000
  standardize: 100_000
  sorted: true
