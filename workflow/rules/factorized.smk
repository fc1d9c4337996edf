# The default method: each pair's likelihood over time, then their exact or sampled combination.


rule learn_curve:
    """Simulate a few sampling designs along the time axis, and train networks on each.

    Two stages in one job: the simulations are larger than they are costly, and are used once.
    """
    input:
        study=study_as_read,
    output:
        networks="<work>/{folder}/networks/{label}/{draws}.npz",
    log:
        "<work>/{folder}/logs/learn_curve/{label}/{draws}.log",
    benchmark:
        "<work>/{folder}/benchmarks/learn_curve/{label}/{draws}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_as_planned("learn_curve"),
    params:
        method=planned("learn_curve", "method"),
        designs=planned("learn_curve", "designs"),
        draws=planned("learn_curve", "draws"),
    script:
        "../scripts/learn_curve.py"


# These are compute_curve, sample_gene_trees and predict_curves. Each method names its own rule, so
# that it can be forced, or given resources, apart from the others.
for rule_name, method_names in methods_by_rule().items():

    rule:
        """Fit a few pairs' curves by one method, and check each fit against its data and priors.

        Two stages in one job: most checks take less time than it does to start one.
        """
        name:
            rule_name
        input:
            study=study_as_read,
            observed=planned_data("fit_curves", "observed"),
            sites=planned_data("fit_curves", "sites"),
            networks=planned("fit_curves", "networks"),
        output:
            curves="<work>/{folder}/curves/{method}/{label}.npz",
            details="<work>/{folder}/curves/{method}/{label}.details.npz",
            checks="<work>/{folder}/curves/{method}/{label}.checks.npz",
        log:
            "<work>/{folder}/logs/fit_curves/{method}/{label}.log",
        benchmark:
            "<work>/{folder}/benchmarks/fit_curves/{method}/{label}.tsv"
        wildcard_constraints:
            method=method_names,
        conda:
            "../../envs/dpplib.yaml"
        threads: planned("fit_curves", "threads")
        resources:
            **needs_as_planned("fit_curves"),
        params:
            batch=planned("fit_curves", "batch"),
            is_checked=planned("fit_curves", "is_checked"),
        script:
            "../scripts/fit_curves.py"


rule combine_curves:
    """Combine the pairs' curves into the posterior on shared events and their times."""
    input:
        curves=planned("combine_curves", "curves"),
    output:
        posterior="<work>/{folder}/analyses/{label}/factorized/posterior.npz",
    log:
        "<work>/{folder}/logs/combine_curves/{label}.log",
    benchmark:
        "<work>/{folder}/benchmarks/combine_curves/{label}.tsv"
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_as_planned("combine_curves"),
    params:
        model=planned("combine_curves", "model"),
        seed=planned("combine_curves", "seed"),
        lineage_rates=planned("combine_curves", "lineage_rates"),
    script:
        "../scripts/combine_curves.py"
