# Either method on many data sets whose truth is known.


rule simulate_data_sets:
    """Simulate a batch of data sets under each true model."""
    output:
        data_sets=temp("<work>/{folder}/data_sets/{truths}/{start}-{stop}.npz"),
    log:
        "<work>/{folder}/logs/simulate_data_sets/{truths}/{start}-{stop}.log",
    benchmark:
        "<work>/{folder}/benchmarks/simulate_data_sets/{truths}/{start}-{stop}.tsv"
    priority: -1  # so that they don't pile up on the disk
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(data_sets_cost),
    params:
        truths=truths_of,
        numbers=draws_of,
    script:
        "../scripts/simulate_data_sets.py"


rule simulate_prior:
    """Draw parameters and summary statistics from one model's prior."""
    output:
        draws="<work>/{folder}/priors/{prior}/draws/{start}-{stop}.npz",
    log:
        "<work>/{folder}/logs/simulate_prior/{prior}/{start}-{stop}.log",
    benchmark:
        "<work>/{folder}/benchmarks/simulate_prior/{prior}/{start}-{stop}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(table_cost),
    params:
        prior=prior_of,
        draws=draws_of,
    script:
        "../scripts/simulate_prior.py"


rule reject_data_sets:
    """Accept the nearest prior draws for each data set of a batch, and adjust them by the GLM.

    Two stages in one job: the validation would pass 850 million accepted draws between them.
    """
    input:
        data_sets=data_sets_of_batch,
        scales=scales_of_analysis,
        draws=table_shards,
    output:
        replicates="<work>/{folder}/analyses/{analysis}/rejection/{start}-{stop}.npz",
    log:
        "<work>/{folder}/logs/reject_data_sets/{analysis}/{start}-{stop}.log",
    benchmark:
        "<work>/{folder}/benchmarks/reject_data_sets/{analysis}/{start}-{stop}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(batch_cost),
    params:
        prior=lambda wildcards: rejection_priors(study_of(wildcards))[0],
        glm_grid=lambda wildcards: study_of(wildcards).settings.glm_grid,
        dispersion_scale=lambda wildcards: study_of(wildcards).dispersion_scale,
    script:
        "../scripts/reject_data_sets.py"


rule compute_data_set_curves:
    """Simulate the sites of a batch of data sets, and compute their likelihood curves.

    Two stages in one job: the sites are far larger than their curves, and are used once.
    """
    input:
        sites=sites_file,
    output:
        curves=temp("<work>/{folder}/analyses/{analysis}/likelihoods/{start}-{stop}.npz"),
    log:
        "<work>/{folder}/logs/compute_data_set_curves/{analysis}/{start}-{stop}.log",
    benchmark:
        "<work>/{folder}/benchmarks/compute_data_set_curves/{analysis}/{start}-{stop}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(data_set_curves_cost),
    params:
        truths=lambda wildcards: analysis_of(wildcards).truths,
        numbers=draws_of,
        designs=lambda wildcards: likelihood_designs(study_of(wildcards)),
    script:
        "../scripts/compute_data_set_curves.py"


rule factorize_data_sets:
    """Combine the pairs' curves for each data set of a batch."""
    input:
        data_sets=data_sets_of_batch,
        networks=curve_shards,
        likelihoods=likelihoods_of_batch,
    output:
        replicates="<work>/{folder}/analyses/{analysis}/factorized/{start}-{stop}.npz",
    log:
        "<work>/{folder}/logs/factorize_data_sets/{analysis}/{start}-{stop}.log",
    benchmark:
        "<work>/{folder}/benchmarks/factorize_data_sets/{analysis}/{start}-{stop}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(batch_cost),
    params:
        model=lambda wildcards: study_of(wildcards).model,
        shards_per_design=shards_per_design,
        designs_of_pairs=designs_of_pairs,
        seed=lambda wildcards: study_of(wildcards).settings.seed,
        dispersion_scale=lambda wildcards: study_of(wildcards).dispersion_scale,
    script:
        "../scripts/factorize_data_sets.py"
