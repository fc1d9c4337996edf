# The tables of a user's study.


rule check_prior:
    """Hold the observed statistics against draws from the prior, and see where those level off."""
    input:
        study="<work>/{folder}/study.json",
        observed="<work>/{folder}/observed.npz",
        sites="<work>/{folder}/sites.npz",
    output:
        predictive="<results>/{folder}/predictive.tsv",
        saturation="<results>/{folder}/saturation.tsv",
    log:
        "<work>/{folder}/logs/check_prior.log",
    benchmark:
        "<work>/{folder}/benchmarks/check_prior.tsv"
    wildcard_constraints:
        folder=STUDY_FOLDERS,
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(predictive_cost),
    script:
        "../scripts/check_prior.py"


rule summarise_posterior:
    """Tabulate the number of events, the times, who shares an event, and the models."""
    input:
        study="<work>/{folder}/study.json",
        observed="<work>/{folder}/observed.npz",
        posteriors=posterior_files,
        predictive=rules.check_prior.output.predictive,
        findings=optional_tables,
    output:
        n_events="<results>/{folder}/n_events.tsv",
        times="<results>/{folder}/times.tsv",
        sharing="<results>/{folder}/sharing.tsv",
        summary="<results>/{folder}/summary.tsv",
        models="<results>/{folder}/models.tsv",
        model_times="<results>/{folder}/model_times.tsv",
        groups="<results>/{folder}/groups.tsv",
        time_densities="<results>/{folder}/time_densities.tsv",
        draws="<results>/{folder}/posterior.parquet",
        provenance="<results>/{folder}/provenance.json",
    log:
        "<work>/{folder}/logs/summarise_posterior.log",
    benchmark:
        "<work>/{folder}/benchmarks/summarise_posterior.tsv"
    wildcard_constraints:
        folder=STUDY_FOLDERS,
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(tables_cost),
    script:
        "../scripts/summarise_posterior.py"


rule collapse_models:
    """Collapse the ordered models to the sizes of their events."""
    input:
        study="<work>/{folder}/study.json",
        posterior=main_posterior,
    output:
        models="<results>/{folder}/unordered_models.tsv",
        times="<results>/{folder}/unordered_model_times.tsv",
    log:
        "<work>/{folder}/logs/collapse_models.log",
    benchmark:
        "<work>/{folder}/benchmarks/collapse_models.tsv"
    wildcard_constraints:
        folder=STUDY_FOLDERS,
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(tables_cost),
    script:
        "../scripts/collapse_models.py"


rule tabulate_curves:
    """Tabulate each pair's likelihood, and the posterior under other priors."""
    input:
        study="<work>/{folder}/study.json",
        posterior=main_posterior,
    output:
        curves="<results>/{folder}/curves.tsv",
        sensitivity="<results>/{folder}/sensitivity.tsv",
    log:
        "<work>/{folder}/logs/tabulate_curves.log",
    benchmark:
        "<work>/{folder}/benchmarks/tabulate_curves.tsv"
    wildcard_constraints:
        folder=STUDY_FOLDERS,
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(tables_cost),
    script:
        "../scripts/tabulate_curves.py"


rule tabulate_parameters:
    """Tabulate each pair's thetas, sizes, rate and migration."""
    input:
        study="<work>/{folder}/study.json",
        posterior=main_posterior,
    output:
        parameters="<results>/{folder}/parameters.tsv",
    log:
        "<work>/{folder}/logs/tabulate_parameters.log",
    benchmark:
        "<work>/{folder}/benchmarks/tabulate_parameters.tsv"
    wildcard_constraints:
        folder=STUDY_FOLDERS,
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(tables_cost),
    params:
        mutation_rate=lambda wildcards: contents_of(wildcards.folder).study.mutation_rate,
    script:
        "../scripts/tabulate_parameters.py"


rule count_pulses:
    """Count the events, with those closer than the study's resolution as one."""
    input:
        study="<work>/{folder}/study.json",
        posterior=main_posterior,
    output:
        pulses="<results>/{folder}/pulses.tsv",
    log:
        "<work>/{folder}/logs/count_pulses.log",
    benchmark:
        "<work>/{folder}/benchmarks/count_pulses.tsv"
    wildcard_constraints:
        folder=STUDY_FOLDERS,
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(tables_cost),
    script:
        "../scripts/count_pulses.py"


rule tabulate_periods:
    """Tabulate the probability that each pair split in each of the study's periods."""
    input:
        study="<work>/{folder}/study.json",
        posterior=main_posterior,
    output:
        periods="<results>/{folder}/periods.tsv",
    log:
        "<work>/{folder}/logs/tabulate_periods.log",
    benchmark:
        "<work>/{folder}/benchmarks/tabulate_periods.tsv"
    wildcard_constraints:
        folder=STUDY_FOLDERS,
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(tables_cost),
    script:
        "../scripts/tabulate_periods.py"


rule tabulate_glm:
    """Tabulate the GLM-adjusted densities."""
    input:
        study="<work>/{folder}/study.json",
        posterior=main_posterior,
    output:
        densities="<results>/{folder}/glm_densities.tsv",
    log:
        "<work>/{folder}/logs/tabulate_glm.log",
    benchmark:
        "<work>/{folder}/benchmarks/tabulate_glm.tsv"
    wildcard_constraints:
        folder=STUDY_FOLDERS,
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(tables_cost),
    script:
        "../scripts/tabulate_glm.py"


rule compare_priors:
    """Set the posteriors under the study's priors side by side."""
    input:
        study="<work>/{folder}/study.json",
        posteriors=posterior_files,
    output:
        priors="<results>/{folder}/priors.tsv",
    log:
        "<work>/{folder}/logs/compare_priors.log",
    benchmark:
        "<work>/{folder}/benchmarks/compare_priors.tsv"
    wildcard_constraints:
        folder=STUDY_FOLDERS,
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(tables_cost),
    script:
        "../scripts/compare_priors.py"
