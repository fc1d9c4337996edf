"""What release 47db81e wrote, and what was written against it, still work."""

import hashlib
import inspect
import json
import tarfile

import pandas as pd
import pytest

import dpplib
from builders import ROOT
from studies import read_tsv
from workflows import snakemake

REJECTION = {"method": "rejection", "draws": 5000, "accept": 100}
ANALYSIS = "method draws accept sorted seed grouping engine cores profile force"
ARGUMENTS = {
    "init": "folder seed force",
    "convert": "source out grouping force",
    "check": "study grouping",
    "stats": "study",
    "simulate_draws": "study draws seed engine grouping",
    "run": f"study out {ANALYSIS}",
    "validate": f"study out replicates truth {ANALYSIS}",
    "read_results": "folder",
    "prob": "folder statement seed",
    "prior": "pairs concentration expected_events shape scale events",
}


@pytest.fixture
def released(tmp_path, monkeypatch, cli):
    with tarfile.open(ROOT / "tests/fixtures/release-47db81e.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_same_layout(folder, old_record, old_tables):
    record, tables = (
        json.loads((folder / "provenance.json").read_text()),
        dpplib.read_results(folder),
    )
    assert set(record) >= set(old_record) and set(record["files"]) >= set(old_record["files"])
    assert all((folder / name).is_file() for name in record["files"])
    for name, old in old_tables.items():
        assert list(tables[name])[: old.shape[1]] == list(old), name


def test_the_functions_keep_their_arguments():
    for name, arguments in ARGUMENTS.items():
        assert set(arguments.split()) <= set(inspect.signature(getattr(dpplib, name)).parameters)


@pytest.mark.parametrize("folder", ["factorized", "rejection", "results/studies/data_study"])
def test_results_open_and_answer(released, folder):
    tables = dpplib.read_results(folder)
    assert tables["times"]["pair"].tolist() == ["young", "twin"]
    answer = dpplib.prob(folder, "young == twin").iloc[0]
    assert answer["posterior"] == pytest.approx(tables["sharing"]["posterior"][0], abs=0.01)


@pytest.mark.parametrize(
    ("folder", "command", "options"),
    [
        ("rejection", "run", REJECTION),
        ("validated", "validate", REJECTION | {"replicates": 10}),
        ("factorized", "run", {}),
    ],
)
def test_the_same_command_runs_in_them_again(released, folder, command, options):
    out = released / folder
    record, old = json.loads((out / "provenance.json").read_text()), dpplib.read_results(out)
    cache = files_in(out / "work")
    new = getattr(dpplib, command)("data/study.yaml", folder, **options)
    assert len(cache) > 3 and cache.items() <= files_in(out / "work").items()
    assert_same_layout(out, record, old)
    if options:
        for name, table in old.items():
            pd.testing.assert_frame_equal(new[name][list(table)], table, rtol=1e-4)
    else:
        gap = (new["n_events"]["posterior"] - old["n_events"]["posterior"]).abs()
        assert (gap < 4 * old["n_events"]["mc_error"] + 0.01).all()


def test_the_target_study_runs_in_its_folder_again(released):
    out = released / "results/studies/data_study"
    record, old = json.loads((out / "provenance.json").read_text()), dpplib.read_results(out)
    cache = files_in(released / "results/work")
    snakemake(released, "study", "--config", "study=data/study.yaml")
    assert list(out.parent.iterdir()) == [out] and len(read_tsv(out / "n_events.tsv")) == 2
    assert cache.items() <= files_in(released / "results/work").items()
    assert_same_layout(out, record, old)


def test_results_with_recombination_continue_in_the_kernel(released):
    """The release chose msprime for such a study by itself, and recorded that."""
    study, stored = released / "data/study.yaml", released / "rejection/provenance.json"
    study.write_text(study.read_text().replace("priors:\n", "priors:\n  recombination: 0.0001\n"))
    record = json.loads(stored.read_text())
    record["settings"]["engine"] = "msprime"
    record["priors"]["main"]["demography"]["recombination"] |= {"a": 0.0001, "b": 0.0001}
    record["inputs"]["data/study.yaml"] = hashlib.sha256(study.read_bytes()).hexdigest()
    stored.write_text(json.dumps(record))
    dpplib.run("data/study.yaml", "rejection", **REJECTION)
    assert json.loads(stored.read_text())["settings"]["engine"] == "kernel"
