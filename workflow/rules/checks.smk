# Checks of the model and its main prior against the data.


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
        **needs_with_study(lambda w: costs.Cost(seconds=30, megabytes=100)),
    script:
        "../scripts/check_prior.py"


rule check_sites:
    """Check a few pairs' curves against their sites: the spectrum, gene flow, priors and loci."""
    input:
        study="<work>/{folder}/study.json",  # unread, but the loci's names change with it
        sites="<work>/{folder}/sites.npz",
        curves=rules.compute_curve.output.curves,
    output:
        fit="<work>/{folder}/fit/{pairs}.npz",
    log:
        "<work>/{folder}/logs/check_sites/{pairs}.log",
    benchmark:
        "<work>/{folder}/benchmarks/check_sites/{pairs}.tsv"
    wildcard_constraints:
        folder=STUDY_FOLDERS,
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(lambda w: likelihood_batch_of(w).cost_of_checks),
    params:
        designs=lambda w: likelihood_batch_of(w).designs,
    script:
        "../scripts/check_sites.py"


rule check_statistics:
    """Check the other pairs' curves against their statistics, by simulating from their posteriors."""
    input:
        study="<work>/{folder}/study.json",
        observed="<work>/{folder}/observed.npz",
        sites="<work>/{folder}/sites.npz",
        curves=lambda w: main_plan_of(w).learned_curves() + main_plan_of(w).gene_tree_curves(),
    output:
        fit="<work>/{folder}/fit/statistics.npz",
    log:
        "<work>/{folder}/logs/check_statistics.log",
    benchmark:
        "<work>/{folder}/benchmarks/check_statistics.tsv"
    wildcard_constraints:
        folder=STUDY_FOLDERS,
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(lambda w: costs.checking_statistics(main_plan_of(w).analysis.study)),
    script:
        "../scripts/check_statistics.py"
