# Each statistic's spread over the first prior draws. The other stages reuse this rule's wiring.
rule measure_scales:
    input:
        unpack(step_inputs),
    output:
        RESULT,
    log:
        LOG,
    wildcard_constraints:
        step=steps_of("measure_scales"),
    conda:
        "../../envs/dpplib.yaml"
    threads: 1
    resources:
        mem_mb=step_memory,
        runtime=step_minutes,
    shell:
        '"$DPPLIB_PYTHON" -m dpplib.cli.job {output:q} 2> {log:q}'


# Simulate a shard of prior draws, and keep those nearest to the observed statistics.
use rule measure_scales as screen_shard with:
    wildcard_constraints:
        step=steps_of("screen_shard"),


# Merge one prior's shards.
use rule measure_scales as accept_draws with:
    wildcard_constraints:
        step=steps_of("accept_draws"),


# Average over priors, and add the GLM adjustment.
use rule measure_scales as adjust_posterior with:
    wildcard_constraints:
        step=steps_of("adjust_posterior"),


# A shard of the stored table that simulated data sets are compared with.
use rule measure_scales as simulate_table with:
    wildcard_constraints:
        step=steps_of("simulate_table"),


# Rejection and GLM adjustment for a batch of simulated data sets.
use rule measure_scales as reject_replicates with:
    wildcard_constraints:
        step=steps_of("reject_replicates"),
