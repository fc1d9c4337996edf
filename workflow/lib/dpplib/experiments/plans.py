"""The steps of each experiment of config/experiments.yaml."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from dpplib.data.load import load_study
from dpplib.data.notation import parse_distribution
from dpplib.data.study import Settings, Study
from dpplib.experiments.config import WorkflowConfig
from dpplib.experiments.empirical import summarise_analyses
from dpplib.experiments.methods import compare_methods
from dpplib.experiments.packing import compare_with_published, pack_experiment
from dpplib.experiments.power import summarise_power
from dpplib.experiments.validation import summarise_validation
from dpplib.model.partitions import PartitionPrior
from dpplib.pipeline import analysis, rejection
from dpplib.pipeline.record import describe_study, give_study, provenance
from dpplib.pipeline.shards import stream
from dpplib.plots.figures import draw_figures
from dpplib.report.pages import read_templates
from dpplib.runtime.steps import Given, Step

Studies = dict[str, Study]

_FIGURES_PER_JOB = 4
_SECONDS_PER_FIGURE = 3.0
_METHODS: dict[str, dict[str, Any]] = {
    "rejection, sorted": {"method": "rejection", "sorted": True},
    "rejection, ordered": {"method": "rejection"},
    "factorized": {},
}


@cache
def read_yaml(path: Path) -> Any:
    return yaml.safe_load(path.read_text("utf-8"))


class Experiments:
    """`observed` replaces the table of statistics that the empirical studies name."""

    def __init__(self, folder: Path, config: WorkflowConfig, observed: Path | None = None) -> None:
        self._folder, self._config, self._observed = folder, config, observed
        self._definitions = read_yaml(folder / "experiments.yaml")

    @property
    def caution(self) -> str:
        parts = [] if self._config.scale == "paper" else [f"Small run (scale={self._config.scale})"]
        return "; ".join(parts + ["stated grouping"] * (self._config.grouping == "stated"))

    def plan(self, name: str) -> Step:
        """Its bundle holds the target's files."""
        definition = self._definitions[name]
        record: dict[str, Any] = {"target": name, "caution": self.caution}
        record |= self._config.model_dump(include={"scale", "grouping", "seed"})
        if definition["kind"] == "comparison":
            names = definition["experiments"]
            given = Given(provenance=provenance("snakemake", **record), templates=read_templates())
            tables = [self._tables(part)[0] for part in names]
            return Step(compare_with_published, names=names, tables=tables, record=given)
        summary, studies = self._tables(name)
        record["studies"] = {
            key: describe_study(study, analysis.settings_used(study)) | {"inputs": _by_name(study)}
            for key, study in studies.items()
        }
        record |= {"definition": definition, "tables_step": summary.name}
        given = Given(provenance=provenance("snakemake", **record))
        return Step(
            pack_experiment, tables=summary, figures=self._figures(name, summary), record=given
        )

    def _tables(self, name: str) -> tuple[Step, Studies]:
        definition = self._definitions[name]
        sizes = dict(definition["scales"][self._config.scale])
        replicates = sizes.pop("replicates", 0)
        published = pd.read_csv(self._folder / "published.tsv", sep="\t", comment="#")
        known = Given(
            values=published[published["experiment"] == definition.get("published", name)]
        )
        planner = {
            "empirical": self._empirical,
            "validation": self._validation,
            "power": self._power,
            "methods": self._methods,
        }[definition["kind"]]
        return planner(definition, sizes, replicates, known)

    def _figures(self, name: str, tables: Step) -> list[Step]:
        specs = list(read_yaml(self._folder / "figures.yaml")[name].items())
        jobs = -(-len(specs) // _FIGURES_PER_JOB)
        return [
            Step(
                draw_figures,
                cpu_seconds=_SECONDS_PER_FIGURE * len(specs[i::jobs]),
                tables=tables,
                specs=dict(specs[i::jobs]),
                stamp=self.caution,
            )
            for i in range(jobs)
        ]

    def _studies(
        self, files: dict[str, str], sizes: dict[str, Any], *, data: bool = False
    ) -> Studies:
        studies = {}
        for name, file in files.items():
            study = load_study(
                self._folder / file,
                need_data=data,
                grouping=self._config.grouping,
                observed=self._observed if data else None,
            )
            studies[name] = _with(study, seed=self._config.seed, **sizes)
        return studies

    def _empirical(
        self, definition: dict, sizes: dict, replicates: int, known: Given
    ) -> tuple[Step, Studies]:
        studies = self._studies(definition["studies"], sizes, data=True)
        step = Step(
            summarise_analyses,
            cpu_seconds=len(studies),
            names=list(studies),
            studies=[give_study(replace(study, checksums={})) for study in studies.values()],
            posteriors=[analysis.plan_posteriors(study)[0] for study in studies.values()],
            published=known,
        )
        return step, studies

    def _validation(
        self, definition: dict, sizes: dict, replicates: int, known: Given
    ) -> tuple[Step, Studies]:
        studies = self._studies(definition["crossed"] | definition["alone"], sizes)
        crossings = [
            [data, model] for model in definition["crossed"] for data in definition["crossed"]
        ]
        cases, batches = [], []
        for data, model in crossings + [[name, name] for name in definition["alone"]]:
            truth = stream(
                studies[data].model, seed=self._config.seed, purpose=f"data {data}", engine=None
            )
            (steps,) = rejection.plan_replicates(studies[model], [truth], replicates)
            cases += [[data, model]] * len(steps)
            batches += steps
        return Step(
            summarise_validation, cpu_seconds=5, cases=cases, batches=batches, published=known
        ), studies

    def _power(
        self, definition: dict, sizes: dict, replicates: int, known: Given
    ) -> tuple[Step, Studies]:
        studies = self._studies(definition["models"], sizes)
        settings, truths = [], []
        for series, recipe in definition["series"].items():
            base = studies[recipe["model"]].model
            apart = PartitionPrior("fixed", n_events=base.n_pairs)
            for tau_max in definition["tau_max"]:
                model = replace(
                    base, partition=apart, time=parse_distribution(recipe["time"]).scaled(tau_max)
                )
                truths.append(
                    stream(
                        model,
                        seed=self._config.seed,
                        purpose=f"data {series} {tau_max}",
                        engine=None,
                    )
                )
                generations = tau_max * base.substitutions_per_time / definition["mutation_rate"]
                settings.append(
                    {"series": series, "tau_max": tau_max, "million_generations": generations / 1e6}
                )
        owned = [
            (name, step)
            for name, study in studies.items()
            for group in rejection.plan_replicates(study, truths, replicates)
            for step in group
        ]
        step = Step(
            summarise_power,
            cpu_seconds=8,
            settings=settings,
            models=Given(**{name: study.model.to_dict() for name, study in studies.items()}),
            owners=[name for name, _ in owned],
            batches=[step for _, step in owned],
            accept=next(iter(studies.values())).settings.accept,
            seed=self._config.seed,
            published=known,
        )
        return step, studies

    def _methods(
        self, definition: dict, sizes: dict, replicates: int, known: Given
    ) -> tuple[Step, Studies]:
        """Simulated data follow each study's own grouping; the real data follow the config's."""
        cases, batches, studies = [], [], {}
        for name, entry in definition["studies"].items():
            base = load_study(self._folder / entry["file"], need_data=False)
            for method, options in _METHODS.items():
                options = {"seed": self._config.seed} | entry.get("settings", {}) | sizes | options
                study = studies[f"{name}, {method}"] = replace(base, settings=Settings(**options))
                steps = analysis.plan_replicates(study, study.model, replicates)
                cases += [[name, method]] * len(steps)
                batches += steps
        real = {"studies": definition["analyses"]}
        analyses, applied = self._empirical(real, sizes | {"method": "factorized"}, 0, known)
        models = Given(
            **{
                name: studies[f"{name}, factorized"].model.to_dict()
                for name in definition["studies"]
            }
        )
        step = Step(compare_methods, cases=cases, batches=batches, models=models, analyses=analyses)
        return step, studies | applied


def _with(study: Study, **settings: Any) -> Study:
    return replace(study, settings=replace(study.settings, **settings))


def _by_name(study: Study) -> dict[str, str]:
    """Without the folders, which differ from one checkout to the next."""
    return {Path(path).name: checksum for path, checksum in study.checksums.items()}
