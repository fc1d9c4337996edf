# Files under names that people use: inputs before planning, and finished bundles unpacked.


checkpoint compute_statistics:
    input:
        alignments=alignment_files,
    output:
        table=STATISTICS,
    log:
        f"{WORK}/logs/compute_statistics.log",
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    params:
        options=statistics_options,
        code=code_fingerprint("dpplib.experiments.statistics"),
    script:
        "../scripts/compute_statistics.py"


checkpoint write_example:
    output:
        folder=directory(f"{RESULTS}/example/study"),
    log:
        f"{WORK}/logs/write_example.log",
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        code=code_fingerprint("dpplib.pipeline.example"),
    script:
        "../scripts/write_example.py"


rule publish_study:
    input:
        bundle=bundle_of_study,
    output:
        folder=report(
            directory(f"{RESULTS}/studies/{{name}}"),
            htmlindex="report.html",
            caption="../report/study.rst",
            category="Studies",
        ),
    log:
        f"{WORK}/logs/publish_study/{{name}}.log",
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        folder=lambda wildcards, output: output.folder,
    script:
        "../scripts/unpack_bundle.py"


use rule publish_study as publish_example with:
    input:
        bundle=bundle_of_example,
    output:
        folder=report(
            directory(f"{RESULTS}/example/analysis"),
            htmlindex="report.html",
            caption="../report/study.rst",
            category="Studies",
        ),
    log:
        f"{WORK}/logs/publish_example.log",


use rule publish_study as publish_experiment with:
    input:
        bundle=bundle_of_experiment,
    output:
        record=f"{VARIANT}/{{experiment}}/provenance.json",
        tables=report(
            directory(f"{VARIANT}/{{experiment}}/tables"),
            patterns=["{name}.tsv"],
            caption="../report/table.rst",
            category="{experiment}",
            subcategory="Tables",
            labels={"table": "{name}"},
        ),
        figures=report(
            directory(f"{VARIANT}/{{experiment}}/figures"),
            patterns=["{name}.png"],
            caption="../report/figure.rst",
            category="{experiment}",
            subcategory="Figures",
            labels={"figure": "{name}"},
        ),
    log:
        f"{WORK}/logs/publish_experiment/{{experiment}}.log",
    wildcard_constraints:
        experiment="(?!comparison/)[a-z_]+",
    params:
        folder=lambda wildcards, output: str(Path(output.record).parent),
        captions=TARGETS.captions,


use rule publish_study as publish_comparison with:
    input:
        bundle=bundle_of_comparison,
    output:
        page=report(
            f"{VARIANT}/comparison/comparison.html",
            caption="../report/comparison.rst",
            category="Beside the published values",
        ),
        table=f"{VARIANT}/comparison/comparison.tsv",
    log:
        f"{WORK}/logs/publish_comparison.log",
    params:
        folder=lambda wildcards, output: str(Path(output.page).parent),
