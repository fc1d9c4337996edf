"""The reports of the experiments."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from dpplib.experiments.experiment import Experiment, Variant
from dpplib.experiments.findings import agreement, find
from dpplib.plots.names import in_words
from dpplib.report.pages import render

_PAPER_FIGURE = "fig_"


class ShownFigure(NamedTuple):
    png: bytes
    caption: str
    supplementary: bool


class Section(NamedTuple):
    """One experiment's part of a page."""

    title: str
    about: str
    answer: list[str]
    overview: pd.DataFrame
    figures: Sequence[ShownFigure] = ()
    warnings: Sequence[str] = ()
    comparison: pd.DataFrame | None = None


def section_of(
    experiment: Experiment, tables: Mapping[str, pd.DataFrame], figures: Mapping[str, bytes]
) -> Section:
    answer, overview = find(experiment, tables)
    comparison, warnings = tables.get("comparison"), tables.get("warnings", pd.DataFrame())
    return Section(
        title=experiment.definition["title"],
        about=experiment.definition["about"],
        answer=answer if comparison is None else [*answer, agreement(comparison)],
        overview=overview,
        figures=[
            _shown(name, figures[name], spec.caption) for name, spec in experiment.figures.items()
        ],
        warnings=[
            f"{in_words(row.analysis, experiment.names)}: {row.warning}"
            for row in warnings.itertuples()
        ],
        comparison=comparison,
    )


def _shown(name: str, png: bytes, caption: str) -> ShownFigure:
    if not name.startswith(_PAPER_FIGURE):
        return ShownFigure(png, caption, supplementary=False)
    number = name.removeprefix(_PAPER_FIGURE)
    return ShownFigure(png, f"Figure {number}. {caption}", supplementary=number.startswith("S"))


def cautions(variant: Variant) -> list[str]:
    """List the reasons why the values may differ from the published ones."""
    reasons = []
    if variant.scale != "paper":
        reasons.append(
            f"Small run (scale={variant.scale}): with fewer draws, the values are not expected to "
            "match the published ones."
        )
    if variant.grouping == "stated":
        reasons.append("Pairs are grouped as the paper states, not as its program did.")
    return reasons


def experiments_page(
    page: str, experiment: Experiment, sections: Sequence[Section], answer: Sequence[str]
) -> bytes:
    return render(
        page,
        title=experiment.definition["title"],
        caution=" ".join(cautions(experiment.variant)),
        names=experiment.names,
        answer=answer,
        sections=sections,
    )
