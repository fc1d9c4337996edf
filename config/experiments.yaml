# The experiments of Oaks (2014), and our comparison of methods. Each model is an ordinary study,
# whose `analysis` section holds the paper's sizes; a scale overrides those.

data:
  study: philippines/dpp.yaml
  statistics: philippines/statistics.tsv  # stands in for the alignments
  checksums: philippines/sha256.tsv
  url: https://raw.githubusercontent.com/joaks1/msbayes-experiments/72fcf3c26f6d92bdcc39343372552f45d72d8f7f/empirical-analyses/sequences/philippines
  credit: |
    # Computed by `snakemake empirical_statistics` from the alignments of Oaks (2014), CC BY 4.0.
    # The sequences are those of Oaks et al., doi:10.5061/dryad.5s07m.

empirical_philippines:
  kind: empirical
  title: Did the Philippine vertebrates split together?
  about: >-
    22 pairs of populations on islands that were joined at low sea level, analysed by rejection
    under five models; and the nine pairs of Negros and Panay, under two.
  highlights: [philippines_msbayes, philippines_dpp, negros_panay_ordered]
  studies:
    philippines_msbayes: philippines/msbayes.yaml
    philippines_uniform: philippines/uniform.yaml
    philippines_dpp: philippines/dpp.yaml
    philippines_dpp_inform: philippines/dpp_inform.yaml
    philippines_dpp_simple: philippines/dpp_simple.yaml
    negros_panay_unordered: philippines/negros_panay_unordered.yaml
    negros_panay_ordered: philippines/negros_panay_ordered.yaml
  scales:
    paper: {}
    quick: {draws: 400_000, accept: 1000, standardize: 20_000, glm_grid: 1000}
    tiny: {draws: 3000, accept: 200, standardize: 1000, glm_grid: 100}

validation:
  kind: validation
  title: Can the probability of one event be believed?
  about: >-
    Data sets of eight pairs were simulated under each of four models, and each was analysed by
    rejection under all four. Were the estimates right as often as they claimed?
  crossed:
    msbayes: validation/msbayes.yaml
    ushaped: validation/ushaped.yaml
    uniform: validation/uniform.yaml
    dpp: validation/dpp.yaml
  alone:
    dpp_ordered: validation/dpp_ordered.yaml
  scales:
    paper: {replicates: 50_000}
    quick: {replicates: 2000, draws: 100_000, accept: 300, standardize: 10_000}
    tiny: {replicates: 40, draws: 2000, accept: 100, standardize: 1000, glm_grid: 100}

power_series:
  kind: power
  title: Are separate splits taken for one?
  about: >-
    Data sets of 22 pairs were simulated with a time of its own for every pair, spread over a short
    or a long period, and analysed by rejection under four models.
  models:
    msbayes: power/msbayes.yaml
    ushaped: power/ushaped.yaml
    uniform: power/uniform.yaml
    dpp: power/dpp.yaml
  # Every pair has a time of its own, from `time` stretched by tau_max; all else is as in `model`.
  series:
    msbayes: {model: msbayes, time: "uniform(0, 1)"}
    uniform: {model: dpp, time: "uniform(0, 1)"}
    exp: {model: dpp, time: "exponential(mean=0.28867513459481287)"}  # the same variance
  tau_max: [0.2, 0.4, 0.6, 0.8, 1.0, 2.0]
  mutation_rate: 1.0e-8  # only labels the figures
  scales:
    paper: {replicates: 1000}
    quick: {replicates: 100, draws: 100_000, accept: 300, standardize: 10_000}
    tiny: {replicates: 5, draws: 2000, accept: 150, standardize: 1000, glm_grid: 100}

comparison:
  kind: comparison
  title: dpplib beside Oaks (2014)
  experiments: [validation, power_series, empirical_philippines]

method_comparison:
  kind: methods
  title: Rejection beside the factorized posterior
  about: >-
    Both methods analysed the same simulated data sets, of three sampling designs. With many loci,
    likelihood curves had sequences of their own, from the same true times and thetas. The
    factorized posterior was then applied to the Philippine data.
  published: empirical_philippines
  studies:
    validation: {file: validation/dpp.yaml}
    philippines: {file: philippines/dpp.yaml}
    many_loci:
      file: benchmarks/many_loci.yaml
      settings: {draws: 200_000, accept: 200}
      likelihood: true  # also by likelihood curves
  analyses:
    philippines_msbayes: philippines/msbayes.yaml
    philippines_uniform: philippines/uniform.yaml
    philippines_dpp: philippines/dpp.yaml
    philippines_dpp_inform: philippines/dpp_inform.yaml
    philippines_dpp_simple: philippines/dpp_simple.yaml
    negros_panay_ordered: philippines/negros_panay_ordered.yaml
  scales:
    paper: {replicates: 2000}
    quick: {replicates: 200, draws: 50_000, accept: 200, pair_draws: 30_000}
    tiny: {replicates: 10, draws: 1000, accept: 150, pair_draws: 1000}
