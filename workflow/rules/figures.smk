# Figures, and the report of a user's study.


rule plot_figures:
    """Draw all of a folder's figures, and write the table behind each.

    They go into a bundle, since a rule's outputs are fixed, and a study's figures are not.
    """
    input:
        tables=lambda w: folder_of(w).tables_of_figures(),
    output:
        bundle=temp("<work>/{folder}/figures.tar"),
    log:
        "<work>/{folder}/logs/plot_figures.log",
    benchmark:
        "<work>/{folder}/benchmarks/plot_figures.tsv"
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    resources:
        **needs_with_study(lambda w: costs.Cost(2 * len(contents_of(w).figures), 300)),
    params:
        figures=lambda w: contents_of(w).figures,
    script:
        "../scripts/plot_figures.py"


rule unpack_figure:
    """Put one figure of the bundle in its place."""
    input:
        bundle=lambda w: folder_of(w).bundle_with(f"figures/{w.figure}.png"),
    output:
        png=report(
            "<results>/{folder}/figures/{figure}.png",
            caption="../report/figure.rst",
            category="{folder}",
            subcategory="Figures",
            labels={"figure": "{figure}"},
        ),
        pdf="<results>/{folder}/figures/{figure}.pdf",
        svg="<results>/{folder}/figures/{figure}.svg",
        table="<results>/{folder}/figures/{figure}.tsv",
    log:
        "<work>/{folder}/logs/unpack_figure/{figure}.log",
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    params:
        caption=lambda w: contents_of(w).figures[w.figure].caption,
    shell:
        UNPACK


rule write_report:
    """Write the study's report, whole in one file, and its methods with their references."""
    input:
        study="<work>/{folder}/study.json",
        provenance="<results>/{folder}/provenance.json",
        tables=lambda w: folder_of(w).tables(),
        figures=lambda w: folder_of(w).images(),
    output:
        report=report(
            "<results>/{folder}/report.html",
            caption="../report/study.rst",
            category="Studies",
            labels={"study": "{folder}"},
        ),
        methods="<results>/{folder}/methods.md",
        references="<results>/{folder}/references.bib",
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
    script:
        "../scripts/write_report.py"
