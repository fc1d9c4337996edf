# The figures of each target, numbered as in Oaks (2014). The keys are those of dpplib's FigureSpec.

shared:
  models: &models [msbayes, ushaped, uniform, dpp]
  four_settings: &four_settings [0.2, 0.6, 1.0, 2.0]
  crossed: &crossed {analysis_model: *models, data_model: *models}
  philippines: &philippines
    [philippines_msbayes, philippines_uniform, philippines_dpp, philippines_dpp_inform, philippines_dpp_simple]
  calibration: &calibration
    kind: calibration
    table: calibration
    x: midpoint
    y: share_true
    lower: lower
    upper: upper
    beside: published
    name: dpplib, with 95% interval
    beside_name: published
    row_title: "under {analysis_model}"
    column_title: "{data_model} data"
    x_label: Estimated probability
    y_label: Share of data sets in which it is true
    panel_inches: [1.7, 1.6]
  accuracy: &accuracy
    kind: scatter
    table: points
    x: "true"
    y: estimate
    row_title: "under {analysis_model}"
    column_title: "{data_model} data"
    note: "RMSE {rmse:.2f}"
    panel_inches: [1.7, 1.7]
  dispersion: &dispersion {<<: *accuracy, x_label: True D_T, y_label: Estimated D_T}
  mean_time: &mean_time {<<: *accuracy, x_label: True mean time (4N generations), y_label: Estimated mean time}
  n_events: &n_events {<<: *accuracy, x_label: True number of events (jittered), y_label: Estimated number of events}
  power: &power
    kind: bars
    table: histograms
    x: x
    y: height
    value: width
    row_title: "under {analysis_model}"
    column_title: "{million_generations:g} M generations"
    y_label: Share of data sets
    panel_inches: [1.55, 1.3]
  mode: &mode {<<: *power, note: "mode is 1: {share:.3f}", x_label: Most probable number of events (the truth is 22)}
  p_one: &p_one {<<: *power, threshold: threshold, note: "BF > 10: {share:.3f}", x_label: Posterior probability of one event}
  p_low: &p_low {<<: *p_one, x_label: Posterior probability that D_T < 0.01}
  median: &median
    {<<: *power, threshold: threshold, note: "below 0.01: {share:.3f}", x_label: Posterior median of D_T, share_x: none}
  underestimates: &underestimates
    kind: scatter
    table: points
    x: true_dispersion
    y: median_dispersion
    row_title: "under {analysis_model}"
    column_title: "{million_generations:g} M generations"
    note: "too low: {frac_dt_under:.3f}"
    x_label: True D_T
    y_label: Posterior median of D_T
    share_x: col
    share_y: none
    panel_inches: [1.7, 1.5]
  probabilities: &probabilities
    kind: bars
    table: probabilities
    x: n_events
    y: probability
    beside: published
    name: dpplib
    beside_name: published
    note: "{note}"
    x_label: Number of divergence events
    y_label: Probability
    share_y: row
  top_models: &top_models
    kind: intervals
    table: top_models
    x: median
    y: n_pairs
    lower: hpd_lower
    upper: hpd_upper
    row_title: "#{rank}"
    note: "{model}: probability {posterior:.4f}"
    x_label: Time (4N generations), median and 95% HPD
    y_label: Pairs in the event
    share_y: none
    panel_inches: [4.8, 0.11]

