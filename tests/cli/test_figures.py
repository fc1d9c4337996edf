"""Figures for a journal."""

import re

import numpy as np
import pandas as pd
import pytest

from builders import layout, model
from dpplib.model.layout import Layout
from dpplib.plots.figures import draw_figure
from dpplib.plots.rows import figure_rows
from dpplib.posterior.pair_times import densities_table
from dpplib.report.figures import analysis_figures
from dpplib.study.study import Study


@pytest.mark.parametrize(("pairs", "oldest", "unit"), [(3, 3e5, "ka"), (40, 2e7, "Ma")])
def test_times_fit_one_column_with_text_as_text(pairs, oldest, unit):
    rows = (
        row._replace(pair=f"Cyrtodactylus.philippinicus.Negros_Panay.{i}")
        for i, row in enumerate(layout(pairs).alignments)
    )
    study = Study("", {"main": model(Layout(tuple(rows)))}, "years", periods={"Ice": [2e4, 1e5]})
    names, medians = study.layout.pairs, np.geomspace(1e4, oldest, pairs)
    draws = medians * np.random.default_rng(1).lognormal(0, 0.2, (500, pairs))
    times = pd.DataFrame(
        {"pair": names, "median": medians, "hpd_lower": medians / 2, "hpd_upper": medians * 2}
    )
    spec = analysis_figures(study)["time_densities"]
    rows = figure_rows(spec, {"times": times, "time_densities": densities_table(names, draws)})
    _, pdf, svg = draw_figure(rows, spec)
    width, height = map(
        float, re.search(r'width="([\d.]+)pt" height="([\d.]+)pt"', svg.decode()).groups()
    )
    styles, texts = zip(
        *re.findall(r'<text style="([^"]*)"[^>]*>([^<]*)</text>', svg.decode()), strict=True
    )
    assert width < 3.5 * 72 and height < 10 * 72 and b"/FontFile2" in pdf
    assert {f"Time of the split ({unit})", " Ice"} <= set(texts)
    assert all(name in "".join(texts) for name in names)
    assert min(float(re.search(r"([\d.]+)px", style)[1]) for style in styles) >= 6.5
    assert sum(bool(re.fullmatch(r"[\d.,]+", text)) for text in texts) >= 4
