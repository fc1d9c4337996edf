"""One folder of results: a user's study, or an experiment at one scale."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from dpplib.errors import InputError
from dpplib.experiments.experiment import Experiment
from dpplib.pipeline.provenance import PROVENANCE
from dpplib.pipeline.request import DATA_TABLES, Request
from dpplib.planning.forecast import is_first_run
from dpplib.planning.plans import (
    AnalysisPlan,
    GeneTreeBatch,
    Job,
    LearnedBatch,
    LikelihoodBatch,
    PriorPlan,
    Training,
)
from dpplib.planning.work import Work

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Folder:
    work: Work
    contents: Request | Experiment

    @cached_property
    def analyses(self) -> list[AnalysisPlan]:
        """The plan of each analysis, the main one first."""
        is_study = isinstance(self.contents, Request)
        return [
            AnalysisPlan(
                self.work,
                one,
                self.work.file("observed.npz" if is_study else f"observed/{one.name}.npz"),
            )
            for one in self.contents.analyses
        ]

    def analysis(self, label: str) -> AnalysisPlan:
        return self._find(label, lambda plan: {plan.label: plan})

    def analysis_named(self, name: str) -> AnalysisPlan:
        return self._find(name, lambda plan: {plan.analysis.name: plan})

    def analysis_of_truths(self, label: str) -> AnalysisPlan:
        return self._find(label, lambda plan: {plan.truths_label: plan})

    def prior(self, label: str) -> PriorPlan:
        return self._find(label, lambda plan: plan.priors)

    def training(self, label: str) -> Training:
        return self._find(label, lambda plan: plan.trainings)

    def learned_batch(self, label: str) -> LearnedBatch:
        return self._find(label, lambda plan: plan.learned_batches)

    def likelihood_batch(self, label: str) -> LikelihoodBatch:
        return self._find(label, lambda plan: plan.likelihood_batches)

    def gene_tree_batch(self, label: str) -> GeneTreeBatch:
        return self._find(label, lambda plan: plan.gene_tree_batches)

    def jobs(self) -> list[Job]:
        """List the jobs that take most of the time. Analyses may share some."""
        return list({job.output: job for plan in self.analyses for job in plan.jobs()}.values())

    def study_files(self, name: str) -> list[str]:
        """One of the files of the study as read. An experiment has none."""
        return [self.work.file(name)] if isinstance(self.contents, Request) else []

    def compiling(self) -> list[str]:
        """The file of `compile_kernels`, if work is due and this machine has yet to compile."""
        if not is_first_run() or all(self.work.path(job.output).exists() for job in self.jobs()):
            return []
        return self.study_files("compiled")

    def posteriors(self) -> list[str]:
        return [plan.posterior for plan in self.analyses if not plan.analysis.truths]

    def replicates(self) -> dict[str, list[str]]:
        """The files of each analysis of simulated data, by its name."""
        return {
            plan.analysis.name: plan.replicates() for plan in self.analyses if plan.analysis.truths
        }

    def results(self) -> list[str]:
        return [self._result(name) for name in (PROVENANCE, *self.contents.files)]

    def tables(self) -> list[str]:
        return [self._table(name) for name in self.contents.tables]

    def images(self) -> list[str]:
        return [self._result(f"figures/{name}.png") for name in self.contents.figures]

    def tables_of_figures(self) -> list[str]:
        names = (name for figure in self.contents.figures.values() for name in figure.tables)
        return [self._table(name) for name in dict.fromkeys(names)]

    def bundle_with(self, file: str) -> str:
        """The bundle that holds one of the results, such as `figures/times.png`."""
        if file not in self.contents.files:
            raise InputError(f"{self.work.folder} has no {file} under its settings.")
        if file.removesuffix(".tsv") in DATA_TABLES:
            return self.work.file("data.tar")
        return self.work.file("figures.tar" if file.startswith("figures/") else "tables.tar")

    def _result(self, name: str) -> str:
        return f"<results>/{self.work.folder}/{name}"

    def _table(self, name: str) -> str:
        if isinstance(self.contents, Request):
            return self._result(f"{name}.tsv")
        if name == "points":  # too many for a table; those shown are beside each figure
            return self.work.file("points.parquet")
        return self._result(f"tables/{name}.tsv")

    def _find(self, label: str, of_plan: Callable[[AnalysisPlan], Mapping[str, T]]) -> T:
        known = {key: value for plan in self.analyses for key, value in of_plan(plan).items()}
        if label not in known:
            listed = ", ".join(filter(None, known)) or "none"
            raise InputError(f"{label} is not in use in {self.work.folder}, which has: {listed}.")
        return known[label]