validation:
  fig_1:
    <<: *calibration
    where: [{<<: *crossed, criterion: one_event, adjustment: none}]
    x_label: Estimated probability of one event
    caption: Calibration of the probability of one event. Below the line, it is overstated.
  fig_2:
    <<: *calibration
    where: [{<<: *crossed, criterion: low_dispersion, adjustment: none}]
    x_label: Estimated probability that D_T < 0.01
    caption: Calibration of the probability that D_T is below 0.01.
  fig_S1:
    <<: *dispersion
    where: [{<<: *crossed, quantity: dispersion, adjustment: none}]
    caption: True D_T against its posterior median.
  fig_S2:
    <<: *dispersion
    where: [{<<: *crossed, quantity: dispersion, adjustment: glm}]
    caption: True D_T against its GLM-adjusted mode.
  fig_S3:
    <<: *mean_time
    where: [{<<: *crossed, quantity: mean_time, adjustment: none}]
    caption: True mean time against its posterior median.
  fig_S4:
    <<: *mean_time
    where: [{<<: *crossed, quantity: mean_time, adjustment: glm}]
    caption: True mean time against its GLM-adjusted mode.
  fig_S5:
    <<: *n_events
    where: [{<<: *crossed, quantity: n_events, adjustment: none}]
    caption: True number of events against its posterior mode.
  fig_S6:
    <<: *n_events
    where: [{<<: *crossed, quantity: n_events, adjustment: glm}]
    caption: True number of events against its GLM-adjusted mode.
  fig_S7:
    <<: *calibration
    where: [{<<: *crossed, criterion: one_event, adjustment: glm}]
    x_label: GLM-adjusted probability of one event
    caption: Calibration of the GLM-adjusted probability of one event.
  fig_S8:
    <<: *calibration
    where: [{<<: *crossed, criterion: low_dispersion, adjustment: glm}]
    x_label: GLM-adjusted probability that D_T < 0.01
    caption: Calibration of the GLM-adjusted probability that D_T is below 0.01.
  fig_S9:
    <<: *accuracy
    where: [{analysis_model: dpp_ordered, adjustment: [none, glm], quantity: [n_events, dispersion, mean_time]}]
    row_title: "{adjustment}"
    column_title: "{quantity}"
    x_label: Truth
    y_label: Estimate
    share_x: col
    share_y: col
    panel_inches: [2.1, 2.0]
    caption: Accuracy of the ordered Dirichlet-process model on its own data.
  fig_S10:
    <<: *calibration
    where: [{analysis_model: dpp_ordered, adjustment: [none, glm], criterion: [one_event, low_dispersion]}]
    row_title: "{adjustment}"
    column_title: "{criterion}"
    panel_inches: [2.1, 2.0]
    caption: Calibration of the ordered Dirichlet-process model on its own data.

power_series:
  fig_3:
    <<: *mode
    where: [{series: msbayes, quantity: mode_n_events, tau_max: *four_settings}]
    caption: "Data from the msBayes model, at four spreads of the times: the most probable number of events."
  fig_4:
    <<: *median
    where: [{series: msbayes, quantity: median_dispersion, tau_max: *four_settings}]
    caption: "Data from the msBayes model, at four spreads of the times: the posterior median of D_T."
  fig_5:
    <<: *p_one
    where: [{series: msbayes, quantity: p_one_event, tau_max: *four_settings}]
    caption: "Data from the msBayes model, at four spreads of the times: the probability of one event; right of the line the Bayes factor is above 10."
  fig_6:
    <<: *p_low
    where: [{series: msbayes, quantity: p_low_dispersion, tau_max: *four_settings}]
    caption: "Data from the msBayes model, at four spreads of the times: the probability that D_T is below 0.01; right of the line the Bayes factor is above 10."
  fig_S11:
    <<: *underestimates
    where: [{series: exp}]
    caption: "Exponential times, otherwise as the DPP model: true D_T against its posterior median."
  fig_S12:
    <<: *underestimates
    where: [{series: uniform}]
    caption: "Uniform times, otherwise as the DPP model: true D_T against its posterior median."
  fig_S13:
    <<: *underestimates
    where: [{series: msbayes}]
    caption: "Data from the msBayes model: true D_T against its posterior median."
  fig_S14:
    <<: *mode
    where: [{series: msbayes, quantity: mode_n_events}]
    caption: "Data from the msBayes model: the most probable number of events."
  fig_S15:
    <<: *mode
    where: [{series: uniform, quantity: mode_n_events}]
    caption: "Uniform times, otherwise as the DPP model: the most probable number of events."
  fig_S16:
    <<: *mode
    where: [{series: exp, quantity: mode_n_events}]
    caption: "Exponential times, otherwise as the DPP model: the most probable number of events."
  fig_S17:
    <<: *p_one
    where: [{series: msbayes, quantity: p_one_event}]
    caption: "Data from the msBayes model: the probability of one event; right of the line the Bayes factor is above 10."
  fig_S18:
    <<: *p_one
    where: [{series: uniform, quantity: p_one_event}]
    caption: "Uniform times, otherwise as the DPP model: the probability of one event; right of the line the Bayes factor is above 10."
  fig_S19:
    <<: *p_one
    where: [{series: exp, quantity: p_one_event}]
    caption: "Exponential times, otherwise as the DPP model: the probability of one event; right of the line the Bayes factor is above 10."
  fig_S20:
    <<: *median
    where: [{series: msbayes, quantity: median_dispersion}]
    caption: "Data from the msBayes model: the posterior median of D_T."
  fig_S21:
    <<: *median
    where: [{series: uniform, quantity: median_dispersion}]
    caption: "Uniform times, otherwise as the DPP model: the posterior median of D_T."
  fig_S22:
    <<: *median
    where: [{series: exp, quantity: median_dispersion}]
    caption: "Exponential times, otherwise as the DPP model: the posterior median of D_T."
  fig_S23:
    <<: *p_low
    where: [{series: msbayes, quantity: p_low_dispersion}]
    caption: "Data from the msBayes model: the probability that D_T is below 0.01; right of the line the Bayes factor is above 10."
  fig_S24:
    <<: *p_low
    where: [{series: uniform, quantity: p_low_dispersion}]
    caption: "Uniform times, otherwise as the DPP model: the probability that D_T is below 0.01; right of the line the Bayes factor is above 10."
  fig_S25:
    <<: *p_low
    where: [{series: exp, quantity: p_low_dispersion}]
    caption: "Exponential times, otherwise as the DPP model: the probability that D_T is below 0.01; right of the line the Bayes factor is above 10."

