# Shared divergence times: your own study, and the experiments of Oaks (2014).


configfile: f"{workflow.basedir}/config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/planning.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/rejection.smk"
include: "workflow/rules/factorized.smk"
include: "workflow/rules/results.smk"
include: "workflow/rules/experiments.smk"
include: "workflow/rules/publishing.smk"


rule example:
    """Analyse a simulated example study."""
    default_target: True
    input:
        f"{RESULTS}/example/analysis",


rule study:
    """Analyse the study of --config study=FILE."""
    input:
        study_folder,


rule empirical_philippines:
    """The paper's seven empirical analyses."""
    input:
        f"{VARIANT}/empirical_philippines/provenance.json",


rule validation:
    """The paper's validation: calibration and accuracy of four models."""
    input:
        f"{VARIANT}/validation/provenance.json",


rule power_series:
    """The paper's power analysis."""
    input:
        f"{VARIANT}/power_series/provenance.json",


rule paper:
    """All three experiments, and our values beside the published ones."""
    input:
        f"{VARIANT}/comparison/comparison.html",
        rules.validation.input,
        rules.power_series.input,
        rules.empirical_philippines.input,


rule method_comparison:
    """Rejection beside the factorized posterior."""
    input:
        f"{VARIANT}/method_comparison/provenance.json",


rule empirical_statistics:
    """The table of statistics of --config alignments=DIR."""
    input:
        STATISTICS,
