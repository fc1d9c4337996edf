# The tables of a user's study, and of its validation.


rule check_prior:
    """Simulate statistics from the main prior, for the observed ones to be held against."""
    input:
        settings=settings_of,
        study="<work>/{folder}/study.json",
        observed="<work>/{folder}/observed.npz",
        sites="<work>/{folder}/sites.npz",
    output:
        draws="<work>/{folder}/prior_means.npz",
    log:
        "<work>/{folder}/logs/check_prior.log",
    benchmark:
        "<work>/{folder}/benchmarks/check_prior.tsv"
    wildcard_constraints:
        folder=STUDY_FOLDERS,
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(lambda w: Cost(seconds=30, megabytes=100)),
    script:
        "../scripts/check_prior.py"


rule summarise_posterior:
    """Write the tables of the posterior and of the checks, and the answer in words."""
    input:
        settings=settings_of,
        study="<work>/{folder}/study.json",
        observed="<work>/{folder}/observed.npz",
        data="<work>/{folder}/data.zip",
        posteriors=lambda w: plan_of(w).posteriors,
        curves=lambda w: plan_of(w).curves,
        details=lambda w: beside(plan_of(w).curves, "details"),
        checks=lambda w: beside(plan_of(w).curves, "checks"),
        prior=rules.check_prior.output.draws,
    output:
        bundle="<work>/{folder}/tables.zip",
    log:
        "<work>/{folder}/logs/summarise_posterior.log",
    benchmark:
        "<work>/{folder}/benchmarks/summarise_posterior.tsv"
    wildcard_constraints:
        folder=project.analysed_folders,
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(tables_cost),
    script:
        "../scripts/summarise_posterior.py"


rule score_replicates:
    """Measure calibration, accuracy and power over the simulated data sets."""
    input:
        settings=settings_of,
        study="<work>/{folder}/study.json",
        observed="<work>/{folder}/observed.npz",
        batches=lambda w: plan_of(w).replicates[contents_of(w).name],
    output:
        bundle="<work>/{folder}/tables.zip",
    log:
        "<work>/{folder}/logs/score_replicates.log",
    benchmark:
        "<work>/{folder}/benchmarks/score_replicates.tsv"
    wildcard_constraints:
        folder=project.validated_folders,
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(tables_cost),
    script:
        "../scripts/score_replicates.py"
