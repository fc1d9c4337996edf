# What all rules share. dpplib plans an analysis as steps and writes each one's recipe to the work
# folder, under a hash of all that its result depends on. A rule runs one kind of step.

import json
import math
import os
import sys

# Not a param, or starting Snakemake as python3 instead of python would redo every job.
os.environ.update(DPPLIB_PYTHON=sys.executable)

WORK = config.get("work", "results/work")
RESULT = f"{WORK}/{{step}}.zip"
LOG = f"{WORK}/logs/{{step}}.log"


def steps_of(stage):
    return f"{stage}/[0-9a-f]+"


def recipe(wildcards):
    with open(f"{WORK}/recipes/{wildcards.step}.json") as file:
        return json.load(file)


def step_inputs(wildcards):
    # A result's name says whether it is current, so file times are of no account.
    return {
        name: (
            [ancient(RESULT.format(step=step)) for step in steps]
            if isinstance(steps, list)
            else ancient(RESULT.format(step=steps))
        )
        for name, steps in recipe(wildcards)["inputs"].items()
    }


def step_minutes(wildcards, attempt):
    return attempt * (5 + math.ceil(5 * recipe(wildcards)["seconds"] / 60))


def step_memory(wildcards, attempt):
    return attempt * 1000


onstart:
    # The limit on submissions a second is for clusters. With it, Snakemake 9 polls once more each
    # second for every job that has finished, which soon takes a fifth of a core from local jobs.
    if workflow.local_exec and hasattr(workflow.scheduler, "job_rate_limiter"):
        workflow.scheduler.job_rate_limiter = None
