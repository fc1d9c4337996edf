# The paper's method: rejection of prior draws, then the GLM adjustment.


rule measure_scales:
    """Measure each statistic's spread over the first draws from a prior."""
    input:
        study=study_as_read,
    output:
        scales="<work>/{folder}/priors/{label}/scales/{draws}.npz",
    log:
        "<work>/{folder}/logs/measure_scales/{label}/{draws}.log",
    benchmark:
        "<work>/{folder}/benchmarks/measure_scales/{label}/{draws}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_as_planned("measure_scales"),
    params:
        prior=planned("measure_scales", "prior"),
        draws=planned("measure_scales", "draws"),
    script:
        "../scripts/measure_scales.py"


rule screen_prior:
    """Simulate a shard of prior draws, and keep the numbers of those nearest to the data.

    Two stages in one job: a model's draws would fill 9 GB, and most are given up part-way,
    once they are further off than those of the `earlier` shards.
    """
    input:
        observed=planned_data("screen_prior", "observed"),
        scales=planned("screen_prior", "scales"),
        earlier=planned("screen_prior", "earlier"),
    output:
        nearest="<work>/{folder}/priors/{label}/nearest/{draws}.npz",
    log:
        "<work>/{folder}/logs/screen_prior/{label}/{draws}.log",
    benchmark:
        "<work>/{folder}/benchmarks/screen_prior/{label}/{draws}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_as_planned("screen_prior"),
    params:
        prior=planned("screen_prior", "prior"),
        draws=planned("screen_prior", "draws"),
    script:
        "../scripts/screen_prior.py"


rule reject:
    """Accept the nearest draws of all shards, with their parameters and statistics."""
    input:
        observed=planned_data("reject", "observed"),
        scales=planned("reject", "scales"),
        nearest=planned("reject", "nearest"),
    output:
        accepted="<work>/{folder}/priors/{label}/accepted/{draws}.npz",
    log:
        "<work>/{folder}/logs/reject/{label}/{draws}.log",
    benchmark:
        "<work>/{folder}/benchmarks/reject/{label}/{draws}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_as_planned("reject"),
    params:
        prior=planned("reject", "prior"),
    script:
        "../scripts/reject.py"


rule adjust_glm:
    """Average over the priors, and adjust the accepted draws by the GLM."""
    input:
        observed=planned_data("adjust_glm", "observed"),
        scales=planned("adjust_glm", "scales"),
        accepted=planned("adjust_glm", "accepted"),
    output:
        posterior="<work>/{folder}/analyses/{label}/rejection/posterior.npz",
    log:
        "<work>/{folder}/logs/adjust_glm/{label}.log",
    benchmark:
        "<work>/{folder}/benchmarks/adjust_glm/{label}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_as_planned("adjust_glm"),
    params:
        priors=planned("adjust_glm", "priors"),
        glm_grid=planned("adjust_glm", "glm_grid"),
        dispersion_scale=planned("adjust_glm", "dispersion_scale"),
    script:
        "../scripts/adjust_glm.py"
