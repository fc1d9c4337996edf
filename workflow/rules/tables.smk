# The tables of a user's study, and of its validation.


rule summarise_posterior:
    """Write the tables of the posterior and of the checks, and the answer in words.

    Those that only some analyses have go into a bundle, since a rule's outputs are fixed.
    """
    input:
        study="<work>/{folder}/study.json",
        observed="<work>/{folder}/observed.npz",
        posteriors=lambda w: folder_of(w).posteriors(),
        curves=lambda w: main_plan_of(w).likelihood_curves() + main_plan_of(w).gene_tree_curves(),
        fits=lambda w: main_plan_of(w).fits(),
        predictive=rules.check_prior.output.predictive,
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
        bundle=temp("<work>/{folder}/tables.tar"),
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


rule unpack_table:
    """Put one table of the bundle in its place."""
    input:
        bundle=lambda w: folder_of(w).bundle_with(f"{w.table}.tsv"),
    output:
        table="<results>/{folder}/{table}.tsv",
    log:
        "<work>/{folder}/logs/unpack_table/{table}.log",
    wildcard_constraints:
        folder=project.analysed_folders,
        table="|".join(BUNDLED_TABLES),
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    shell:
        UNPACK


rule unpack_demes:
    """Put one pair's most probable history in its place."""
    input:
        bundle=lambda w: folder_of(w).bundle_with(f"demes/{w.pair}.yaml"),
    output:
        history="<results>/{folder}/demes/{pair}.yaml",
    log:
        "<work>/{folder}/logs/unpack_demes/{pair}.log",
    wildcard_constraints:
        folder=project.analysed_folders,
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    shell:
        UNPACK


rule score_replicates:
    """Measure calibration, accuracy and power over the simulated data sets."""
    input:
        study="<work>/{folder}/study.json",
        batches=lambda w: main_plan_of(w).replicates(),
    output:
        replicates="<results>/{folder}/replicates.tsv",
        replicate_times="<results>/{folder}/replicate_times.tsv",
        accuracy="<results>/{folder}/accuracy.tsv",
        calibration="<results>/{folder}/calibration.tsv",
        power="<results>/{folder}/power.tsv",
        provenance="<results>/{folder}/provenance.json",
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
