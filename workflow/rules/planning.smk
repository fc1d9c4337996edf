# The checked config, and the input functions that have dpplib plan a target.

import sys
from contextlib import contextmanager
from pathlib import Path


from dpplib.errors import InputError, RunError
from dpplib.experiments.targets import Targets, unpack_files
from dpplib.pipeline.example import example_files
from dpplib.pipeline.folder import write_files
from dpplib.runtime.fingerprint import code_fingerprint


@contextmanager
def plain_errors():
    # Snakemake would bury the message in a traceback.
    try:
        yield
    except (InputError, RunError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


with plain_errors():
    TARGETS = Targets(config, Path(workflow.basedir, "config"), logger.warning)

config["work"] = TARGETS.work
RESULTS = TARGETS.config.results
VARIANT = f"{RESULTS}/{TARGETS.config.variant}"
STATISTICS = f"{RESULTS}/statistics.tsv"


def cores():
    return workflow.resource_settings.cores


def experiment_bundle(name):
    observed = None
    if TARGETS.uses_alignments(name):
        observed = checkpoints.compute_statistics.get().output.table
    with plain_errors():
        return TARGETS.experiment(name, observed, cores())


def bundle_of_experiment(wildcards):
    return experiment_bundle(wildcards.experiment)


def bundle_of_comparison(wildcards):
    return experiment_bundle("comparison")


def bundle_of_example(wildcards):
    folder = checkpoints.write_example.get().output.folder
    with plain_errors():
        return TARGETS.study(f"{folder}/study.yaml", cores())


def bundle_of_study(wildcards):
    with plain_errors():
        return TARGETS.study(TARGETS.config.study, cores())


def study_folder(wildcards):
    with plain_errors():
        return f"{RESULTS}/studies/{TARGETS.study_name}"
