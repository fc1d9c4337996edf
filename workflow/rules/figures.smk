# Figures, and the report of a user's study.


rule plot_figures:
    """Draw all of a folder's figures, and write the table behind each."""
    input:
        settings=settings_of,
        tables=lambda w: project.tables_of_figures(w.folder),
    output:
        bundle="<work>/{folder}/figures.zip",
    log:
        "<work>/{folder}/logs/plot_figures.log",
    benchmark:
        "<work>/{folder}/benchmarks/plot_figures.tsv"
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(lambda w: Cost(2 * len(project.figures(w.folder)), 300)),
    params:
        figures=lambda w: project.figures(w.folder),
    script:
        "../scripts/plot_figures.py"


rule write_report:
    """Write the study's report, its methods with their references, and the provenance."""
    input:
        settings=settings_of,
        study="<work>/{folder}/study.json",
        observed="<work>/{folder}/observed.npz",
        tables=lambda w: project.tables(w.folder),
        figures=rules.plot_figures.output.bundle,
    output:
        bundle="<work>/{folder}/report.zip",
    log:
        "<work>/{folder}/logs/write_report.log",
    benchmark:
        "<work>/{folder}/benchmarks/write_report.tsv"
    wildcard_constraints:
        folder=STUDY_FOLDERS,
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(tables_cost),
    params:
        study_file=lambda w: project.study_file(w.folder),
    script:
        "../scripts/write_report.py"
