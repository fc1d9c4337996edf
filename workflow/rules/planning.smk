# The checked config, and the input functions that have dpplib plan a target.

from pathlib import Path

from dpplib.errors import exit_on_error
from dpplib.experiments.targets import Targets
from dpplib.runtime.fingerprint import code_fingerprint

with exit_on_error():
    TARGETS = Targets(config, Path(workflow.basedir, "config"), logger.warning)

config["work"] = TARGETS.work
RESULTS = TARGETS.config.results
VARIANT = f"{RESULTS}/{TARGETS.config.variant}"
STATISTICS = f"{RESULTS}/statistics.tsv"


def cores():
    return workflow.resource_settings.cores


def alignment_files(wildcards):
    with exit_on_error():
        return TARGETS.alignment_files()


def statistics_options(wildcards):
    return TARGETS.statistics_options()


def experiment_bundle(name):
    observed = None
    if TARGETS.uses_alignments(name):
        observed = checkpoints.compute_statistics.get().output.table
    with exit_on_error():
        return TARGETS.experiment(name, observed, cores())


def bundle_of_experiment(wildcards):
    return experiment_bundle(wildcards.experiment)


def bundle_of_comparison(wildcards):
    return experiment_bundle("comparison")


def bundle_of_example(wildcards):
    folder = checkpoints.write_example.get().output.folder
    with exit_on_error():
        return TARGETS.study(f"{folder}/study.yaml", cores())


def bundle_of_study(wildcards):
    with exit_on_error():
        return TARGETS.study(TARGETS.config.study, cores())


def study_folder(wildcards):
    with exit_on_error():
        return f"{RESULTS}/studies/{TARGETS.study_name}"
