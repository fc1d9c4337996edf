# Checks of the model and its priors against each pair's data.


rule check_sites:
    """Check one pair with a likelihood curve: its spectrum, gene flow, priors and loci."""
    input:
        study="<work>/{folder}/study.json",  # unread, but the loci's names change with it
        sites=sites_file,
        curve=rules.compute_curve.output.curve,
    output:
        fit="<work>/{folder}/fit/{pair}.npz",
    log:
        "<work>/{folder}/logs/check_sites/{pair}.log",
    benchmark:
        "<work>/{folder}/benchmarks/check_sites/{pair}.tsv"
    wildcard_constraints:
        folder=STUDY_FOLDERS,
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(sites_check_cost),
    params:
        pair=lambda wildcards: pair_of(wildcards).name,
        design=lambda wildcards: pair_of(wildcards).design,
    script:
        "../scripts/check_sites.py"


rule check_statistics:
    """Check the pairs with simulated curves, by simulating from their posteriors."""
    input:
        study="<work>/{folder}/study.json",
        observed="<work>/{folder}/observed.npz",
        followed=lambda wildcards: followed_of(wildcards.folder, main_analysis(wildcards)),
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
        **needs(statistics_check_cost),
    params:
        pairs=simulated_pairs,
    script:
        "../scripts/check_statistics.py"


rule tabulate_fit:
    """Tabulate all pairs' checks, and the observed and fitted spectra."""
    input:
        study="<work>/{folder}/study.json",  # unread, but the fits in use change with it
        fits=fit_files,
    output:
        fit="<results>/{folder}/fit.tsv",
        spectrum="<results>/{folder}/spectrum.tsv",
    log:
        "<work>/{folder}/logs/tabulate_fit.log",
    benchmark:
        "<work>/{folder}/benchmarks/tabulate_fit.tsv"
    wildcard_constraints:
        folder=STUDY_FOLDERS,
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(tables_cost),
    params:
        pairs=lambda wildcards: main_analysis(wildcards).study.layout.pairs,
    script:
        "../scripts/tabulate_fit.py"
