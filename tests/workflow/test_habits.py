"""What a Snakemake user would try, on the target `study`."""

import json
import os
import re
import shutil
import sys
from importlib.metadata import version

import numpy as np
import pytest

from builders import ROOT
from dpplib.cli import targets
from dpplib.pipeline import costs
from dpplib.posterior.analysis import Analysis
from dpplib.study.load import load_study
from studies import PRIORS, read_tsv, small_study, write
from workflows import copy_of_the_package, jobs_in, snakemake

STUDY = "--config", "study=my data/study.yaml"
RESULTS = "results/studies/my_data_study"
SIZES = "analysis:\n  pair_draws: 2000\n"
BELOW_THE_POSTERIOR = {"summarise_posterior", "plot_figures", "write_report", "publish_results"}


@pytest.fixture
def project(made_once, tmp_path):
    """A copy of a project that has been analysed, without Snakemake's own records."""

    def analyse(folder):
        small_study(folder / "my data", ("a", "b"), SIZES)
        snakemake(folder, "study", *STUDY)

    without = shutil.ignore_patterns(".snakemake")
    return shutil.copytree(made_once("project", analyse), tmp_path / "copy", ignore=without)


def edit(path, old, new):
    """The file keeps its time, as when it comes out of an archive."""
    before = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def prior_of_one_event(project):
    return read_tsv(project / RESULTS / "n_events.tsv")["prior"][0]


def test_a_copy_is_up_to_date_and_its_intermediates_open(project):
    assert "Nothing to be done" in snakemake(project, "study", *STUDY)
    work = project / "results/work/studies/my_data_study"
    (posterior,) = work.glob("analyses/main-*/factorized/posterior.npz")
    with np.load(posterior) as arrays:
        assert arrays["times"].shape == (20_000, 2)
        origin = json.loads(arrays["origin"].item())
    assert origin["settings"]["seed"] == 1 and origin["versions"]["numpy"] == np.__version__
    assert read_tsv(work / "benchmarks/summarise_posterior.tsv").columns[0] == "s"


@pytest.mark.parametrize("triggers", [["mtime"], ["mtime", "params", "input", "code"]])
def test_with_snakemakes_own_records_it_is_up_to_date_too(made_once, project, triggers):
    original = made_once("project", None)
    printed = snakemake(original, "study", "--dry-run", "--rerun-triggers", *triggers, *STUDY)
    assert (original / ".snakemake").is_dir() and "Nothing to be done" in printed


@pytest.mark.slow
def test_new_words_reach_the_report_although_the_study_reads_the_same(made_once, project, tmp_path):
    """Snakemake's records tell it that a new file has its old content."""
    recorded = shutil.copytree(made_once("project", None), tmp_path / "with records")
    package, environment = copy_of_the_package(tmp_path)
    edit(package / "report/answer.py", "A single shared event", "One shared event")
    jobs = jobs_in(snakemake(recorded, "study", *STUDY, env=environment))
    assert "One shared event has" in (recorded / RESULTS / "report.html").read_text()
    assert jobs["plot_figures"] == 1 and not jobs["predict_curves"]


def test_a_changed_prior_is_noticed_and_simulates_nothing_again(project):
    study, notes = project / "my data/study.yaml", write(project / RESULTS, {"notes.txt": "mine"})
    edit(study, "priors:", "priors:\n  concentration: 9")
    printed = snakemake(project, "study", "--rerun-triggers", "mtime", *STUDY)
    assert prior_of_one_event(project) == pytest.approx(1 / 10)
    assert (
        not {"learn_curve", "predict_curves"} & set(jobs_in(printed))
        and notes.read_text() == "mine"
    )
    assert printed.rstrip().endswith(f"The report is {RESULTS}/report.html")

    edit(study, "\n  concentration: 9", "")  # and back, to settings whose posterior is still there
    printed = snakemake(project, "study", "--rerun-triggers", "mtime", *STUDY)
    assert prior_of_one_event(project) == pytest.approx(1 / 2)
    assert "combine_curves" not in jobs_in(printed)


