# Shared divergence times: your own study, and the experiments of Oaks (2014).
from snakemake.utils import min_version

min_version("9.27")


configfile: f"{workflow.current_basedir}/config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/functions/config.smk"


pathvars:
    results=CONFIG.results,
    work=CONFIG.work or f"{CONFIG.results}/work",


include: "workflow/rules/functions/common.smk"
include: "workflow/rules/functions/targets.smk"
include: "workflow/rules/functions/experiments.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/rejection.smk"
include: "workflow/rules/factorized.smk"
include: "workflow/rules/data_sets.smk"
include: "workflow/rules/study.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/experiments.smk"
include: "workflow/rules/figures.smk"


rule example:
    """Analyse a simulated example study."""
    default_target: True
    input:
        results_of(lambda: EXAMPLE),


rule study:
    """Analyse the study of --config study=FILE."""
    input:
        results_of(study_folder),


rule empirical_philippines:
    """The paper's seven empirical analyses."""
    input:
        results_of_experiment("empirical_philippines"),


rule validation:
    """The paper's validation: calibration and accuracy of four models."""
    input:
        results_of_experiment("validation"),


rule power_series:
    """The paper's power analysis."""
    input:
        results_of_experiment("power_series"),


rule paper:
    """All three experiments, and our values beside the published ones."""
    input:
        results_of_experiment("comparison"),


rule method_comparison:
    """Rejection beside the factorized posterior."""
    input:
        results_of_experiment("method_comparison"),


rule empirical_statistics:
    """The table of statistics of --config alignments=DIR."""
    input:
        results_of_statistics,


onstart:
    warm_jobs.start()
    follow_progress(log)


onsuccess:
    print_endings()
