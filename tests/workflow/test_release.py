"""What each release wrote, and what was written against it, still work."""

import hashlib
import inspect
import json
import math
import runpy
import tarfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import dpplib
from builders import ROOT
from dpplib.pipeline.command import Command
from dpplib.pipeline.identity import continues, identity
from studies import read_tsv
from workflows import snakemake

REJECTION = {"method": "rejection", "draws": 5000, "accept": 100}
RELEASES = "47db81e", "ccba775", "0ddd505"
UNITS = "substitutions", "generations", "years", "reported_in_years"
READING = "grouping genotypes missing"
CURVES = "curves states linkage history"
ANALYSIS = f"method draws accept sorted seed {READING} {CURVES} engine cores profile force"
PROCESS = "concentration expected_events shape scale"
ARGUMENTS = {
    "init": "folder seed force genomic from_files",
    "convert": "source out grouping force",
    "check": f"study method draws seed cores {READING} {CURVES}",
    "stats": f"study {READING}",
    "simulate_draws": f"study draws seed engine history {READING}",
    "run": f"study out {ANALYSIS}",
    "validate": f"study out replicates truth {ANALYSIS}",
    "read_results": "folder",
    "prob": "folder statement seed",
    "prior": f"pairs {PROCESS} events grouping discount split_weight",
}


