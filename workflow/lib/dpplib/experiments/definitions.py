"""Read the experiments of config/experiments.yaml, with their studies and figures."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from dpplib.curves.choice import assign_curve_methods
from dpplib.experiments.experiment import Experiment, Variant
from dpplib.model.model import Model
from dpplib.model.partitions import PartitionPrior
from dpplib.plots.spec import FigureSpec
from dpplib.posterior.analysis import Analysis, Truths
from dpplib.simulate.engines import SeededModel
from dpplib.study.load import load_study
from dpplib.study.study import Study
from dpplib.study_files.notation import parse_distribution
from dpplib.study_files.settings import Settings

_METHODS: dict[str, dict[str, Any]] = {
    "rejection, sorted": {"method": "rejection", "sorted": True},
    "rejection, ordered": {"method": "rejection"},
    "factorized": {},
}


@cache
def read_yaml(path: Path) -> Any:
    return yaml.safe_load(path.read_text("utf-8"))


def read_experiment(
    folder: Path, name: str, variant: Variant, observed: Path | None = None
) -> Experiment:
    """Read one experiment. `observed` replaces the table of statistics that its studies name."""
    definition = read_yaml(folder / "experiments.yaml")[name]
    names = read_yaml(folder / "names.yaml")
    figures = {
        figure: FigureSpec(**spec, names=names, stamp=variant.caution)
        for figure, spec in read_yaml(folder / "figures.yaml").get(name, {}).items()
    }
    analyses = []
    if definition["kind"] != "comparison":
        analyses = list(_Analyses(folder, definition, variant, observed))
    return Experiment(name, definition, variant, analyses, figures, names)


class _Analyses:
    def __init__(
        self, folder: Path, definition: Mapping[str, Any], variant: Variant, observed: Path | None
    ) -> None:
        self._folder, self._definition, self._observed = folder, definition, observed
        self._variant = variant
        self._sizes = dict(definition["scales"][variant.scale])
        self._replicates = self._sizes.pop("replicates", 0)

    def __iter__(self) -> Iterator[Analysis]:
        by_kind = {
            "empirical": self._empirical,
            "validation": self._validation,
            "power": self._power,
            "methods": self._methods,
        }
        return by_kind[self._definition["kind"]]()

    def _studies(self, key: str, *, data: bool = False, **settings: Any) -> dict[str, Study]:
        settings |= self._sizes | {"seed": self._variant.seed}
        studies = {}
        for name, file in self._definition[key].items():
            study = load_study(
                self._folder / file,
                need_data=data,
                grouping=self._variant.grouping,
                observed=self._observed if data else None,
            )
            studies[name] = replace(study, settings=replace(study.settings, **settings))
        return studies

    def _truths(self, name: str, models: Mapping[str, Model]) -> Truths:
        sources = {
            key: SeededModel(model, seed=self._variant.seed, purpose=f"data {key}")
            for key, model in models.items()
        }
        return Truths(name, sources, self._replicates)

    def _empirical(self) -> Iterator[Analysis]:
        for name, study in self._studies("studies", data=True).items():
            yield Analysis(name, study)

    def _validation(self) -> Iterator[Analysis]:
        crossed = self._studies("crossed")
        truths = self._truths("crossed_models", {name: one.model for name, one in crossed.items()})
        for name, study in crossed.items():
            yield Analysis(name, study, truths)
        for name, study in self._studies("alone").items():
            yield Analysis(name, study, self._truths(name, {name: study.model}))

    def _power(self) -> Iterator[Analysis]:
        """Yield the power analyses. Their true models are named by their series and tau_max."""
        studies, models = self._studies("models"), {}
        for name, series in self._definition["series"].items():
            base, time = studies[series["model"]].model, parse_distribution(series["time"])
            apart = PartitionPrior("fixed", n_events=base.n_pairs)
            for tau_max in self._definition["tau_max"]:
                model = replace(base, partition=apart, time=time.scaled(tau_max))
                models[f"{name} {tau_max}"] = model
        truths = self._truths("separate_splits", models)
        for name, study in studies.items():
            yield Analysis(name, study, truths)

    def _methods(self) -> Iterator[Analysis]:
        """Yield each method's analyses. Only those of real data follow the config's grouping."""
        for name, entry in self._definition["studies"].items():
            base = load_study(self._folder / entry["file"], need_data=False)
            for method, options in _METHODS.items():
                options = entry.get("settings", {}) | self._sizes | options
                study = replace(base, settings=Settings(**{"seed": self._variant.seed} | options))
                truths = Analysis.of(study, study.model, self._replicates).truths
                assert truths is not None
                truths = replace(truths, name=name)
                yield Analysis(f"{name}, {method}", _with_curves(study, "learned"), truths)
                if method == "factorized" and entry.get("likelihood"):
                    exact = _with_curves(study, "likelihood")
                    yield Analysis(f"{name}, likelihood curves", exact, truths)
        for name, study in self._studies("analyses", data=True, method="factorized").items():
            yield Analysis(name, _with_curves(study, "learned"))


def _with_curves(study: Study, method: str) -> Study:
    """Give all pairs the curve method named `method`, unless the study uses rejection."""
    pairs = study.layout.pairs if study.settings.method == "factorized" else ()
    return assign_curve_methods(study, dict.fromkeys(pairs, method))
