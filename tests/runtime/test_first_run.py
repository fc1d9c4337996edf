"""The forecast on a new or a slow machine, and compiling ahead."""

import re

import numpy as np
import pytest

import dpplib
from builders import ROOT, layout, model, source
from dpplib.curves.axis import TimeAxis
from dpplib.curves.learned import gradients, optimiser
from dpplib.curves.learned.design import CurveDesign
from dpplib.curves.learned.training import learn_curve
from dpplib.pipeline import forecast, kernels
from dpplib.posterior.factorized import sampler
from dpplib.posterior.factorized.reader import Curves
from dpplib.posterior.factorized.solve import solve

STUDY = ROOT / "config/philippines/dpp.yaml"


def expected_seconds(text):
    number, unit = re.search(r"Expected time: about ([\d.]+) (\w+)", text).groups()
    return float(number) * {"s": 1, "m": 60, "h": 3600}[unit[0]]


def test_the_forecast_follows_the_machine(monkeypatch):
    times = []
    for slowness in (1, 3):
        monkeypatch.setattr(forecast, "slowness", lambda own=slowness: own)
        times.append(expected_seconds(forecast.forecast(600, 0, 0, cores=1)))
    assert times == [600, 1800]


def test_the_forecast_counts_what_is_not_yet_compiled(tmp_path, monkeypatch):
    monkeypatch.setenv("DPPLIB_CACHE", str(tmp_path))
    assert "to compile on this machine's first run" in dpplib.check(STUDY, method="factorized")
    monkeypatch.setattr(kernels, "is_compiled", lambda source: True)
    assert "compile" not in dpplib.check(STUDY, method="factorized")


@pytest.mark.parametrize("name", kernels.KERNELS)
def test_compiling_ahead_leaves_nothing_to_compile(name):
    own = kernels.KERNELS[name]
    assert "@entry_point" in (kernels._PACKAGE / own.source).read_text()
    if own.compile_ahead:
        own.compile_ahead()
        assert not kernels.seconds_to_compile([name])


def test_what_is_compiled_ahead_is_what_jobs_call():
    for name in ("training", "sampler"):
        kernels.KERNELS[name].compile_ahead()
    base, rng = model(layout()), np.random.default_rng(1)
    learn_curve(CurveDesign(source(base), TimeAxis.covering(base.time), False), range(200))
    curves = Curves(np.linspace(0, 0.1, 5), rng.random((11, 1, 4)))
    solve(curves, base.partition, base.time, rng, draws=8, sweeps_per_draw=1)
    for function in (gradients.ramp, gradients.to_slopes, optimiser._adam, sampler._run):
        assert len(function.signatures) == 1