@pytest.mark.parametrize(
    ("file", "old", "new", "curves", "posteriors"),
    [
        ("study.yaml", "priors:", "# a remark\npriors:", 0, 0),
        ("study.yaml", "pair_draws", "seed: 2\n  pair_draws", 1, 1),
        ("1.fasta", "b2_west", "b2_east", 1, 1),
    ],
)
def test_a_change_recomputes_what_depends_on_it(project, file, old, new, curves, posteriors):
    path = project / "my data" / file
    path.write_text(path.read_text().replace(old, new))
    snakemake(project, f"{RESULTS}/data.tsv", *STUDY)
    jobs = jobs_in(snakemake(project, "study", "--dry-run", *STUDY))
    assert (jobs["learn_curve"], jobs["combine_curves"]) == (curves, posteriors)
    assert jobs["write_report"] == 1  # the inputs' checksums are recorded


@pytest.mark.slow
def test_results_of_the_other_method_go(project):
    study = project / "my data/study.yaml"
    study.write_text(study.read_text() + "  method: rejection\n  draws: 3000\n  accept: 100\n")
    write(project / RESULTS, {"priors.tsv": "mine"})
    snakemake(project, f"{RESULTS}/report.html", *STUDY)
    assert (project / RESULTS / "glm_densities.tsv").exists()
    assert not (project / RESULTS / "curves.tsv").exists()
    assert (project / RESULTS / "priors.tsv").read_text() == "mine"


@pytest.mark.parametrize("asked", [["study"], [f"{RESULTS}/samples.tsv", "--forceall"]])
def test_a_users_own_file_with_the_name_of_a_result_is_spared(tmp_path, asked):
    small_study(tmp_path / "my data", ("a",))
    own = write(tmp_path / RESULTS, {"samples.tsv": "sample\tisland\n"})
    printed = snakemake(tmp_path, *asked, *STUDY, succeeds=False)
    assert "samples.tsv is not among the results" in printed
    assert own.read_text() == "sample\tisland\n" and list(own.parent.iterdir()) == [own]


def test_a_lost_provenance_comes_back(project):
    provenance = project / RESULTS / "provenance.json"
    written = provenance.read_bytes()
    provenance.unlink()
    snakemake(project, "study", *STUDY)
    assert provenance.read_bytes() == written


def test_edits_outlast_a_rerun(project):
    edited = [project / RESULTS / name for name in ("methods.md", "figures/times.svg")]
    for path in edited:
        path.write_text(path.read_text() + "My own words.")
    (project / RESULTS / "figures/times.png").unlink()
    jobs = jobs_in(snakemake(project, "study", *STUDY))
    printed = snakemake(project, "study", "-R", "write_report", *STUDY)
    jobs += jobs_in(printed)
    assert "methods.md has been edited, and is kept" in printed
    assert jobs["unpack_figure"] == jobs["write_report"] == 1 and not jobs["unpack_table"]
    assert all(path.read_text().endswith("My own words.") for path in edited)


def test_one_file_that_snakemake_cannot_know_to_be_stale_is_not_so_in_silence(project):
    edit(project / "my data/study.yaml", "priors:", "priors:\n  concentration: 9")
    assert "is out of date" in snakemake(project, f"{RESULTS}/times.tsv", "--dry-run", *STUDY)


def test_forcing_a_rule_reruns_all_below_it(project):
    jobs = jobs_in(snakemake(project, "study", "--dry-run", "-R", "combine_curves", *STUDY))
    assert set(jobs) >= BELOW_THE_POSTERIOR and "learn_curve" not in jobs


def test_a_missing_figure_comes_back_and_nothing_is_computed(project):
    figure = project / RESULTS / "figures/times.png"
    drawn = figure.read_bytes()
    figure.unlink()
    assert sum(jobs_in(snakemake(project, f"{RESULTS}/figures/times.png", *STUDY)).values()) == 1
    assert figure.read_bytes() == drawn