empirical_philippines:
  fig_7:
    <<: *probabilities
    where: [{analysis: *philippines}]
    row_title: "{measure}"
    column_title: "{analysis}"
    panel_inches: [1.9, 1.9]
    caption: The 22 Philippine pairs under five models, with the median dispersion of times (D_T) and its 95% HPD interval.
  fig_8:
    <<: *probabilities
    where:
      - {analysis: [negros_panay_unordered, negros_panay_ordered], measure: posterior}
      - {analysis: negros_panay_ordered, measure: [prior, prior per unordered model, prior per ordered model]}
    row_title: "{analysis}\n{measure}"
    panel_inches: [3.8, 1.9]
    caption: The nine pairs of Negros and Panay, sorted (unordered) and not.
  fig_S26:
    <<: *top_models
    where: [{analysis: philippines_dpp}]
    caption: "The ten most probable unordered models under the DPP prior, with the time of each event."
  fig_S27:
    <<: *top_models
    where: [{analysis: philippines_dpp_inform}]
    caption: "The ten most probable unordered models under the informed DPP prior, with the time of each event."
  fig_S28:
    <<: *top_models
    where: [{analysis: philippines_dpp_simple}]
    caption: "The ten most probable unordered models under the simple DPP prior, with the time of each event."
  fig_S29:
    <<: *top_models
    where: [{analysis: philippines_uniform}]
    caption: "The ten most probable unordered models under the uniform prior, with the time of each event."
  fig_S30:
    <<: *top_models
    where: [{analysis: philippines_msbayes}]
    caption: "The ten most probable unordered models under the msBayes prior, with the time of each event."
  fig_S31:
    <<: *top_models
    where: [{analysis: negros_panay_unordered}]
    caption: "The ten most probable unordered models of Negros and Panay by sorted rejection, with the time of each event."
  fig_S32:
    <<: *top_models
    where: [{analysis: negros_panay_ordered}]
    caption: "The ten most probable unordered models of Negros and Panay by ordered rejection, with the time of each event."
  fig_S33:
    kind: intervals
    table: times
    where: [{analysis: negros_panay_ordered}]
    x: median
    y: pair
    lower: hpd_lower
    upper: hpd_upper
    beside: published
    name: dpplib
    beside_name: published median
    x_label: Time (4N generations), median and 95% HPD
    panel_inches: [3.8, 0.22]
    caption: The time of each pair of Negros and Panay, by ordered rejection.

method_comparison:
  methods_times:
    kind: scatter
    table: points
    where: [{method: ["rejection, ordered", factorized]}]
    x: "true"
    y: mean
    row_title: "{method}"
    column_title: "{study}"
    note: "RMSE {rmse:.3g}"
    x_label: True time of the first pair
    y_label: Posterior mean
    share_x: col
    share_y: col
    panel_inches: [2.2, 1.9]
    caption: Pair times by ordered rejection and by the factorized posterior, on the same data sets.
  methods_calibration:
    <<: *calibration
    where: [{criterion: [one_event, sharing], adjustment: none, method: ["rejection, ordered", factorized]}]
    x: mean_estimate
    beside: null
    row_title: "{study}"
    column_title: "{criterion}\n{method}"
    caption: Calibration of the probabilities of one event and of two pairs sharing an event.
  methods_philippines:
    <<: *probabilities
    where: [{analysis: *philippines, measure: [posterior, prior]}]
    name: factorized
    beside_name: published (sorted rejection)
    row_title: "{measure}"
    column_title: "{analysis}"
    caption: The factorized posterior of the Philippine pairs under the paper's five models.
  methods_philippine_times:
    kind: intervals
    table: times
    where: [{analysis: philippines_dpp}]
    x: median
    y: pair
    lower: hpd_lower
    upper: hpd_upper
    x_label: Time (4N generations), median and 95% HPD
    panel_inches: [3.8, 0.18]
    caption: The time of each Philippine pair, by the factorized posterior under the Dirichlet process.
