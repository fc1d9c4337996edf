# From the bundles to the user's folder of results.
#
# A target publishes all files in one job. The `unpack_` rules are for a file that is asked for by its
# path. Their outputs are marked `update`, or Snakemake would remove a user's file before the job.


checkpoint publish_results:
    """Put all files of a folder's bundles in their places, and remove results that no longer apply."""
    input:
        settings=settings_of,
        bundles=lambda w: list(project.bundles(w.folder)),
    output:
        done="<work>/{folder}/published.txt",
    log:
        "<work>/{folder}/logs/publish_results.log",
    benchmark:
        "<work>/{folder}/benchmarks/publish_results.tsv"
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    params:
        results=lambda w: str(project.results_of(w.folder)),
        journal=lambda w: str(project.journal_of(w.folder)),
    script:
        "../scripts/publish_results.py"


rule unpack_table:
    """Put one table or other file of a study in its place."""
    input:
        bundle=lambda w: project.bundle_with(w.folder, w.file),
    output:
        file=update("<results>/{folder}/{file}"),
    log:
        "<work>/{folder}/logs/unpack_table/{file}.log",
    wildcard_constraints:
        folder=STUDY_FOLDERS,
        file=pattern_of_files(),
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    params:
        results=lambda w: str(project.results_of(w.folder)),
        journal=lambda w: str(project.journal_of(w.folder)),
    script:
        "../scripts/unpack_files.py"


rule unpack_figure:
    """Put one figure in its place."""
    input:
        bundle=lambda w: project.bundle_with(w.folder, f"figures/{w.figure}.png"),
    output:
        png=report(
            update("<results>/{folder}/figures/{figure}.png"),
            caption="../report/figure.rst",
            category="{folder}",
            subcategory="Figures",
            labels={"figure": "{figure}"},
        ),
        pdf=update("<results>/{folder}/figures/{figure}.pdf"),
        svg=update("<results>/{folder}/figures/{figure}.svg"),
        table=update("<results>/{folder}/figures/{figure}.tsv"),
    log:
        "<work>/{folder}/logs/unpack_figure/{figure}.log",
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    params:
        results=lambda w: str(project.results_of(w.folder)),
        journal=lambda w: str(project.journal_of(w.folder)),
        caption=lambda w: project.figures(w.folder)[w.figure].caption,
    script:
        "../scripts/unpack_files.py"


rule unpack_report:
    """Put a study's report and provenance in their places, along with all that they speak of."""
    input:
        bundle=rules.write_report.output.bundle,
        published=rules.publish_results.output.done,
    output:
        report=report(
            update("<results>/{folder}/report.html"),
            caption="../report/study.rst",
            category="Studies",
            labels={"study": "{folder}"},
        ),
        provenance=update("<results>/{folder}/provenance.json"),
    log:
        "<work>/{folder}/logs/unpack_report.log",
    wildcard_constraints:
        folder=STUDY_FOLDERS,
    localrule: True
    conda:
        "../../envs/dpplib.yaml"
    params:
        results=lambda w: str(project.results_of(w.folder)),
        journal=lambda w: str(project.journal_of(w.folder)),
    script:
        "../scripts/unpack_files.py"
