# From the files that people wrote to the observed statistics.


rule record_settings:
    """Record what a folder's results depend on. Its name changes when any of that does."""
    input:
        sources=lambda w: project.source_inputs(w.folder),
    output:
        settings="<work>/{folder}/settings-{hash}.json",
    log:
        "<work>/{folder}/logs/record_settings/{hash}.log",
    wildcard_constraints:
        hash="[0-9a-f]+",
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(),
    params:
        settings=lambda w: json.dumps({"format": RECORD_FORMAT, **project.settings(w.folder)}),
    shell:
        '(rm -f "$(dirname {output:q})"/settings-*.json; printf %s {params.settings:q} > {output:q})'
        " 2> {log:q}"


rule count_region:
    """Count the alleles in one region of a large VCF."""
    input:
        settings=settings_of,
    output:
        counts="<work>/{folder}/regions/{file}-{region}.npz",
    log:
        "<work>/{folder}/logs/count_region/{file}-{region}.log",
    benchmark:
        "<work>/{folder}/benchmarks/count_region/{file}-{region}.tsv"
    wildcard_constraints:
        folder=STUDY_FOLDERS,
        file=r"\d+",
        region=r"\d+",
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(lambda w: costs.counting_a_region(project.sources(w.folder))),
    params:
        command=lambda w: project.command_in(w.folder),
    script:
        "../scripts/count_region.py"


checkpoint summarise_observed:
    """Read and check a study, and compute the statistics of its alignments.

    Snakemake notices only a checkpoint's first output missing, so none is among the results.
    """
    input:
        sources=lambda w: project.source_inputs(w.folder),
        settings=settings_of,
        regions=lambda w: project.region_counts(w.folder),
    output:
        study="<work>/{folder}/study.json",
        observed="<work>/{folder}/observed.npz",
        sites="<work>/{folder}/sites.npz",
        bundle="<work>/{folder}/data.zip",
    log:
        "<work>/{folder}/logs/summarise_observed.log",
    benchmark:
        "<work>/{folder}/benchmarks/summarise_observed.tsv"
    wildcard_constraints:
        folder=STUDY_FOLDERS,
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(lambda w: costs.reading(project.sources(w.folder))),
    params:
        command=lambda w: project.command_in(w.folder),
    script:
        "../scripts/summarise_observed.py"


rule compile_kernels:
    """On a machine's first run, compile what later jobs need while the first compile their own."""
    input:
        study="<work>/{folder}/study.json",
        observed="<work>/{folder}/observed.npz",
    output:
        done="<work>/{folder}/compiled",
    log:
        "<work>/{folder}/logs/compile_kernels.log",
    benchmark:
        "<work>/{folder}/benchmarks/compile_kernels.tsv"
    wildcard_constraints:
        folder=STUDY_FOLDERS,
    priority: 1
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(lambda w: Cost(seconds=30, megabytes=100)),
    script:
        "../scripts/compile_kernels.py"


rule write_example:
    """Simulate the example study, as `dpplib init` does."""
    output:
        study="<results>/example/study/study.yaml",
        sheet="<results>/example/study/alignments.tsv",
        truth="<results>/example/study/truth.tsv",
        alignments=collect("<results>/example/study/{file}", file=ALIGNMENT_FILES),
    log:
        "<work>/example/logs/write_example.log",
    benchmark:
        "<work>/example/benchmarks/write_example.tsv"
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(),
    script:
        "../scripts/write_example.py"


rule download_alignments:
    """Fetch the paper's alignments, and check their SHA-256 sums."""
    input:
        checksums=ancient(oaks_2014.file("checksums")),
    output:
        alignments=collect("<results>/alignments/{file}", file=oaks_2014.alignment_names),
    log:
        "<work>/empirical_statistics/logs/download_alignments.log",
    benchmark:
        "<work>/empirical_statistics/benchmarks/download_alignments.tsv"
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(),
    params:
        url=oaks_2014.definitions["data"]["url"],
    script:
        "../scripts/download_alignments.py"


checkpoint compute_statistics:
    """Compute the paper's observed statistics from its alignments."""
    input:
        study=oaks_2014.file("study"),
        alignments=lambda w: project.alignments(),
        settings=lambda w: project.settings_file(STATISTICS_REPORT),
    output:
        table="<results>/statistics.tsv",
    log:
        "<work>/empirical_statistics/logs/compute_statistics.log",
    benchmark:
        "<work>/empirical_statistics/benchmarks/compute_statistics.tsv"
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(),
    params:
        folder=lambda w, input: oaks_2014.alignment_folder() or Path(input.alignments[0]).parent,
        credit=oaks_2014.definitions["data"]["credit"],
    script:
        "../scripts/compute_statistics.py"


rule look_up_observed:
    """Take the observed statistics of one analysis from the paper's table of them."""
    input:
        table=lambda w: oaks_2014.statistics_table(w.folder),
        settings=settings_of,
    output:
        observed="<work>/{folder}/observed/{name}.npz",
    log:
        "<work>/{folder}/logs/look_up_observed/{name}.log",
    benchmark:
        "<work>/{folder}/benchmarks/look_up_observed/{name}.tsv"
    wildcard_constraints:
        folder=oaks_2014.folders("empirical", "methods"),
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(),
    params:
        layout=lambda w: contents_of(w).study_named(w.name).layout,
    script:
        "../scripts/look_up_observed.py"
