# The checked config, and how a rule looks up its job by its wildcards.
#
# The wildcard `folder` names one set of results, such as `quick/validation` or `studies/NAME`.
# The wildcards `label` and `draws` name a job in that folder's plan: see pipeline/stages.py.
import json
from pathlib import Path

from dpplib.curves.choice import METHODS
from dpplib.errors import exit_on_error
from dpplib.examples.layout import ALIGNMENT_FILES
from dpplib.experiments.config import read_config
from dpplib.experiments.paper import STATISTICS_REPORT, Paper
from dpplib.pipeline import costs
from dpplib.pipeline.plan import LABEL, beside
from dpplib.pipeline.progress import Progress
from dpplib.pipeline.project import EXAMPLE, STUDY_FOLDERS, Project, is_study
from dpplib.pipeline.results import pattern_of_files
from dpplib.runtime.costs import Cost
from dpplib.runtime.records import RECORD_FORMAT

ROOT = Path(str(workflow.current_basedir)).parents[1]
PUBLISHED = str(ROOT / "config/published.tsv")

with exit_on_error():
    CONFIG = read_config(
        config,
        defaults=ROOT / "config/config.yaml",
        files=workflow.config_settings.configfiles,
        arguments=workflow.config_settings.config_args or [],
        shared=Path(workflow.basedir).resolve() != ROOT.resolve(),
    )

oaks_2014 = Paper(CONFIG, ROOT / "config")
project = Project(
    CONFIG,
    oaks_2014,
    Progress(logger),
    deployment=tuple(sorted(map(str, workflow.deployment_settings.deployment_method))),
    on_disk=lambda: (
        Path(rules.compute_statistics.output.table).parent,
        Path(rules.write_example.log[0]).parents[2],
    ),
    wait_for_study=lambda name: checkpoints.summarise_observed.get(folder=name).output.study,
    wait_for_statistics=lambda: checkpoints.compute_statistics.get().output.table,
    wait_for_publishing=lambda name: checkpoints.publish_results.get(folder=name).output.done,
)


wildcard_constraints:
    folder=r"[\w-]+(/[\w-]+)?",
    label=LABEL,
    draws=r"\d+-\d+",
    figure=r"\w+",


def job_of(stage, wildcards):
    return plan_of(wildcards).job(stage, wildcards.label, wildcards.get("draws", ""))


def planned(stage, name):
    """One input or param of a job, as the plan gives it."""
    return lambda wildcards: job_of(stage, wildcards).given[name]


def planned_data(stage, name):
    """An input that the job's label covers, so that reading the data again redoes nothing."""
    return lambda wildcards: ancient(job_of(stage, wildcards).given[name])


def plan_of(wildcards):
    return project.plan(wildcards.folder)


def contents_of(wildcards):
    return project.contents(wildcards.folder)


def study_as_read(wildcards):
    """On a cluster, a job can look up its params only if the checkpoint's file is an input."""
    return ancient([plan_of(wildcards).file("study.json")] if is_study(wildcards.folder) else [])


def settings_of(wildcards):
    """An input of every rule whose outputs have fixed names.

    Its other inputs won't do, as Snakemake overlooks a small file that is new but has its old content.
    """
    return project.settings_file(wildcards.folder)


def methods_by_rule():
    """Group the names of the methods for curves by their rule, as wildcard constraints."""
    names = {}
    for method in METHODS.values():
        names.setdefault(method.fit_rule, []).append(method.name)
    return {rule_name: "|".join(of_rule) for rule_name, of_rule in names.items()}


def needs(cost_of=lambda wildcards: Cost()):
    return {
        "mem_mb": lambda wildcards, attempt: attempt * cost_of(wildcards).mem_mb,
        "runtime": lambda wildcards, attempt: attempt * cost_of(wildcards).minutes,
    }


def needs_with_study(cost_of):
    return needs(lambda w: costs.with_layout(cost_of(w), project.analyses(w.folder)))


def needs_as_planned(stage):
    return needs_with_study(lambda wildcards: job_of(stage, wildcards).cost)


def tables_cost(wildcards):
    return costs.tables(project.analyses(wildcards.folder))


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