def test_an_edit_to_a_comment_leaves_all_up_to_date_and_one_to_code_does_not(project):
    package, environment = copy_of_the_package(project)
    network, options = package / "curves/learned/network.py", {"env": environment}
    edit(network, '"""\n', ' And more."""\n# A remark.\n')
    assert "Nothing to be done" in snakemake(project, "study", "--dry-run", *STUDY, **options)
    network.write_text(network.read_text() + "UNUSED = 1\n")
    snakemake(project, "study", "--until", "summarise_observed", *STUDY, **options)
    assert jobs_in(snakemake(project, "study", "--dry-run", *STUDY, **options))["learn_curve"] == 1


def test_an_upgraded_library_makes_all_again(project, tmp_path):
    newer = f"Metadata-Version: 2.1\nName: msprime\nVersion: {version('msprime')}.post1\n"
    write(tmp_path, {"site/msprime-99.dist-info/METADATA": newer})
    search_path = os.pathsep.join([str(tmp_path / "site"), os.environ.get("PYTHONPATH", "")])
    options = {"env": os.environ | {"PYTHONPATH": search_path}}
    snakemake(project, "study", "--until", "summarise_observed", *STUDY, **options)
    jobs = jobs_in(snakemake(project, "study", "--dry-run", *STUDY, **options))
    assert jobs["learn_curve"] == 1 and set(jobs) >= BELOW_THE_POSTERIOR


@pytest.mark.slow
def test_an_edit_behind_a_relative_import_is_noticed(tmp_path):
    package, environment = copy_of_the_package(tmp_path)
    with (package / "posterior/rejection/glm.py").open("a") as module:
        module.write("from .constant import VALUE\n")

    def planned(value):
        write(package, {"posterior/rejection/constant.py": f"VALUE = {value}\n"})
        printed = snakemake(tmp_path, "validation", "--dry-run", env=environment)
        return set(re.findall(r"rule (\w+):\n.*\n? +output: (.*)", printed))

    assert {rule for rule, output in planned(1) ^ planned(22)} == {
        "record_settings",
        "reject_data_sets",
    }


def test_a_study_with_braces_in_its_path(tmp_path):
    small_study(tmp_path / "{a}", ("a",))
    table = "results/studies/_a__study/data.tsv"
    snakemake(tmp_path, table, "--config", "study={a}/study.yaml")
    assert len(read_tsv(tmp_path / table)) == 1


@pytest.mark.slow
def test_two_studies_of_one_name_keep_their_results_apart(project):
    small_study(project / "other/my data", ("c",), SIZES)
    before = (project / RESULTS / "data.tsv").read_bytes()
    config = "--config", "study=other/my data/study.yaml"
    snakemake(project, "study", "--until", "summarise_observed", *config)
    (other,) = project.glob("results/work/studies/*-*")
    table = f"results/studies/{other.name}/data.tsv"
    snakemake(project, table, *config)
    assert read_tsv(project / table)["pair"].tolist() == ["c"]
    assert (project / RESULTS / "data.tsv").read_bytes() == before
    assert "Nothing to be done" in snakemake(project, "study", *STUDY)


IMPORTER = """
module dpplib:
    snakefile: {snakefile!r}
    config: {{"study": "data/study.yaml", "samples": "not ours"}}
    {options}

use rule * from dpplib as dpp_*

rule oldest:
    input: "{folder}/studies/data_study/times.tsv"
    output: "pairs.txt"
    shell: "cut -f1 {{input}} > {{output}}"
"""


@pytest.mark.parametrize(
    ("options", "folder"),
    [pytest.param("", "results", marks=pytest.mark.slow), ('prefix: "dpp"', "dpp/results")],
)
def test_as_a_module_with_a_rule_below_one_table(tmp_path, options, folder):
    small_study(tmp_path / "data", ("a",), SIZES)
    text = IMPORTER.format(snakefile=str(ROOT / "Snakefile"), options=options, folder=folder)
    printed = snakemake(tmp_path, "pairs.txt", snakefile=write(tmp_path, {"Snakefile": text}))
    assert (tmp_path / "pairs.txt").read_text() == "pair\na\n"
    assert "dpp_combine_curves" in jobs_in(printed) and "dpp_plot_figures" not in jobs_in(printed)


