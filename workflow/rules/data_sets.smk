# Either method on many data sets whose truth is known.


rule simulate_data_sets:
    """Simulate a batch of data sets under each true model."""
    input:
        study=study_as_read,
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
        **needs_with_study(lambda w: costs.simulating_data_sets(truths_of(w), len(draws_of(w)))),
    params:
        truths=truths_of,
        numbers=draws_of,
    script:
        "../scripts/simulate_data_sets.py"


rule simulate_prior:
    """Draw parameters and summary statistics from one model's prior, and measure their spread."""
    input:
        study=study_as_read,
    output:
        draws="<work>/{folder}/priors/{prior}/draws/{start}-{stop}.npz",
        scales="<work>/{folder}/priors/{prior}/draw_scales/{start}-{stop}.npz",
    log:
        "<work>/{folder}/logs/simulate_prior/{prior}/{start}-{stop}.log",
    benchmark:
        "<work>/{folder}/benchmarks/simulate_prior/{prior}/{start}-{stop}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(lambda w: costs.storing(prior_of(w).prior, len(draws_of(w)))),
    params:
        prior=lambda w: prior_of(w).prior,
        draws=draws_of,
    script:
        "../scripts/simulate_prior.py"


rule reject_data_sets:
    """Accept the nearest prior draws for each data set of a batch, and adjust them by the GLM.

    Two stages in one job: the validation would pass 850 million accepted draws between them.
    """
    input:
        data_sets=lambda w: plan_of(w).data_sets(draws_of(w)),
        scales=lambda w: plan_of(w).main_prior.table("draw_scales"),
        draws=lambda w: plan_of(w).main_prior.table("draws"),
    output:
        replicates="<work>/{folder}/analyses/{analysis}/rejection/{start}-{stop}.npz",
    log:
        "<work>/{folder}/logs/reject_data_sets/{analysis}/{start}-{stop}.log",
    benchmark:
        "<work>/{folder}/benchmarks/reject_data_sets/{analysis}/{start}-{stop}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(lambda w: costs.data_sets(plan_of(w).analysis, len(draws_of(w)))),
    params:
        prior=lambda w: plan_of(w).main_prior.prior,
        glm_grid=lambda w: study_of(w).settings.glm_grid,
        dispersion_scale=lambda w: study_of(w).dispersion_scale,
    script:
        "../scripts/reject_data_sets.py"


rule compute_data_set_curves:
    """Simulate the sites of a batch of data sets, and compute their exact curves.

    Two stages in one job: the sites are far larger than their curves, and are used once.
    """
    input:
        sites=lambda w: ancient(folder_of(w).study_files("sites.npz")),
    output:
        curves=temp("<work>/{folder}/analyses/{analysis}/likelihoods/{start}-{stop}.npz"),
    log:
        "<work>/{folder}/logs/compute_data_set_curves/{analysis}/{start}-{stop}.log",
    benchmark:
        "<work>/{folder}/benchmarks/compute_data_set_curves/{analysis}/{start}-{stop}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(lambda w: costs.data_sets(plan_of(w).analysis, len(draws_of(w)))),
    params:
        truths=lambda w: plan_of(w).analysis.truths,
        numbers=draws_of,
        designs=lambda w: likelihood_designs(study_of(w)),
        gene_tree_designs=lambda w: gene_tree_designs(study_of(w)),
    script:
        "../scripts/compute_data_set_curves.py"


rule factorize_data_sets:
    """Combine the pairs' curves for each data set of a batch."""
    input:
        data_sets=lambda w: plan_of(w).data_sets(draws_of(w)),
        networks=lambda w: plan_of(w).networks.files,
        likelihoods=lambda w: plan_of(w).data_set_curves(draws_of(w)),
    output:
        replicates="<work>/{folder}/analyses/{analysis}/factorized/{start}-{stop}.npz",
    log:
        "<work>/{folder}/logs/factorize_data_sets/{analysis}/{start}-{stop}.log",
    benchmark:
        "<work>/{folder}/benchmarks/factorize_data_sets/{analysis}/{start}-{stop}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(lambda w: costs.data_sets(plan_of(w).analysis, len(draws_of(w)))),
    params:
        model=lambda w: study_of(w).model,
        pairs=lambda w: plan_of(w).learned_pairs,
        places=lambda w: plan_of(w).networks.places,
        seed=lambda w: study_of(w).settings.seed,
        dispersion_scale=lambda w: study_of(w).dispersion_scale,
    script:
        "../scripts/factorize_data_sets.py"
