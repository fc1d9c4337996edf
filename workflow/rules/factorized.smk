# Simulate one pair's layout, and learn its likelihood over time.
use rule measure_scales as learn_curves with:
    wildcard_constraints:
        step=steps_of("learn_curves"),


# The posterior over partitions and times.
use rule measure_scales as combine_curves with:
    wildcard_constraints:
        step=steps_of("combine_curves"),


# The same for a batch of simulated data sets.
use rule measure_scales as factorize_replicates with:
    wildcard_constraints:
        step=steps_of("factorize_replicates"),
