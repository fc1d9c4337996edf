# The checked config, and how a rule looks up its job by its wildcards.
#
# The wildcard `folder` names one set of results, such as `quick/validation` or `studies/NAME`.
from pathlib import Path

from dpplib.errors import exit_on_error
from dpplib.examples.layout import ALIGNMENT_FILES
from dpplib.experiments.config import read_config
from dpplib.pipeline.factorized import gene_tree_designs, likelihood_designs
from dpplib.pipeline.request import BUNDLED_TABLES
from dpplib.planning import costs
from dpplib.planning.progress import Progress
from dpplib.planning.project import EXAMPLE, STATISTICS_REPORT, STUDY_FOLDERS, Project
from dpplib.planning.work import COMMAND_FOLDER, LABEL

ROOT = Path(str(workflow.current_basedir)).parents[1]
PUBLISHED = str(ROOT / "config/published.tsv")
# Each output is taken from the bundle whole or not at all.
UNPACK = (
    "for file in {output:q}; do "
    'tar -xOf {input.bundle:q} "${{file##*/}}" > "$file.partial"; mv "$file.partial" "$file"; '
    "done 2> {log:q}"
)

with exit_on_error():
    CONFIG = read_config(
        config,
        defaults=ROOT / "config/config.yaml",
        files=workflow.config_settings.configfiles,
        arguments=workflow.config_settings.config_args or [],
        shared=Path(workflow.basedir).resolve() != ROOT.resolve(),
    )

project = Project(
    CONFIG,
    ROOT,
    Progress(logger),
    deployment=tuple(sorted(map(str, workflow.deployment_settings.deployment_method))),
    on_disk=lambda: (
        Path(rules.compute_statistics.output.table).parent,
        Path(rules.write_example.log[0]).parents[2],
    ),
    wait_for_study=lambda name: checkpoints.summarise_observed.get(folder=name).output,
    wait_for_statistics=lambda: checkpoints.compute_statistics.get().output.table,
)


wildcard_constraints:
    folder=r"[\w-]+(/[\w-]+)?",
    prior=LABEL,
    designs=LABEL,
    pairs=LABEL,
    truths=LABEL,
    analysis=LABEL,
    figure=r"\w+",
    draws=r"\d+",
    start=r"\d+",
    stop=r"\d+",


def folder_of(wildcards):
    return project.folder(wildcards.folder)


def contents_of(wildcards):
    return folder_of(wildcards).contents


def main_plan_of(wildcards):
    return folder_of(wildcards).analyses[0]


def plan_of(wildcards):
    return folder_of(wildcards).analysis(wildcards.analysis)


def study_of(wildcards):
    return plan_of(wildcards).analysis.study


def prior_of(wildcards):
    return folder_of(wildcards).prior(wildcards.prior)


def training_of(wildcards):
    return folder_of(wildcards).training(wildcards.designs)


def learned_batch_of(wildcards):
    return folder_of(wildcards).learned_batch(wildcards.pairs)


def likelihood_batch_of(wildcards):
    return folder_of(wildcards).likelihood_batch(wildcards.pairs)


def gene_tree_batch_of(wildcards):
    return folder_of(wildcards).gene_tree_batch(wildcards.pairs)


def truths_of(wildcards):
    return folder_of(wildcards).analysis_of_truths(wildcards.truths).analysis.truths


def draws_of(wildcards):
    return range(int(wildcards.start), int(wildcards.stop))


def study_as_read(wildcards):
    """On a cluster, a job can look up its params only if the checkpoint's file is an input."""
    return ancient(folder_of(wildcards).study_files("study.json"))


def settings_of(wildcards):
    return project.settings_file(wildcards.folder)


def needs(cost_of=lambda wildcards: costs.Cost()):
    return {
        "mem_mb": lambda wildcards, attempt: attempt * cost_of(wildcards).mem_mb,
        "runtime": lambda wildcards, attempt: attempt * cost_of(wildcards).minutes,
    }


def needs_with_study(cost_of):
    return needs(lambda wildcards: cost_of(wildcards).holding(contents_of(wildcards).analyses))


def tables_cost(wildcards):
    return costs.tables(contents_of(wildcards).analyses)


def reported_table(path):
    """Mark a table for `snakemake --report`."""
    labels = {"table": Path(path).stem}
    return report(
        path,
        caption="../report/table.rst",
        category="{folder}",
        subcategory="Tables",
        labels=labels,
    )
