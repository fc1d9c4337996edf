"""The forecast on a new or a slow machine, and how small tasks share a job."""

from pathlib import Path

import dpplib
from builders import ROOT
from dpplib.pipeline.command import Command
from dpplib.planning import forecast
from dpplib.planning.costs import Cost
from dpplib.planning.folders import Folder
from dpplib.planning.plans import Job
from dpplib.planning.work import Work

STUDY = ROOT / "config/philippines/dpp.yaml"


def test_the_forecast_follows_the_machine_and_the_longest_job(monkeypatch):
    monkeypatch.setattr(forecast, "is_compiled", lambda source: True)
    monkeypatch.setattr(forecast, "available_cores", lambda: 8)

    def said(slowness, cores):
        monkeypatch.setattr(forecast, "slowness", lambda: slowness)
        return forecast.forecast([Job("", Cost(seconds=3600))] * 4, cores)

    assert "4 hours" in said(1, cores=1) and "12 hours" in said(3, cores=1)
    assert "2 hours" in said(1, cores=2) and "60 minutes" in said(1, cores=8)


def test_the_forecast_counts_what_is_not_yet_compiled(tmp_path, monkeypatch):
    monkeypatch.setenv("DPPLIB_CACHE", str(tmp_path))
    assert "to compile on this machine's first run" in dpplib.check(STUDY, method="factorized")
    monkeypatch.setattr(forecast, "is_compiled", lambda source: True)
    assert "compile" not in dpplib.check(STUDY, method="factorized")


def test_small_pairs_share_their_jobs():
    request = Command(str(STUDY), {"method": "factorized"}).read()
    (plan,) = Folder(Work("", Path("absent")), request).analyses
    batched = [pair.name for batch in plan.learned_batches.values() for pair in batch.pairs]
    assert batched == list(request.study.layout.pairs) and len(list(plan.jobs())) < len(batched)