# A stand-in. Its environments run this Python without the installed packages, and note each use.
CONDA = """#!/bin/sh
case "$1" in
    --version) echo conda 25.1.0 ;;
    info) echo '{{"conda_prefix": "{base}", "platform": "linux-64", "envs": []}}' ;;
    config) echo '{{"get": {{"channel_priority": "strict"}}}}' ;;
    env) while [ "$1" != --prefix ]; do [ "$1" = --file ] && cp "$2" {base}/used.yaml; shift; done
         mkdir -p "$2/bin" && cp {base}/python "$2/bin" ;;
esac
"""


def test_jobs_run_in_the_conda_environment(tmp_path):
    base = tmp_path / "conda"
    files = {
        "bin/conda": CONDA.format(base=base),
        "bin/activate": 'PATH="$1/bin:$PATH"\n',
        "python": f'#!/bin/sh\necho "$1" >> {base}/log\nexec {sys.executable} -S "$@"\n',
    }
    for name, text in files.items():
        write(base, {name: text}).chmod(0o755)
    small_study(tmp_path / "data", ("a",))
    environment = os.environ | {"PATH": f"{base}/bin:{os.environ['PATH']}"}
    table, config = "results/studies/data_study/data.tsv", ("--config", "study=data/study.yaml")
    snakemake(tmp_path, table, "--sdm", "conda", *config, env=environment)
    assert "summarise_observed.py" in (base / "log").read_text()
    assert (base / "used.yaml").read_bytes() == (ROOT / "envs/dpplib.yaml").read_bytes()
    assert read_tsv(tmp_path / table)["pair"].tolist() == ["a"]


@pytest.mark.slow
def test_a_dry_run_leaves_the_folder_free_for_the_command(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(small_study(tmp_path, ("a",), SIZES).parent)
    snakemake(tmp_path, "study", "paper", "--dry-run", "--config", "study=study.yaml")
    assert not (tmp_path / "results").exists()
    cli("run", "study.yaml", "--out", "results")


def test_memory_follows_the_size_of_the_data(tmp_path):
    def megabytes(loci):
        row = "  - {{pair: p{}, n_loci: {}, n1: 5, n2: 5, length: 100}}\n"
        rows = "".join(row.format(pair, loci) for pair in range(5))
        path = write(tmp_path, {"study.yaml": f"alignments:\n{rows}{PRIORS}"})
        study = load_study(path, need_data=False)
        return costs.with_layout(costs.combining(study), [Analysis.of(study)]).mem_mb

    assert megabytes(20_000) > megabytes(10) + 200


def scripts_run(capfd, *arguments, status=0):
    try:
        targets.main(["-s", str(ROOT / "Snakefile"), *arguments])
    except SystemExit as stop:
        assert stop.code == status
    return capfd.readouterr()


def test_scripts_run_shows_the_finding_and_not_the_log(project, capfd, monkeypatch):
    monkeypatch.chdir(project)
    (project / RESULTS / "report.html").unlink()
    first, again = (scripts_run(capfd, "study", *STUDY).err for _ in range(2))
    assert "Expected time" in first and "Nothing to be done" in again
    for printed in (first, again):
        assert "A single shared event has probability" in printed
        assert printed.endswith(f"The report is {RESULTS}/report.html\n")
        assert "jobid" not in printed and len(printed.splitlines()) < 15
    (log,) = (word for word in first.split() if word.endswith(".log"))
    assert "rule unpack_report" in (project / log).read_text()
    assert "rule simulate_prior" in scripts_run(capfd, "validation", "--dry-run").out


def test_scripts_run_names_bad_input(project, capfd, monkeypatch):
    monkeypatch.chdir(project)
    before = (project / RESULTS / "times.tsv").read_bytes()
    write(project, {"my data/0.fasta": ">a_east\nAC!T\n>b_west\nACGT\n"})
    printed = scripts_run(capfd, "study", *STUDY, status=1).err
    assert "0.fasta, line " in printed and "Traceback" not in printed and "jobid" not in printed
    assert (project / RESULTS / "times.tsv").read_bytes() == before
    assert "Did you mean scale?" in scripts_run(capfd, "--config", "scael=1", status=2).err
