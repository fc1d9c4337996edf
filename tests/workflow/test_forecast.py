"""The forecast on a new or a slow machine."""

import dpplib
from builders import ROOT
from dpplib.pipeline import forecast
from dpplib.pipeline.plan import Job
from dpplib.runtime.costs import Cost

STUDY = ROOT / "config/philippines/dpp.yaml"


def test_the_forecast_follows_the_machine_and_the_longest_job(monkeypatch):
    monkeypatch.setattr(forecast, "is_compiled", lambda source: True)
    monkeypatch.setattr(forecast, "available_cores", lambda: 8)

    def said(slowness, cores):
        monkeypatch.setattr(forecast, "slowness", lambda: slowness)
        return forecast.forecast([Job("", Cost(seconds=3600), {})] * 4, cores)

    assert "4 hours" in said(1, cores=1) and "12 hours" in said(3, cores=1)
    assert "2 hours" in said(1, cores=2) and "60 minutes" in said(1, cores=8)


def test_the_forecast_counts_what_is_not_yet_compiled(tmp_path, monkeypatch):
    monkeypatch.setenv("DPPLIB_CACHE", str(tmp_path))
    assert "to compile on this machine's first run" in dpplib.check(STUDY, method="factorized")
    monkeypatch.setattr(forecast, "is_compiled", lambda source: True)
    assert "compile" not in dpplib.check(STUDY, method="factorized")
