# Tables of the empirical analyses.
use rule measure_scales as summarise_analyses with:
    wildcard_constraints:
        step=steps_of("summarise_analyses"),


# Calibration and accuracy of every crossing of models.
use rule measure_scales as summarise_validation with:
    wildcard_constraints:
        step=steps_of("summarise_validation"),


# Power in every series, setting and model.
use rule measure_scales as summarise_power with:
    wildcard_constraints:
        step=steps_of("summarise_power"),


# Rejection beside the factorized posterior.
use rule measure_scales as compare_methods with:
    wildcard_constraints:
        step=steps_of("compare_methods"),


# A few of an experiment's figures.
use rule measure_scales as draw_figures with:
    wildcard_constraints:
        step=steps_of("draw_figures"),


# All of an experiment's files.
use rule measure_scales as pack_experiment with:
    wildcard_constraints:
        step=steps_of("pack_experiment"),


# The table and page of our values beside the published ones.
use rule measure_scales as compare_with_published with:
    wildcard_constraints:
        step=steps_of("compare_with_published"),
