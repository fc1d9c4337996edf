"""The Snakemake targets, at a tiny scale."""

import html
import json
import re
from collections import defaultdict

import pandas as pd
import pytest

from builders import ROOT
from studies import read_tsv
from workflows import jobs_in, snakemake

FIGURES = {
    "validation": [1, 2, *(f"S{i}" for i in range(1, 11))],
    "power_series": [3, 4, 5, 6, *(f"S{i}" for i in range(11, 26))],
    "empirical_philippines": [7, 8, *(f"S{i}" for i in range(26, 34))],
}


def test_the_paper(tmp_path):
    printed = snakemake(tmp_path, "paper", "--config", "scale=tiny")
    assert "Expected time" in printed and "agree with the published ones" in printed[-1500:]
    assert printed.rstrip().endswith("The report is results/tiny/comparison/report.html")
    results = tmp_path / "results/tiny"
    for target, numbers in FIGURES.items():
        suffixes = ("pdf", "png", "svg", "tsv")
        expected = {f"fig_{n}.{suffix}" for n in numbers for suffix in suffixes}
        assert {path.name for path in (results / target / "figures").glob("fig*")} == expected
        record = json.loads((results / target / "provenance.json").read_text())
        assert record["seed"] == 2014 and "Small run" in record["caution"]
        page = (results / target / "report.html").read_text()
        assert page.count('src="data:image/png') == len(numbers) and "Published" in page
        assert html.escape(record["answer"][0]) in page
    whole = (results / "comparison/report.html").read_text()
    assert whole.count('src="data:image/png') == sum(map(len, FIGURES.values()))
    assert "DPP, informed" in whole and "<i>Gekko mindorensis</i>" in whole
    assert "philippines_dpp" not in whole and "http" not in re.sub(
        '"data:[^"]*"', "", whole
    ).replace("http-equiv", "")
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


def test_the_full_paper_simulates_each_draw_once_and_a_dry_run_writes_nothing(tmp_path):
    """The paper has 1,000 data sets for each setting of its power, and 50,000 to validate."""
    printed = snakemake(tmp_path, "paper", "method_comparison", "--dry-run")
    shards = defaultdict(list)
    for rule, folder, label, start, stop in re.findall(
        r"rule (\w+):\n(?: .*\n)*? +wildcards: folder=paper/(\w+), label=(\S+), draws=(\d+)-(\d+)",
        printed,
    ):
        shards[rule, folder, label].append((int(start), int(stop)))
    totals = defaultdict(set)
    for (rule, folder, _), ends in shards.items():
        if rule != "simulate_data_sets":  # whose batches differ among the analyses of a truth
            starts, stops = zip(*sorted(ends), strict=True)
            assert starts == (0, *stops[:-1])
            totals[rule, folder].add(stops[-1])
    assert totals["reject_data_sets", "power_series"] == {1000}
    assert totals["reject_data_sets", "validation"] == {50_000}
    assert totals["simulate_prior", "validation"] == {1_000_000}
    assert [path.name for path in tmp_path.iterdir()] == [".snakemake"]


def test_one_figure_can_be_asked_for(tmp_path):
    """Its folder gives the scale."""
    figure = "results/quick/power_series/figures/fig_3.png"
    jobs = jobs_in(snakemake(tmp_path, figure, "--dry-run"))
    assert jobs["plot_figures"] == jobs["unpack_figure"] == jobs["measure_power"] == 1
    assert "write_experiment_report" not in jobs


@pytest.mark.parametrize("name", ["2026_12_20", "1.10"])
def test_a_folder_name_is_no_number(tmp_path, name):
    (tmp_path / "own.yaml").write_text(f"results: {name}\n")
    for options in (["--config", f"results={name}"], ["--configfile", "own.yaml"]):
        assert f" {name}/example/study/study.yaml" in snakemake(tmp_path, "--dry-run", *options)


def test_statistics_from_a_folder_of_alignments(tmp_path, reference):
    folder = reference / "philippines/sequences"
    printed = snakemake(tmp_path, "empirical_statistics", "--config", f"alignments={folder}")
    assert "22 of 22 alignments give the statistics" in printed
    config = "--config", f"alignments={folder}", "scale=tiny"
    planned = snakemake(tmp_path, "empirical_philippines", "--dry-run", *config)
    assert "input: results/statistics.tsv" in planned and jobs_in(planned)["reject"] == 7
    paths = tmp_path / "results/statistics.tsv", ROOT / "config/philippines/statistics.tsv"
    pd.testing.assert_frame_equal(*(pd.read_csv(path, sep="\t", comment="#") for path in paths))


def test_a_misspelt_key_stops_before_any_job(tmp_path):
    assert "Did you mean scale?" in snakemake(tmp_path, "--config", "scael=quick", succeeds=False)
