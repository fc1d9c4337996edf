"""Figures for a journal."""

import os
import pickle
import re
import subprocess
import sys
import zlib
from pathlib import Path

import matplotlib as mpl
import matplotlib.style
import numpy as np
import pandas as pd
import pytest

from builders import layout, model
from dpplib.model.layout import Layout
from dpplib.plots.figures import draw_figure
from dpplib.plots.rows import figure_rows
from dpplib.plots.spec import FigureSpec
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
    groups = times[:1].assign(pairs="; ".join(names[:2]), posterior=0.6)
    tables = {"times": times, "time_densities": densities_table(names, draws), "groups": groups}
    rows = figure_rows(spec, tables)
    _, pdf, svg = draw_figure(rows, spec)
    width, height = map(
        float, re.search(r'width="([\d.]+)pt" height="([\d.]+)pt"', svg.decode()).groups()
    )
    styles, texts = zip(
        *re.findall(r'<text style="([^"]*)"[^>]*>([^<]*)</text>', svg.decode()), strict=True
    )
    assert width < 3.5 * 72 and height < 10 * 72 and b"/FontFile2" in pdf
    assert {f"Time of the split ({unit})", " Ice", "A"} <= set(texts)
    assert all(name in "".join(texts) for name in names)
    assert min(float(re.search(r"([\d.]+)px", style)[1]) for style in styles) >= 6.5
    assert sum(bool(re.fullmatch(r"[\d.,]+", text)) for text in texts) >= 4


def intervals(*names, **keys):
    rows = pd.DataFrame({"pair": names, "median": 2e4, "lower": -3e4, "upper": 3e4})
    return rows, FigureSpec("intervals", "", "median", "pair", "lower", "upper", **keys)


def selectable(pdf):
    """Give the letters that a reader can copy from a PDF, by its maps from glyphs to Unicode."""
    streams = re.findall(rb"\nstream\n(.*?)\nendstream", pdf, re.DOTALL)
    maps = b"".join(text for text in map(zlib.decompress, streams) if b"begincmap" in text)
    codes = re.findall(r"<(\w+)>", " ".join(re.findall(r"\[(.*?)\]", maps.decode())))
    return set("".join(bytes.fromhex(code).decode("utf-16be") for code in codes))


@pytest.mark.parametrize(
    "name", ["Gekko", "S\u00e3o Tom\u00e9 \u03b8", "\u0416\u0443\u043a", "Hu\u1ebf"]
)
def test_a_pdf_embeds_the_letters_of_any_name(name):
    rows, spec = intervals(name, column_title="Bold")
    images = draw_figure(rows, spec)
    fonts = set(re.findall(rb"/BaseFont /\w+\+([\w-]+)", images.pdf))
    assert fonts == {b"DejaVuSans", b"DejaVuSans-Bold"}  # and no font of boxes for missing letters
    assert b"/FontFile2" in images.pdf and b"/Type3" not in images.pdf
    assert set(name + "Bold\u2212") <= selectable(images.pdf)
    assert name in images.svg.decode()
    assert draw_figure(rows, spec) == images


def test_italics_reach_the_pdf():
    pdf = draw_figure(*intervals("key", names={"key": "*Gekko* sp."})).pdf
    assert b"DejaVuSans-Oblique" in pdf and set("Gekko") <= selectable(pdf)


def test_a_spectrum_has_a_labelled_colour_bar():
    cells = pd.DataFrame(
        {"pair": "a", "x": [0, 1], "y": [1, 0], "observed": [3, 2500], "fitted": 9}
    )
    pairs = pd.DataFrame(
        {"pair": ["a"], "population_1": "east", "population_2": "west", "missing_calls": 0}
    )
    spec = FigureSpec("spectrum", "cells", "x", "y", value="value", column_title="{panel}")
    svg = draw_figure(figure_rows(spec, {"cells": cells, "pairs": pairs}), spec).svg.decode()
    texts = re.findall(r">([^<]*)</text>", svg)
    assert [texts.count(text) for text in ("1,000", "Sites", "1/3", "Ratio")] == [2, 2, 1, 1]
    assert svg.count("<image") == 6


SETTINGS = b"""text.usetex: True
font.family: serif
font.size: 20
lines.linewidth: 7
axes.formatter.use_locale: True
figure.autolayout: True
savefig.bbox: tight
savefig.dpi: 30
savefig.format: pgf
savefig.transparent: True
pdf.use14corefonts: True
svg.fonttype: path
"""
BAD_LINES = b"backend: nonsense\nno colon\nno.such.key: 1\nfont.size: large\n"
UTF_16 = SETTINGS.decode().encode("utf-16")
DRAWING = """
import os, pickle, sys
before = dict(os.environ), os.getcwd()
from dpplib.plots.figures import draw_figure
images = draw_figure(*pickle.load(sys.stdin.buffer))
assert (dict(os.environ), os.getcwd()) == before
import matplotlib
kept = matplotlib.rcParams["lines.linewidth"], dict.get(matplotlib.rcParams, "backend") == "svg"
pickle.dump((images, kept), sys.stdout.buffer)
"""


@pytest.mark.parametrize(
    ("variables", "files", "kept"),
    [
        (
            {"MPLBACKEND": "module://matplotlib_inline.backend_inline"},
            {"config/matplotlibrc": SETTINGS + b"backend: module://absent\n"},
            (7, False),
        ),
        ({"MPLBACKEND": "svg", "MATPLOTLIBRC": "rc"}, {"rc": BAD_LINES + SETTINGS}, (7, True)),
        (
            {"MPLBACKEND": "nonsense"},
            {"matplotlibrc": UTF_16, "config/matplotlibrc": UTF_16},
            (1.5, False),
        ),
        (
            {"MATPLOTLIBRC": "."},
            {"matplotlibrc": b'font.family: "open', "config/stylelib/own.mplstyle": UTF_16},
            (1.5, False),
        ),
        ({"LC_ALL": "xx_XX"}, {"matplotlibrc": b"backend: svg\n" + SETTINGS}, (7, True)),
    ],
)
def test_the_users_settings_neither_stop_nor_change_a_figure(tmp_path, variables, files, kept):
    # The list of fonts is copied, as making it anew takes seconds.
    files = files | {
        f"config/{path.name}": path.read_bytes()
        for path in Path(mpl.get_cachedir()).glob("fontlist-*.json")
    }
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    figure = intervals("east", "west", x_label="Time", column_title="Bold")
    others = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    done = subprocess.run(
        [sys.executable, "-c", DRAWING],
        input=pickle.dumps(figure),
        capture_output=True,
        cwd=tmp_path,
        env=others | {"MPLCONFIGDIR": str(tmp_path / "config")} | variables,
    )
    assert done.returncode == 0, done.stderr.decode()
    assert pickle.loads(done.stdout) == (draw_figure(*figure), kept)


def test_a_style_in_use_is_neither_followed_nor_changed():
    figure = intervals("east", "west")
    plain = draw_figure(*figure)
    with mpl.style.context(["dark_background", "classic", {"text.usetex": True}]):
        before = dict(mpl.rcParams.copy())
        assert draw_figure(*figure) == plain
        assert dict(mpl.rcParams.copy()) == before
