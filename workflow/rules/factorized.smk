# The default method: each pair's likelihood over time, then their exact or sampled combination.


rule learn_curve:
    """Simulate one pair's sampling design along the time axis, and learn its likelihood curve.

    Two stages in one job: the simulations are larger than they are costly, and are used once.
    """
    output:
        networks="<work>/{folder}/curves/{design}/{start}-{stop}.npz",
    log:
        "<work>/{folder}/logs/learn_curve/{design}/{start}-{stop}.log",
    benchmark:
        "<work>/{folder}/benchmarks/learn_curve/{design}/{start}-{stop}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(learning_cost),
    params:
        design=design_of,
        draws=draws_of,
    script:
        "../scripts/learn_curve.py"


rule follow_data:
    """Simulate near the data of a few pairs, and learn a curve anew where the first draws were few."""
    input:
        observed=lambda wildcards: observed_file(wildcards.folder, batch_of(wildcards).analysis),
        networks=networks_of_batch,
    output:
        followed="<work>/{folder}/followed/{batch}.npz",
    log:
        "<work>/{folder}/logs/follow_data/{batch}.log",
    benchmark:
        "<work>/{folder}/benchmarks/follow_data/{batch}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(following_cost),
    params:
        pairs=lambda wildcards: batch_of(wildcards).pairs,
    script:
        "../scripts/follow_data.py"


rule compute_curve:
    """Compute one pair's likelihood curve exactly, from the patterns of its sites."""
    input:
        sites=sites_file,
    output:
        curve="<work>/{folder}/likelihoods/{pair}.npz",
    log:
        "<work>/{folder}/logs/compute_curve/{pair}.log",
    benchmark:
        "<work>/{folder}/benchmarks/compute_curve/{pair}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(likelihood_cost),
    params:
        pair=lambda wildcards: pair_of(wildcards).name,
        design=lambda wildcards: pair_of(wildcards).design,
    script:
        "../scripts/compute_curve.py"


rule combine_curves:
    """Combine the pairs' curves into the posterior on shared events and their times."""
    input:
        observed=observed_for_analysis,
        networks=curve_shards,
        followed=followed_files,
        likelihoods=likelihood_files,
    output:
        posterior="<work>/{folder}/analyses/{analysis}/factorized/posterior.npz",
    log:
        "<work>/{folder}/logs/combine_curves/{analysis}.log",
    benchmark:
        "<work>/{folder}/benchmarks/combine_curves/{analysis}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(combination_cost),
    params:
        model=lambda wildcards: study_of(wildcards).model,
        shards_per_design=shards_per_design,
        designs_of_pairs=designs_of_pairs,
        seed=lambda wildcards: study_of(wildcards).settings.seed,
    script:
        "../scripts/combine_curves.py"
