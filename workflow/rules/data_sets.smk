# Either method on many data sets whose truth is known.


rule simulate_data_sets:
    """Simulate a batch of data sets under each true model."""
    input:
        study=study_as_read,
    output:
        data_sets=temp("<work>/{folder}/data_sets/{label}/{draws}.npz"),
    log:
        "<work>/{folder}/logs/simulate_data_sets/{label}/{draws}.log",
    benchmark:
        "<work>/{folder}/benchmarks/simulate_data_sets/{label}/{draws}.tsv"
    priority: -1  # so that they don't pile up on the disk
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_as_planned("simulate_data_sets"),
    params:
        truths=planned("simulate_data_sets", "truths"),
        numbers=planned("simulate_data_sets", "draws"),
    script:
        "../scripts/simulate_data_sets.py"


rule simulate_prior:
    """Draw parameters and summary statistics from one model's prior, and measure their spread."""
    input:
        study=study_as_read,
    output:
        draws="<work>/{folder}/priors/{label}/draws/{draws}.npz",
        scales="<work>/{folder}/priors/{label}/draws/{draws}.scales.npz",
    log:
        "<work>/{folder}/logs/simulate_prior/{label}/{draws}.log",
    benchmark:
        "<work>/{folder}/benchmarks/simulate_prior/{label}/{draws}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_as_planned("simulate_prior"),
    params:
        prior=planned("simulate_prior", "prior"),
        draws=planned("simulate_prior", "draws"),
    script:
        "../scripts/simulate_prior.py"


rule reject_data_sets:
    """Accept the nearest prior draws for each data set of a batch, and adjust them by the GLM.

    Two stages in one job: the validation would pass 850 million accepted draws between them.
    """
    input:
        data_sets=planned("reject_data_sets", "data_sets"),
        scales=planned("reject_data_sets", "scales"),
        table=planned("reject_data_sets", "table"),
    output:
        replicates="<work>/{folder}/analyses/{label}/rejection/{draws}.npz",
    log:
        "<work>/{folder}/logs/reject_data_sets/{label}/{draws}.log",
    benchmark:
        "<work>/{folder}/benchmarks/reject_data_sets/{label}/{draws}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_as_planned("reject_data_sets"),
    params:
        prior=planned("reject_data_sets", "prior"),
        glm_grid=planned("reject_data_sets", "glm_grid"),
        dispersion_scale=planned("reject_data_sets", "dispersion_scale"),
    script:
        "../scripts/reject_data_sets.py"


rule factorize_data_sets:
    """Fit the pairs' curves for each data set of a batch, and combine them.

    Two stages in one job: the curves are larger than their estimates, and are used once.
    """
    input:
        data_sets=planned("factorize_data_sets", "data_sets"),
        networks=planned("factorize_data_sets", "networks"),
        sites=planned_data("factorize_data_sets", "sites"),
    output:
        replicates="<work>/{folder}/analyses/{label}/factorized/{draws}.npz",
    log:
        "<work>/{folder}/logs/factorize_data_sets/{label}/{draws}.log",
    benchmark:
        "<work>/{folder}/benchmarks/factorize_data_sets/{label}/{draws}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_as_planned("factorize_data_sets"),
    params:
        batch=planned("factorize_data_sets", "batch"),
        truths=planned("factorize_data_sets", "truths"),
        numbers=planned("factorize_data_sets", "draws"),
        model=planned("factorize_data_sets", "model"),
        seed=planned("factorize_data_sets", "seed"),
        dispersion_scale=planned("factorize_data_sets", "dispersion_scale"),
    script:
        "../scripts/factorize_data_sets.py"
