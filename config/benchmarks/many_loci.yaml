# As short_loci.yaml, but the ancestor's theta is free of its descendants'. For `dpplib validate`.
format: 1
name: Three pairs, 200 loci
alignments:
  - {pair: pair1, n_loci: 200, n1: 10, n2: 10, length: 200, kappa: 1}
  - {pair: pair2, n_loci: 200, n1: 10, n2: 10, length: 200, kappa: 1}
  - {pair: pair3, n_loci: 200, n1: 10, n2: 10, length: 200, kappa: 1}
time_unit: substitutions

priors:
  events: dirichlet
  concentration: 1.414216
  time: gamma(shape=2, scale=0.025)
  theta: gamma(shape=5, scale=0.0016)
  locus_rates: false

analysis:
  curves: simulated  # they see the spread among loci, which tells a large ancestor from an old split
