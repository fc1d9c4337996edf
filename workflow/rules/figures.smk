# Figures, and the report of a user's study.


rule plot_figure:
    """Draw one figure, and write the table behind it."""
    input:
        unpack(tables_of_figure),
    output:
        png=report(
            "<results>/{folder}/figures/{figure}.png",
            caption="../report/figure.rst",
            category="{folder}",
            subcategory="Figures",
            labels={"figure": "{figure}"},
        ),
        pdf="<results>/{folder}/figures/{figure}.pdf",
        table="<results>/{folder}/figures/{figure}.tsv",
    log:
        "<work>/{folder}/logs/plot_figure/{figure}.log",
    benchmark:
        "<work>/{folder}/benchmarks/plot_figure/{figure}.tsv"
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs(figure_cost),
    params:
        figure=figure_of,
    script:
        "../scripts/plot_figure.py"


rule write_report:
    """Write the study's report, whole in one file."""
    input:
        study="<work>/{folder}/study.json",
        provenance="<results>/{folder}/provenance.json",
        tables=lambda wildcards: table_files(wildcards.folder),
        figures=lambda wildcards: figure_images(wildcards.folder),
    output:
        report=report(
            "<results>/{folder}/report.html",
            caption="../report/study.rst",
            category="Studies",
            labels={"study": "{folder}"},
        ),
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
        **needs(tables_cost),
    script:
        "../scripts/write_report.py"
