"""What is asked of a user's study, and which files answer it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from dpplib.model.model import Model
from dpplib.pipeline.analysis import Analysis, Truths, settings_used
from dpplib.pipeline.folder import METHODS_FILES
from dpplib.pipeline.provenance import describe_study, provenance
from dpplib.plots.spec import FigureSpec, figure_files
from dpplib.posterior.demes_files import demes_names
from dpplib.report.figures import analysis_figures, validation_figures
from dpplib.runtime.fingerprint import digest
from dpplib.runtime.origins import as_data
from dpplib.simulate.engines import SeededModel
from dpplib.study.study import Study

_SIZES = ("draws", "pair_draws", "replicates")
_EFFORT = (*_SIZES, "gene_tree_pairs")  # these change how well the posterior is found, not which
_SAME_STATES = 0.1
_VALIDATION_TABLES = ("replicates", "replicate_times", "accuracy", "calibration", "power")
DATA_TABLES = ("data", "pairs", "samples")
_ANALYSIS_TABLES = (
    *("n_events", "times", "sharing", "summary", "models", "model_times", "groups"),
    *("time_densities", *DATA_TABLES, "predictive", "saturation"),
)
_METHOD_TABLES = {
    "factorized": ("curves", "sensitivity", "parameters", "fit", "spectrum"),
    "rejection": ("glm_densities",),
}
_HISTORY_TABLES = ("histories", "pair_histories", "epochs", "stated_n_events", "stated_times")
_GENE_TREE_TABLES = ("gene_trees", "chains")

# Those of the data, and those that only some analyses have.
BUNDLED_TABLES = (
    *DATA_TABLES,
    *(name for names in _METHOD_TABLES.values() for name in names),
    *("unordered_models", "unordered_model_times", "periods", "pulses", "priors"),
    *("all_in_period", "pulse_spans", "time_prior"),
    *(*_HISTORY_TABLES, *_GENE_TREE_TABLES, "lineage_rates"),
)


@dataclass(frozen=True, eq=False)
class Request:
    """A study to analyse: its own data or, given a `truth`, data sets simulated under that."""

    study: Study
    truth: Model | None = None
    replicates: int = 0
    study_file: str | None = None  # as seen from the results

    @property
    def command(self) -> str:
        return "run" if self.truth is None else "validate"

    @cached_property
    def analyses(self) -> list[Analysis]:
        """The analyses that it takes, the main one first. Any under the stated history is last."""
        study, settings = self.study, self.study.settings
        main = next(iter(study.models))
        if self.truth is not None:
            # Either method sees the same data sets under one seed.
            truth = SeededModel(
                self.truth, seed=settings.seed, purpose="data", engine=settings.engine
            )
            return [Analysis(main, study, Truths("truth", {"truth": truth}, self.replicates))]
        if settings.method == "rejection":
            return [Analysis(main, study)]
        analyses = [
            Analysis(name, replace(study, models={name: model}))
            for name, model in study.models.items()
        ]
        if study.averaged_pairs:
            analyses.append(
                Analysis("stated_history", replace(analyses[0].study, averaged_pairs={}))
            )
        return analyses

    @cached_property
    def settings(self) -> dict[str, Any]:
        settings = settings_used(self.analyses[0].study)
        if self.truth is None:
            return settings
        return settings | {"replicates": self.replicates, "truth": self.truth.priors_to_dict()}

    @property
    def sizes(self) -> dict[str, int]:
        return {key: self.settings[key] for key in _SIZES if key in self.settings}

    @cached_property
    def identity(self) -> str:
        """A hash that is the same for requests that differ only in effort, in any release."""
        study, models = self.study, self.study.models.items()
        observed = study.observed if self.truth is None else None
        settings = {key: value for key, value in self.settings.items() if key not in _EFFORT}
        if study.likelihood_pairs:  # by hashes, as their loci are many
            priors = [(name, model.priors_to_dict()) for name, model in models]
            data = as_data([study.layout, observed, study.likelihood_pairs])
            return digest(self.command, priors, data, settings)
        whole = [(name, model.to_dict()) for name, model in models]
        return digest(
            self.command, whole, None if observed is None else observed.tolist(), settings
        )

    def continues(self, previous: Mapping[str, Any]) -> bool:
        """Whether that provenance is of this analysis, at most with fewer draws or replicates."""
        settings = previous.get("settings", {})
        if any(size < settings.get(name, 0) for name, size in self.sizes.items()):
            return False
        had_trees = settings.get("gene_tree_pairs", {}).keys()
        if self.study.settings.curves != "auto" and had_trees != self.study.gene_tree_pairs.keys():
            return False
        is_same = previous.get("identity") == self.identity
        return is_same or self._read_the_old_way(previous) or self.changes_default(previous)

    def changes_default(self, previous: Mapping[str, Any]) -> bool:
        """Whether it is this command's, from before curves were averaged by default."""
        study = self.study
        if "history" in previous or study.settings.history != "auto" or not study.averaged_pairs:
            return False
        return replace(self, study=replace(study, averaged_pairs={})).continues(previous)

    def _read_the_old_way(self, previous: Mapping[str, Any]) -> bool:
        """Whether it is this command's on these files, from a release that read them otherwise."""
        if "history" in previous:  # since 0.3
            return False
        ours, theirs = json.loads(json.dumps(self.provenance())), previous["settings"]
        ignored = [*_EFFORT, "likelihood_states", "linkage", "allele_filters", "assumed_linkage"]
        if any(model.recombines for model in self.study.models.values()):
            ignored.append("engine")  # which in 0.1 had to be msprime
        settings = {key: value for key, value in ours["settings"].items() if key not in ignored}
        return (
            ("reading" not in previous or self._has_same_options(previous))
            and all(previous.get(key) == ours[key] for key in ("command", "priors"))
            and sorted(previous["inputs"].values()) == sorted(ours["inputs"].values())
            and all(theirs.get(key) == value for key, value in settings.items())
        )

    def _has_same_options(self, previous: Mapping[str, Any]) -> bool:
        """Compare what 0.2 recorded of them. Pairs' numbers of states follow from their data."""
        study, theirs = self.study, previous["settings"]
        states, ours = (
            theirs.get("likelihood_states", {}),
            self.settings.get("likelihood_states", {}),
        )
        return (
            previous["reading"] == study.reading
            and states.keys() | study.allele_filters.keys() == ours.keys()
            and all(abs(states[pair] - ours[pair]) < _SAME_STATES for pair in states)
            and theirs.get("linkage", "loci") == study.settings.linkage
        )

    @property
    def tables(self) -> list[str]:
        if self.truth is not None:
            return list(_VALIDATION_TABLES)
        tables = [*_ANALYSIS_TABLES, *_METHOD_TABLES[self.study.settings.method]]
        if self.study.settings.ordered:
            tables += ["unordered_models", "unordered_model_times"]
        if self.study.settings.ordered and self.study.periods:
            tables.append("periods")
        if self.study.periods:
            tables.append("all_in_period")
        if self.study.resolution:
            tables += ["pulses", "pulse_spans"]
        if self.study.settings.method == "factorized" and self.study.model.n_pairs > 1:
            tables.append("time_prior")
        if len(self.study.models) > 1:
            tables.append("priors")
        if self.study.averaged_pairs:
            tables += _HISTORY_TABLES
        if self.study.gene_tree_pairs:
            tables += _GENE_TREE_TABLES
        if self.study.has_lineage_rates:
            tables.append("lineage_rates")
        return tables

    @cached_property
    def figures(self) -> dict[str, FigureSpec]:
        return (analysis_figures if self.truth is None else validation_figures)(self.study)

    @property
    def files(self) -> list[str]:
        """The files of its results, but for the provenance, which lists them."""
        files = [f"{name}.tsv" for name in self.tables] + figure_files(self.figures)
        if self.truth is None:
            files += ["posterior.parquet", *demes_names(self.study.averaged_pairs).values()]
        return sorted([*files, "report.html", *METHODS_FILES])

    def provenance(self, **findings: Any) -> dict[str, Any]:
        study = describe_study(self.study, dict(self.settings))
        study["history"] = "averaged" if self.study.averaged_pairs else "stated"
        if self.study_file:
            study["study_file"] = self.study_file
        return provenance(
            self.command, identity=self.identity, **study, **findings, files=self.files
        )
