# The tables of `dpplib validate`.


rule score_replicates:
    """Measure calibration, accuracy and power over the simulated data sets."""
    input:
        study="<work>/{folder}/study.json",
        batches=lambda wildcards: next(iter(batch_files(wildcards).values())),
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
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(replicates_cost),
    script:
        "../scripts/score_replicates.py"
