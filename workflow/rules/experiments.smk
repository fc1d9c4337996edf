# The tables and reports of the paper's experiments, and of our comparison of methods.


rule summarise_analyses:
    """Tabulate the posteriors of the empirical analyses."""
    input:
        settings=settings_of,
        published=PUBLISHED,
        posteriors=lambda w: plan_of(w).posteriors,
    output:
        n_events=reported_table("<results>/{folder}/tables/n_events.tsv"),
        summary=reported_table("<results>/{folder}/tables/summary.tsv"),
        times=reported_table("<results>/{folder}/tables/times.tsv"),
        top_models=reported_table("<results>/{folder}/tables/top_models.tsv"),
        probabilities=reported_table("<results>/{folder}/tables/probabilities.tsv"),
        warnings=reported_table("<results>/{folder}/tables/warnings.tsv"),
        distances=reported_table("<results>/{folder}/tables/distances.tsv"),
    log:
        "<work>/{folder}/logs/summarise_analyses.log",
    benchmark:
        "<work>/{folder}/benchmarks/summarise_analyses.tsv"
    wildcard_constraints:
        folder=oaks_2014.folders("empirical", "methods"),
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(tables_cost),
    params:
        experiment=contents_of,
    script:
        "../scripts/summarise_analyses.py"


rule compare_analyses:
    """Set the empirical posteriors beside the published ones."""
    input:
        settings=settings_of,
        published=PUBLISHED,
        posteriors=lambda w: plan_of(w).posteriors,
    output:
        comparison=reported_table("<results>/{folder}/tables/comparison.tsv"),
    log:
        "<work>/{folder}/logs/compare_analyses.log",
    benchmark:
        "<work>/{folder}/benchmarks/compare_analyses.tsv"
    wildcard_constraints:
        folder=oaks_2014.folders("empirical"),
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(tables_cost),
    params:
        experiment=contents_of,
    script:
        "../scripts/compare_analyses.py"


rule bin_calibration:
    """Bin the estimated probabilities, and count how often each claim was true."""
    input:
        unpack(lambda w: plan_of(w).replicates),
        settings=settings_of,
        published=PUBLISHED,
    output:
        calibration=reported_table("<results>/{folder}/tables/calibration.tsv"),
    log:
        "<work>/{folder}/logs/bin_calibration.log",
    benchmark:
        "<work>/{folder}/benchmarks/bin_calibration.tsv"
    wildcard_constraints:
        folder=oaks_2014.folders("validation"),
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(tables_cost),
    params:
        experiment=contents_of,
    script:
        "../scripts/bin_calibration.py"


rule measure_accuracy:
    """Measure the error of each point estimate, and set it beside the published one."""
    input:
        unpack(lambda w: plan_of(w).replicates),
        settings=settings_of,
        published=PUBLISHED,
        calibration=rules.bin_calibration.output.calibration,
    output:
        accuracy=reported_table("<results>/{folder}/tables/accuracy.tsv"),
        comparison=reported_table("<results>/{folder}/tables/comparison.tsv"),
        replicates="<results>/{folder}/tables/replicates.parquet",
        points="<work>/{folder}/points.parquet",
    log:
        "<work>/{folder}/logs/measure_accuracy.log",
    benchmark:
        "<work>/{folder}/benchmarks/measure_accuracy.tsv"
    wildcard_constraints:
        folder=oaks_2014.folders("validation"),
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(tables_cost),
    params:
        experiment=contents_of,
    script:
        "../scripts/measure_accuracy.py"


rule measure_power:
    """Count how often separate splits are taken for one, in every series, setting and model."""
    input:
        unpack(lambda w: plan_of(w).replicates),
        settings=settings_of,
        published=PUBLISHED,
    output:
        power=reported_table("<results>/{folder}/tables/power.tsv"),
        histograms=reported_table("<results>/{folder}/tables/histograms.tsv"),
        comparison=reported_table("<results>/{folder}/tables/comparison.tsv"),
        replicates="<results>/{folder}/tables/replicates.parquet",
        points="<work>/{folder}/points.parquet",
    log:
        "<work>/{folder}/logs/measure_power.log",
    benchmark:
        "<work>/{folder}/benchmarks/measure_power.tsv"
    wildcard_constraints:
        folder=oaks_2014.folders("power"),
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(tables_cost),
    params:
        experiment=contents_of,
    script:
        "../scripts/measure_power.py"


rule compare_methods:
    """Measure rejection and the factorized posterior on the same data sets."""
    input:
        unpack(lambda w: plan_of(w).replicates),
        settings=settings_of,
    output:
        accuracy=reported_table("<results>/{folder}/tables/accuracy.tsv"),
        calibration=reported_table("<results>/{folder}/tables/calibration.tsv"),
        points="<work>/{folder}/points.parquet",
    log:
        "<work>/{folder}/logs/compare_methods.log",
    benchmark:
        "<work>/{folder}/benchmarks/compare_methods.tsv"
    wildcard_constraints:
        folder=oaks_2014.folders("methods"),
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(tables_cost),
    params:
        experiment=contents_of,
    script:
        "../scripts/compare_methods.py"


rule write_experiment_report:
    """Write an experiment's finding, figures and comparison, whole in one file."""
    input:
        settings=settings_of,
        tables=lambda w: project.tables(w.folder),
        figures="<work>/{folder}/figures.zip",
        published="<work>/{folder}/published.txt",  # That job reads the earlier provenance.
    output:
        report="<results>/{folder}/report.html",
        provenance="<results>/{folder}/provenance.json",
    log:
        "<work>/{folder}/logs/write_experiment_report.log",
    benchmark:
        "<work>/{folder}/benchmarks/write_experiment_report.tsv"
    wildcard_constraints:
        folder=oaks_2014.folders("empirical", "validation", "power", "methods"),
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(tables_cost),
    params:
        experiment=contents_of,
    script:
        "../scripts/write_experiment_report.py"


rule write_paper_report:
    """Write one report of all three experiments, and our values beside the published ones."""
    input:
        settings=settings_of,
        tables=lambda w: [
            file for part in oaks_2014.parts(w.folder) for file in project.tables(part)
        ],
        figures=lambda w: [
            file for part in oaks_2014.parts(w.folder) for file in project.bundles(part)
        ],
    output:
        report="<results>/{folder}/report.html",
        page=report(
            "<results>/{folder}/comparison.html",
            caption="../report/comparison.rst",
            category="Beside the published values",
        ),
        table="<results>/{folder}/comparison.tsv",
        provenance="<results>/{folder}/provenance.json",
    log:
        "<work>/{folder}/logs/write_paper_report.log",
    benchmark:
        "<work>/{folder}/benchmarks/write_paper_report.tsv"
    wildcard_constraints:
        folder=oaks_2014.folders("comparison"),
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(tables_cost),
    params:
        experiment=contents_of,
        parts=lambda w: tuple(map(project.contents, oaks_2014.parts(w.folder))),
    script:
        "../scripts/write_paper_report.py"


rule write_statistics_report:
    """Show the statistics of the alignments, and whether they are those of the stored table."""
    input:
        table=rules.compute_statistics.output.table,
        study=oaks_2014.file("study"),
        names=ROOT / "config/names.yaml",
        settings=lambda w: project.settings_file(STATISTICS_REPORT),
    output:
        report="<results>/empirical_statistics/report.html",
        provenance="<results>/empirical_statistics/provenance.json",
    log:
        "<work>/empirical_statistics/logs/write_statistics_report.log",
    benchmark:
        "<work>/empirical_statistics/benchmarks/write_statistics_report.tsv"
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(),
    script:
        "../scripts/write_statistics_report.py"
