# Shared divergence times: your own study, and the experiments of Oaks (2014).
from snakemake.utils import min_version

min_version("9.27")


configfile: f"{workflow.current_basedir}/config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"


pathvars:
    results=CONFIG.results,
    work=CONFIG.work or f"{CONFIG.results}/work",


include: "workflow/rules/data.smk"
include: "workflow/rules/rejection.smk"
include: "workflow/rules/factorized.smk"
include: "workflow/rules/data_sets.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/experiments.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/publishing.smk"


rule example:
    """Analyse a simulated example study."""
    default_target: True
    input:
        project.target(lambda: EXAMPLE),


rule study:
    """Analyse the study of --config study=FILE."""
    input:
        project.target(lambda: project.study_folder),


rule empirical_philippines:
    """The paper's seven empirical analyses."""
    input:
        project.target(lambda: f"{CONFIG.variant}/empirical_philippines"),


rule validation:
    """The paper's validation: calibration and accuracy of four models."""
    input:
        project.target(lambda: f"{CONFIG.variant}/validation"),


rule power_series:
    """The paper's power analysis."""
    input:
        project.target(lambda: f"{CONFIG.variant}/power_series"),


rule paper:
    """All three experiments, and our values beside the published ones."""
    input:
        project.target(lambda: f"{CONFIG.variant}/comparison"),


rule method_comparison:
    """Rejection beside the factorized posterior."""
    input:
        project.target(lambda: f"{CONFIG.variant}/method_comparison"),


rule empirical_statistics:
    """The table of statistics of --config alignments=DIR."""
    input:
        lambda w: project.expect_report(STATISTICS_REPORT),
        rules.compute_statistics.output,
        rules.write_statistics_report.output,


onstart:
    project.progress.start(log, workflow.cores if workflow.local_exec else 0)


onsuccess:
    project.print_endings()
