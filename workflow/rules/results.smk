# Prior draws to hold the observed statistics against.
use rule measure_scales as simulate_predictive with:
    wildcard_constraints:
        step=steps_of("simulate_predictive"),


# A study's tables, figures and report.
use rule measure_scales as write_results with:
    wildcard_constraints:
        step=steps_of("write_results"),


# The tables, figures and report of `dpplib validate`.
use rule measure_scales as write_validation with:
    wildcard_constraints:
        step=steps_of("write_validation"),
