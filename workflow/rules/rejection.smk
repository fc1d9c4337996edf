# The paper's method: rejection of prior draws, then the GLM adjustment.


rule measure_scales:
    """Measure each statistic's spread over the first draws from a prior."""
    output:
        scales="<work>/{folder}/priors/{prior}/scales/{start}-{stop}.npz",
    log:
        "<work>/{folder}/logs/measure_scales/{prior}/{start}-{stop}.log",
    benchmark:
        "<work>/{folder}/benchmarks/measure_scales/{prior}/{start}-{stop}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(scales_cost),
    params:
        prior=prior_of,
        draws=draws_of,
    script:
        "../scripts/measure_scales.py"


rule screen_prior:
    """Simulate a shard of prior draws, and keep the numbers of those nearest to the data.

    Two stages in one job: a model's draws would fill 9 GB, and most are given up part-way,
    once they are further off than those of the `earlier` shards.
    """
    input:
        observed=observed_for_prior,
        scales=scales_of_prior,
        earlier=earlier_shards,
    output:
        nearest="<work>/{folder}/priors/{prior}/nearest/{start}-{stop}.npz",
    log:
        "<work>/{folder}/logs/screen_prior/{prior}/{start}-{stop}.log",
    benchmark:
        "<work>/{folder}/benchmarks/screen_prior/{prior}/{start}-{stop}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(screening_cost),
    params:
        prior=prior_of,
        draws=draws_of,
    script:
        "../scripts/screen_prior.py"


rule reject:
    """Accept the nearest draws of all shards, with their parameters and statistics."""
    input:
        observed=observed_for_prior,
        scales=scales_of_prior,
        nearest=screened_shards,
    output:
        accepted="<work>/{folder}/priors/{prior}/accepted/0-{draws}.npz",
    log:
        "<work>/{folder}/logs/reject/{prior}/0-{draws}.log",
    benchmark:
        "<work>/{folder}/benchmarks/reject/{prior}/0-{draws}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(acceptance_cost),
    params:
        prior=prior_of,
    script:
        "../scripts/reject.py"


rule adjust_glm:
    """Average over the priors, and adjust the accepted draws by the GLM."""
    input:
        observed=observed_for_analysis,
        scales=scales_of_analysis,
        accepted=accepted_draws,
    output:
        posterior="<work>/{folder}/analyses/{analysis}/rejection/posterior.npz",
    log:
        "<work>/{folder}/logs/adjust_glm/{analysis}.log",
    benchmark:
        "<work>/{folder}/benchmarks/adjust_glm/{analysis}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(adjustment_cost),
    params:
        priors=lambda wildcards: tuple(rejection_priors(study_of(wildcards))),
        glm_grid=lambda wildcards: study_of(wildcards).settings.glm_grid,
        dispersion_scale=lambda wildcards: study_of(wildcards).dispersion_scale,
    script:
        "../scripts/adjust_glm.py"
