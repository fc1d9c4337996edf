# The paper's method: rejection of prior draws, then the GLM adjustment.
#
# Observed data are `ancient`, since the labels cover them: reading them again redoes no simulation.


rule measure_scales:
    """Measure each statistic's spread over the first draws from a prior."""
    input:
        study=study_as_read,
    output:
        scales="<work>/{folder}/priors/{prior}/scales/{start}-{stop}.npz",
    log:
        "<work>/{folder}/logs/measure_scales/{prior}/{start}-{stop}.log",
    benchmark:
        "<work>/{folder}/benchmarks/measure_scales/{prior}/{start}-{stop}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(lambda w: costs.simulating(prior_of(w).prior.source, len(draws_of(w)))),
    params:
        prior=lambda w: prior_of(w).prior,
        draws=draws_of,
    script:
        "../scripts/measure_scales.py"


rule screen_prior:
    """Simulate a shard of prior draws, and keep the numbers of those nearest to the data.

    Two stages in one job: a model's draws would fill 9 GB, and most are given up part-way,
    once they are further off than those of the `earlier` shards.
    """
    input:
        observed=lambda w: ancient(prior_of(w).observed),
        scales=lambda w: prior_of(w).scales(),
        earlier=lambda w: prior_of(w).nearest_before(draws_of(w)),
    output:
        nearest="<work>/{folder}/priors/{prior}/nearest/{start}-{stop}.npz",
    log:
        "<work>/{folder}/logs/screen_prior/{prior}/{start}-{stop}.log",
    benchmark:
        "<work>/{folder}/benchmarks/screen_prior/{prior}/{start}-{stop}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(lambda w: costs.screening(prior_of(w).prior, draws_of(w))),
    params:
        prior=lambda w: prior_of(w).prior,
        draws=draws_of,
    script:
        "../scripts/screen_prior.py"


rule reject:
    """Accept the nearest draws of all shards, with their parameters and statistics."""
    input:
        observed=lambda w: ancient(prior_of(w).observed),
        scales=lambda w: prior_of(w).scales(),
        nearest=lambda w: prior_of(w).nearest(int(w.draws)),
    output:
        accepted="<work>/{folder}/priors/{prior}/accepted/0-{draws}.npz",
    log:
        "<work>/{folder}/logs/reject/{prior}/0-{draws}.log",
    benchmark:
        "<work>/{folder}/benchmarks/reject/{prior}/0-{draws}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(lambda w: costs.accepting(prior_of(w).prior)),
    params:
        prior=lambda w: prior_of(w).prior,
    script:
        "../scripts/reject.py"


rule adjust_glm:
    """Average over the priors, and adjust the accepted draws by the GLM."""
    input:
        observed=lambda w: ancient(plan_of(w).observed),
        scales=lambda w: [file for prior in plan_of(w).priors.values() for file in prior.scales()],
        accepted=lambda w: [prior.accepted() for prior in plan_of(w).priors.values()],
    output:
        posterior="<work>/{folder}/analyses/{analysis}/rejection/posterior.npz",
    log:
        "<work>/{folder}/logs/adjust_glm/{analysis}.log",
    benchmark:
        "<work>/{folder}/benchmarks/adjust_glm/{analysis}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(lambda w: plan_of(w).posterior_cost),
    params:
        priors=lambda w: tuple(plan.prior for plan in plan_of(w).priors.values()),
        glm_grid=lambda w: study_of(w).settings.glm_grid,
        dispersion_scale=lambda w: study_of(w).dispersion_scale,
    script:
        "../scripts/adjust_glm.py"
