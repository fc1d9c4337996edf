# The Snakefile of `dpplib validate`, which starts it in OUT/work with the study already read.


pathvars:
    results="results",
    work="intermediates",


include: "../rules/functions/common.smk"
include: "../rules/functions/command.smk"
include: "../rules/rejection.smk"
include: "../rules/factorized.smk"
include: "../rules/data_sets.smk"
include: "../rules/study_validation.smk"
include: "../rules/figures.smk"


rule validate:
    default_target: True
    input:
        requested_files,


onstart:
    warm_jobs.start()
    follow_progress(log)