@pytest.fixture(params=RELEASES)
def released(request, tmp_path, monkeypatch):
    folder = tmp_path / request.param
    with tarfile.open(ROOT / f"tests/fixtures/release-{request.param}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    monkeypatch.chdir(folder)
    return folder


def only(release):
    return pytest.mark.parametrize("released", [release], indirect=True)


OLDER_IF_SLOW = pytest.mark.parametrize(
    "released",
    [
        pytest.param("47db81e", marks=pytest.mark.slow),
        "ccba775",
        pytest.param("0ddd505", marks=pytest.mark.slow),  # Two of its folders have their own tests.
    ],
    indirect=True,
)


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


def test_the_commands_keep_their_flags(cli):
    for name, arguments in ARGUMENTS.items():
        if name != "read_results":
            flags = set(arguments.split()) - {
                "folder",
                "source",
                "study",
                "statement",
                "from_files",
            }
            shown = cli(name.removesuffix("_draws"), "--help").out
            assert all(f"--{flag.replace('_', '-')}" in shown for flag in flags), name


def test_a_program_written_against_it_runs(released):
    runpy.run_path(ROOT / f"tests/fixtures/program_{released.name}.py")


@pytest.mark.parametrize("folder", ["factorized", "rejection", "results/studies/data_study"])
def test_results_open_and_answer(released, folder):
    tables = dpplib.read_results(folder)
    assert tables["times"]["pair"].tolist() == ["young", "twin"]
    answer = dpplib.prob(folder, "young == twin").iloc[0]
    assert answer["posterior"] == pytest.approx(tables["sharing"]["posterior"][0], abs=0.01)


@pytest.fixture(scope="module")
def in_units(tmp_path_factory):
    folder = tmp_path_factory.mktemp("units")
    with tarfile.open(ROOT / "tests/fixtures/units-of-time.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("release", RELEASES)
def test_every_function_takes_its_study_and_results_in_any_unit(
    in_units, tmp_path, monkeypatch, release, unit
):
    monkeypatch.chdir(in_units / release)
    study, tables = f"data/{unit}.yaml", dpplib.read_results(unit)
    mean = {"substitutions": 0.02, "generations": 2e6}.get(unit, 4e6)  # of the exponential prior
    answer, draws = dpplib.prob(unit, f"young < {mean}").iloc[0], tables["posterior"]
    assert answer["prior"] == pytest.approx(1 - math.exp(-1), abs=0.003)
    assert answer["posterior"] == (draws["tau"][draws["pair"] == "young"] < mean).mean()
    assert "young: 3 + 2 animals" in dpplib.check(study)
    assert dpplib.stats(study)["pi"].tolist() == pytest.approx(tables["data"]["pi"].tolist())
    assert dpplib.simulate_draws(study, draws=4000)["tau"].mean() == pytest.approx(mean, rel=0.1)
    analysis = Command(study, REJECTION).read()
    assert continues(analysis, json.loads(Path(unit, "provenance.json").read_text()))


@pytest.mark.parametrize(
    ("released", "study", "folder"),
    [("ccba775", "genomic", "likelihood"), ("0ddd505", "genomic", "averaged")],
    indirect=["released"],
)
def test_results_of_many_loci_answer_in_years(released, study, folder):
    sharing, answer = dpplib.read_results(folder)["sharing"], dpplib.prob(folder, "gecko == skink")
    assert answer["posterior"][0] == pytest.approx(sharing["posterior"][0], abs=0.01)
    assert dpplib.prob(folder, "1e5 < gecko and gecko < 5e5")["posterior"][0] > 0.95


@only("0ddd505")
@pytest.mark.parametrize(
    ("folder", "command"),
    [
        ("factorized", Command("data/study.yaml", {"history": "stated"})),
        ("rejection", Command("data/study.yaml", REJECTION)),
        ("validated", Command("data/study.yaml", REJECTION, replicates=10)),
        ("averaged", Command("genomic/study.yaml")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_analysis_keeps_its_identity_and_settings(released, folder, command):
    record, analysis = json.loads(Path(folder, "provenance.json").read_text()), command.read()
    # The last bits of the statistics of a VCF, and so their hash, depend on the processor.
    assert identity(analysis) == record["identity"] or folder == "averaged"
    assert continues(analysis, record | {"identity": ""})
    assert not continues(replace(command, options={"seed": 2}).read(), record)
    assert json.loads(json.dumps(analysis.settings)).items() <= record["settings"].items()


@pytest.mark.parametrize(
    ("folder", "command", "options"),
    [
        ("rejection", "run", REJECTION),
        ("validated", "validate", REJECTION | {"replicates": 10}),
        ("factorized", "run", {}),
    ],
)
@OLDER_IF_SLOW
def test_the_same_command_runs_in_them_again(released, folder, command, options):
    out = released / folder
    record, old = json.loads((out / "provenance.json").read_text()), dpplib.read_results(out)
    cache = files_in(out / "work")
    assert options or continues(Command("data/study.yaml").read(), record)
    as_then = options or {"history": "stated"}
    new = getattr(dpplib, command)("data/study.yaml", folder, **as_then)
    assert len(cache) > 3 and cache.keys() <= files_in(out / "work").keys()
    assert_same_layout(out, record, old)
    if options:
        tolerance = 1e-4 if released.name == "47db81e" else 1e-9
        for name, table in old.items():
            pd.testing.assert_frame_equal(new[name][list(table)], table, rtol=tolerance)
    else:
        gap = (new["n_events"]["posterior"] - old["n_events"]["posterior"]).abs()
        assert (gap < 4 * old["n_events"]["mc_error"] + 0.01).all()
        gap = (new["times"]["mean"] - old["times"]["mean"]).abs()
        assert released.name == "47db81e" or (gap < 4 * old["times"]["mc_error"]).all()


@only("ccba775")
def test_likelihood_curves_give_the_same_times(released):
    old, columns = dpplib.read_results("likelihood"), ["mean", "median", "hpd_lower", "hpd_upper"]
    record = json.loads(Path("likelihood/provenance.json").read_text())
    assert continues(Command("genomic/study.yaml").read(), record)
    new = dpplib.run("genomic/study.yaml", "likelihood", history="stated")
    pd.testing.assert_frame_equal(new["times"][columns], old["times"][columns], rtol=0.005)
    assert new["n_events"]["posterior"].tolist() == pytest.approx(
        old["n_events"]["posterior"].tolist(), abs=0.001
    )


@only("0ddd505")
@pytest.mark.parametrize(("study", "folder"), [("data", "factorized"), ("genomic", "averaged")])
def test_the_same_seed_gives_the_same_answer_and_keeps_an_edit(released, study, folder):
    out = released / folder
    record, old = json.loads((out / "provenance.json").read_text()), dpplib.read_results(out)
    (out / "methods.md").write_text("My own words.")
    as_then = {"history": "stated"} if folder == "factorized" else {}
    assert continues(Command(f"{study}/study.yaml").read(), record)
    try:
        dpplib.run(f"{study}/study.yaml", folder, **as_then)
    except dpplib.InputError as refusal:  # if our methods have changed since that release
        assert "methods.md has been edited" in str(refusal)
    assert (out / "methods.md").read_text() == "My own words."
    new = dpplib.run(f"{study}/study.yaml", folder, force=True, **as_then)
    assert_same_layout(out, record, old)
    # Another processor rounds otherwise, and so sends the chains another way.
    gap = (new["n_events"]["posterior"] - old["n_events"]["posterior"]).abs()
    assert (gap < 4 * old["n_events"]["mc_error"] + 0.01).all()
    assert (
        (new["times"]["mean"] - old["times"]["mean"]).abs() < 4 * old["times"]["mc_error"]
    ).all()


@OLDER_IF_SLOW
@pytest.mark.slow
def test_the_target_study_runs_in_its_folder_again(released):
    out = released / "results/studies/data_study"
    record, old = json.loads((out / "provenance.json").read_text()), dpplib.read_results(out)
    cache = [path for path in files_in(released / "results/work") if path.suffix == ".npz"]
    snakemake(released, "study", "--config", "study=data/study.yaml")
    assert list(out.parent.iterdir()) == [out] and len(read_tsv(out / "n_events.tsv")) == 2
    assert all(path.exists() for path in cache)
    assert_same_layout(out, record, old)


@only("ccba775")
@pytest.mark.parametrize("name", ["methods.md", "references.bib"])
def test_the_target_study_spares_a_users_file_with_the_name_of_a_newer_result(released, name):
    out = released / "results/studies/data_study"
    (out / name).write_text("My own draft.")
    before = files_in(out)
    printed = snakemake(released, "study", "--config", "study=data/study.yaml", succeeds=False)
    assert f"{name} is not among the results" in printed
    assert files_in(out) == before


@only("47db81e")
@pytest.mark.slow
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
