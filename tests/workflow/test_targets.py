"""The Snakemake targets, at a tiny scale."""

import json
import subprocess
import sys

import pandas as pd
import pytest

from builders import ROOT
from studies import read_tsv, small_study

FIGURES = {
    "validation": [1, 2, *(f"S{i}" for i in range(1, 11))],
    "power_series": [3, 4, 5, 6, *(f"S{i}" for i in range(11, 26))],
    "empirical_philippines": [7, 8, *(f"S{i}" for i in range(26, 34))],
}


def snakemake(folder, *arguments, succeeds=True):
    command = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    printed = done.stdout + done.stderr
    assert (done.returncode == 0) == succeeds and "Traceback" not in printed, printed[-4000:]
    return printed


def test_the_paper(tmp_path):
    assert "Expected time" in snakemake(tmp_path, "paper", "--config", "scale=tiny")
    results = tmp_path / "results/tiny"
    for target, numbers in FIGURES.items():
        expected = {f"fig_{n}.{suffix}" for n in numbers for suffix in ("pdf", "png", "tsv")}
        assert {path.name for path in (results / target / "figures").glob("fig*")} == expected
        record = json.loads((results / target / "provenance.json").read_text())
        assert record["seed"] == 2014 and "Small run" in record["caution"]
    replicates = pd.read_parquet(results / "validation/tables/replicates.parquet")
    assert replicates.groupby(["data_model", "analysis_model"]).size().tolist() == [40] * 17
    power = pd.read_parquet(results / "power_series/tables/replicates.parquet")
    assert len(power) == 72 * 5 and (power["true_n_events"] == 22).all()
    relative = (power["true_mean_time"] / power["tau_max"]).groupby(power["series"]).mean()
    assert relative.to_dict() == pytest.approx(
        {"exp": 12**-0.5, "msbayes": 0.5, "uniform": 0.5}, abs=0.05
    )
    assert set(read_tsv(results / "comparison/comparison.tsv")["experiment"]) == set(FIGURES)
    assert "Nothing to be done" in snakemake(tmp_path, "paper", "--config", "scale=tiny")
    snakemake(tmp_path, "paper", "--report", "report.html", "--config", "scale=tiny")
    assert "Calibration of the probability of one event" in (tmp_path / "report.html").read_text()


def test_the_full_paper_is_a_few_hundred_jobs(tmp_path):
    printed = snakemake(tmp_path, "paper", "method_comparison", "--dry-run", "--quiet", "rules")
    (total,) = {line.split()[1] for line in printed.splitlines() if line.startswith("total")}
    assert 200 < int(total) < 700


def test_a_study(tmp_path):
    study = small_study(tmp_path / "my data", ("a", "b"), "analysis:\n  pair_draws: 2000\n")
    snakemake(tmp_path, "study", "--config", f"study={study}")
    assert len(read_tsv(tmp_path / "results/studies/my_data_study/n_events.tsv")) == 2


def test_statistics_from_a_folder_of_alignments(tmp_path, reference):
    folder = reference / "philippines/sequences"
    snakemake(tmp_path, "empirical_statistics", "--config", f"alignments={folder}")
    paths = tmp_path / "results/statistics.tsv", ROOT / "config/philippines/statistics.tsv"
    pd.testing.assert_frame_equal(*(pd.read_csv(path, sep="\t", comment="#") for path in paths))


def test_a_misspelt_key_stops_before_any_job(tmp_path):
    assert "Did you mean scale?" in snakemake(tmp_path, "--config", "scael=quick", succeeds=False)
