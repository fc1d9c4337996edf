# What all rules share.
#
# The wildcard `folder` names one set of results, such as `quick/validation` or `studies/NAME`.
# Each Snakefile says what a folder holds, in `contents_of`: an Experiment or a user's Request.

import math
import re
from functools import cache
from pathlib import Path

from dpplib.launch import warm_jobs
from dpplib.pipeline import costs
from dpplib.pipeline.provenance import PROVENANCE
from dpplib.runtime.fingerprint import code_fingerprint, digest
from dpplib.runtime.origins import as_data
from dpplib.runtime.fingerprint import numerical_versions

SCRIPTS = Path(str(workflow.current_basedir)).parents[1] / "scripts"
LABEL = r"[\w+]+-[0-9a-f]{10}"


wildcard_constraints:
    folder=r"[\w-]+(/[\w-]+)?",
    prior=LABEL,
    design=LABEL,
    pair=LABEL,
    batch=LABEL,
    truths=LABEL,
    analysis=LABEL,
    figure=r"\w+",
    draws=r"\d+",
    start=r"\d+",
    stop=r"\d+",


include: "progress.smk"
include: "rejection.smk"
include: "factorized.smk"
include: "following.smk"
include: "likelihood.smk"
include: "fit.smk"
include: "posteriors.smk"
include: "results.smk"


def label(name, settings, scripts):
    """A readable name, and a hash of all that the files under it depend on.

    So an intermediate file that exists is current, whatever its time, and one whose settings
    come back is used again.
    """
    code = [code_fingerprint(SCRIPTS / f"{script}.py") for script in scripts]
    # In conda environments, jobs have other libraries than Snakemake itself.
    deployment = sorted(map(str, workflow.deployment_settings.deployment_method))
    readable = re.sub(r"[^\w+]+", "_", name, flags=re.ASCII)[:40]
    return f"{readable}-{digest(as_data(settings), code, numerical_versions(), deployment)[:10]}"


def labelled(known, name, wildcards):
    if name not in known:
        raise WorkflowError(
            f"{name} is not in use in {wildcards.folder}, which has: {', '.join(known) or 'none'}."
        )
    return known[name]


def draws_of(wildcards):
    return range(int(wildcards.start), int(wildcards.stop))


def file_of(pattern, **wildcards):
    (path,) = expand(pattern, **wildcards)
    return path


def shard_files(pattern, shards, **wildcards):
    return [file_of(pattern, start=shard.start, stop=shard.stop, **wildcards) for shard in shards]


def keeping_finished(pattern, shards, **wildcards):
    """`shard_files`, cut once more where a run with fewer draws left a short, last shard."""
    finished = glob_wildcards(file_of(pattern, allow_missing=True, **wildcards))
    stops = {}
    for start, stop in zip(finished.start, finished.stop):
        if start.isdecimal() and stop.isdecimal():
            stops.setdefault(int(start), []).append(int(stop))
    pieces = []
    for left in shards:
        while left:
            within = [stop for stop in stops.get(left.start, []) if left.start < stop <= left.stop]
            pieces.append(range(left.start, max(within, default=left.stop)))
            left = range(pieces[-1].stop, left.stop)
    return shard_files(pattern, pieces, **wildcards)


def needs(cost_of):
    """A job's resources, from its Cost. Each further attempt gets more."""
    return {
        "mem_mb": lambda wildcards, attempt: attempt * math.ceil(cost_of(wildcards).megabytes),
        "runtime": lambda wildcards, attempt: attempt
        * (5 + math.ceil(5 * cost_of(wildcards).cpu_seconds / 60)),
        "cpu_seconds": lambda wildcards: round(cost_of(wildcards).cpu_seconds),
        "kernels": lambda wildcards: ",".join(cost_of(wildcards).kernels) or "none",
    }


def small_cost(wildcards):
    return costs.job_cost()
