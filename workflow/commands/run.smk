# The Snakefile of `dpplib run`, which starts it in OUT/work with the study already read.


pathvars:
    results="results",
    work="intermediates",


include: "../rules/functions/common.smk"
include: "../rules/functions/command.smk"
include: "../rules/rejection.smk"
include: "../rules/factorized.smk"
include: "../rules/study.smk"
include: "../rules/fit.smk"
include: "../rules/figures.smk"


rule run:
    default_target: True
    input:
        requested_files,


onstart:
    warm_jobs.start()
    follow_progress(log)
