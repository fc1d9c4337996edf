# The default method: each pair's likelihood over time, then their exact or sampled combination.
#
# Observed data are `ancient`, since the labels cover them: reading them again redoes no simulation.


rule learn_curve:
    """Simulate a few sampling designs along the time axis, and train networks on each.

    Two stages in one job: the simulations are larger than they are costly, and are used once.
    """
    input:
        study=study_as_read,
    output:
        networks="<work>/{folder}/networks/{designs}/{start}-{stop}.npz",
    log:
        "<work>/{folder}/logs/learn_curve/{designs}/{start}-{stop}.log",
    benchmark:
        "<work>/{folder}/benchmarks/learn_curve/{designs}/{start}-{stop}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(lambda w: training_of(w).cost(draws_of(w))),
    params:
        designs=lambda w: training_of(w).designs,
        draws=draws_of,
    script:
        "../scripts/learn_curve.py"


rule predict_curves:
    """Read a few pairs' curves off the networks, and train anew where the first draws were few."""
    input:
        observed=lambda w: ancient(learned_batch_of(w).observed),
        networks=lambda w: learned_batch_of(w).networks.files,
    output:
        curves="<work>/{folder}/curves/learned/{pairs}.npz",
    log:
        "<work>/{folder}/logs/predict_curves/{pairs}.log",
    benchmark:
        "<work>/{folder}/benchmarks/predict_curves/{pairs}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(lambda w: learned_batch_of(w).cost),
    params:
        pairs=lambda w: learned_batch_of(w).pairs,
        places=lambda w: learned_batch_of(w).networks.places,
    script:
        "../scripts/predict_curves.py"


rule compute_curve:
    """Compute a few pairs' curves from the likelihood of their sites."""
    input:
        study=study_as_read,
        sites=ancient("<work>/{folder}/sites.npz"),
    output:
        curves="<work>/{folder}/curves/likelihood/{pairs}.npz",
    log:
        "<work>/{folder}/logs/compute_curve/{pairs}.log",
    benchmark:
        "<work>/{folder}/benchmarks/compute_curve/{pairs}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(lambda w: likelihood_batch_of(w).cost),
    params:
        designs=lambda w: likelihood_batch_of(w).designs,
    script:
        "../scripts/compute_curve.py"


rule sample_gene_trees:
    """Estimate a few pairs' curves by Markov chains over their gene trees."""
    input:
        study=study_as_read,
        sites=ancient("<work>/{folder}/sites.npz"),
    output:
        curves="<work>/{folder}/curves/gene_trees/{pairs}.npz",
    log:
        "<work>/{folder}/logs/sample_gene_trees/{pairs}.log",
    benchmark:
        "<work>/{folder}/benchmarks/sample_gene_trees/{pairs}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    threads: lambda w: gene_tree_batch_of(w).threads
    resources:
        **needs_with_study(lambda w: gene_tree_batch_of(w).cost),
    params:
        designs=lambda w: gene_tree_batch_of(w).designs,
    script:
        "../scripts/sample_gene_trees.py"


rule combine_curves:
    """Combine the pairs' curves into the posterior on shared events and their times."""
    input:
        curves=lambda w: plan_of(w).curves(),
    output:
        posterior="<work>/{folder}/analyses/{analysis}/factorized/posterior.npz",
    log:
        "<work>/{folder}/logs/combine_curves/{analysis}.log",
    benchmark:
        "<work>/{folder}/benchmarks/combine_curves/{analysis}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(lambda w: plan_of(w).posterior_cost),
    params:
        model=lambda w: study_of(w).model,
        seed=lambda w: study_of(w).settings.seed,
        lineage_rates=lambda w: study_of(w).has_lineage_rates,
    script:
        "../scripts/combine_curves.py"
