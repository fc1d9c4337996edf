"""One experiment of config/experiments.yaml, at one scale."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from dpplib.errors import InputError
from dpplib.options import Grouping
from dpplib.plots.spec import FigureSpec, figure_files
from dpplib.posterior.analysis import Analysis
from dpplib.report.provenance import PROVENANCE, describe_study, provenance
from dpplib.study.study import Study

_ANALYSIS_TABLES = (
    *("n_events", "summary", "times", "top_models", "probabilities", "warnings", "distances"),
)
_TABLES = {
    "empirical": (*_ANALYSIS_TABLES, "comparison"),
    "validation": ("calibration", "accuracy", "comparison"),
    "power": ("power", "histograms", "comparison"),
    "methods": (*_ANALYSIS_TABLES, "accuracy", "calibration"),
    "comparison": (),
}


class Variant(NamedTuple):
    scale: str
    grouping: Grouping
    seed: int

    @property
    def caution(self) -> str:
        parts = [] if self.scale == "paper" else [f"Small run (scale={self.scale})"]
        return "; ".join(parts + ["stated grouping"] * (self.grouping == "stated"))


@dataclass(frozen=True, eq=False)
class Experiment:
    name: str
    definition: Mapping[str, Any]
    variant: Variant
    analyses: list[Analysis]
    figures: Mapping[str, FigureSpec]
    names: Mapping[str, str]  # The names to show to readers, by their keys in the config.

    @property
    def kind(self) -> str:
        return self.definition["kind"]

    @property
    def published_as(self) -> str:
        """The experiment's name in the table of published values."""
        return self.definition.get("published", self.name)

    @property
    def tables(self) -> list[str]:
        return list(_TABLES[self.kind])

    @property
    def unbundled_files(self) -> list[str]:
        """The experiment's files, except the figures, which come in a bundle."""
        files = [f"tables/{name}.tsv" for name in self.tables]
        if self.kind in ("validation", "power"):
            files.append("tables/replicates.parquet")
        if self.kind == "comparison":
            files += ["comparison.html", "comparison.tsv"]
        return [*files, "report.html", PROVENANCE]

    @property
    def files(self) -> list[str]:
        """The experiment's files, except the provenance, which holds this list."""
        return sorted({*self.unbundled_files, *figure_files(self.figures)} - {PROVENANCE})

    def study_named(self, name: str) -> Study:
        studies = {analysis.name: analysis.study for analysis in self.analyses}
        if name not in studies:
            raise InputError(f"{self.name} has no analysis {name}, but {', '.join(studies)}.")
        return studies[name]

    def provenance(self, **findings: Any) -> dict[str, Any]:
        return provenance(
            "snakemake",
            target=self.name,
            caution=self.variant.caution,
            **self.variant._asdict(),
            studies={analysis.name: _describe(analysis) for analysis in self.analyses},
            definition=self.definition,
            **findings,
            files=self.files,
        )


def _describe(analysis: Analysis) -> dict[str, Any]:
    """Describe an analysis, without the inputs' folders, which differ among checkouts."""
    study = analysis.study
    inputs = {Path(path).name: checksum for path, checksum in study.checksums.items()}
    return describe_study(study, analysis.settings) | {"inputs": inputs}
