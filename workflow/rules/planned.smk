# The Snakefile of `dpplib run` and `dpplib validate`, which plan the steps and name the goal.


include: "common.smk"
include: "rejection.smk"
include: "factorized.smk"
include: "results.smk"


rule reach_goal:
    default_target: True
    input:
        collect(RESULT, step=config["goals"].split(",")),
    localrule: True
