import json
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import dpplib
from builders import ROOT
from dpplib.pipeline.command import Command
from dpplib.pipeline.identity import identity
from studies import read_tsv, small_study, tables_in, write

REJECTION = "--method", "rejection", "--draws", "2e4", "--accept", 300
COLUMNS = {
    "n_events": "n_events prior posterior bayes_factor",
    "times": "pair mean median hpd_lower hpd_upper",
    "sharing": "pair_a pair_b prior posterior bayes_factor",
    "replicates": "replicate true_n_events mode_n_events mean_n_events p_one_event p_true_n_events",
    "replicate_times": "replicate pair true mean hpd_lower hpd_upper",
}


def assert_public_columns(folder, *names):
    for name in names:
        expected = COLUMNS[name].split()
        assert list(read_tsv(folder / f"{name}.tsv"))[: len(expected)] == expected


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_an_example_is_not_replaced(cli, tmp_path):
    cli("init", tmp_path / "s")
    assert "--force" in cli("init", tmp_path / "s", status=2).err
    checked = cli("check", tmp_path / "s/study.yaml").out
    assert "expects 3 events" in checked and "Expected time" in checked


def test_names_stay_text_and_the_report_stands_alone(cli, tmp_path):
    names = "<script>alert(1)</script>", "=1+1 $\\x$", "{old} \u5cf6 & co"
    rest = "name: <i>title</i>\nother_priors:\n  <b>wide:\n    time: exponential(mean=4)\n"
    rest += "resolution: 0.5\nperiods:\n  =<b>$ice$: [0, 1]\n"
    cli("run", small_study(tmp_path, names, rest), "--out", tmp_path / "r", "--draws", 4000)
    page = Page(tmp_path / "r/report.html")
    assert not page.tags & {"script", "i", "b", "link"}
    assert all(name in page.text for name in (*names, "<i>title</i>", "<b>wide", "=<b>$ice$"))
    assert "a single pulse" in page.text and "\t'=<b>" in (tmp_path / "r/periods.tsv").read_text()
    images = [link for link in page.links if not link.startswith("#")]
    assert len(images) == 9 and all(link.startswith("data:image/png") for link in images)
    assert "\\<b\\>wide" in (tmp_path / "r/methods.md").read_text("utf-8")
    assert "\n'=1+1" in (tmp_path / "r/times.tsv").read_text("utf-8")
    assert tuple(dpplib.read_results(tmp_path / "r")["times"]["pair"]) == names
    assert_public_columns(tmp_path / "r", "n_events", "times", "sharing")


def test_rejection_and_what_may_be_overwritten(cli, tmp_path, undisturbed):
    study, out = undisturbed.with_name("study.yaml"), shutil.copytree(undisturbed, tmp_path / "r")
    write(out, {"notes.txt": "mine"})
    n_events, before = read_tsv(out / "n_events.tsv"), tables_in(out)
    assert n_events["posterior"].idxmax() > 0 and n_events["posterior_glm"].sum() == pytest.approx(
        1
    )
    record = json.loads((out / "provenance.json").read_text())
    assert (record["format"], record["settings"]["seed"], record["settings"]["draws"]) == (
        1,
        1,
        20_000,
    )

    assert "Nothing is left" in cli("run", study, "--out", out).err
    assert "different analysis" in cli("run", study, "--out", out, "--sorted", status=2).err
    assert tables_in(out) == before
    cli("run", study, "--out", out, "--sorted", "--force")
    assert read_tsv(out / "times.tsv")["mean"].isna().all()
    assert not (out / "figures/times.png").exists() and (out / "notes.txt").exists()
    assert "sorted analysis" in cli("prob", out, "young < old", status=2).err

    write(tmp_path / "theirs", {"times.tsv": "mine"})
    assert (
        "would be replaced"
        in cli("run", study, "--out", tmp_path / "theirs", *REJECTION, status=2).err
    )
    assert (tmp_path / "theirs/times.tsv").read_text() == "mine"


@pytest.mark.parametrize("options", [("--draws", 2000), REJECTION])
@pytest.mark.slow
def test_one_pair_of_single_sequences_without_variation(cli, tmp_path, options):
    study = small_study(tmp_path, pairs=["only"])
    write(tmp_path, {"0.fasta": ">a_east\nACGTACGT\n>b_west\nACGTACGT\n"})
    cli("run", study, "--out", tmp_path / "r", *options)
    assert read_tsv(tmp_path / "r/n_events.tsv")["posterior"].tolist() == [1]
    assert read_tsv(tmp_path / "r/times.tsv")["mean"].between(1, 2.5).all()  # nearly the prior


@pytest.mark.slow
def test_a_pair_that_the_model_cannot_produce(cli, tmp_path):
    study = small_study(tmp_path)
    study.write_text(
        study.read_text()
        .replace("exponential(mean=2)", "uniform(0, 0.5)")
        .replace("exponential(mean=0.01)", "0.003")
    )
    warned = cli("run", study, "--out", tmp_path / "r", *REJECTION).err
    assert "The priors can't produce the data of old (pi_between" in warned


@pytest.mark.parametrize("options", [("--draws", 10_000), REJECTION])
def test_validate_under_other_priors(cli, tmp_path, options):
    study = small_study(tmp_path)
    truth = write(tmp_path, {"truth.yaml": study.read_text() + "  events: 3\n"})
    cli("validate", study, "--truth", truth, "--replicates", 30, "--out", tmp_path / "v", *options)
    assert_public_columns(tmp_path / "v", "replicates", "replicate_times")
    times = read_tsv(tmp_path / "v/replicate_times.tsv")
    assert read_tsv(tmp_path / "v/replicates.tsv")["true_n_events"].tolist() == [3] * 30
    assert len(times) == 90 and np.corrcoef(times["true"], times["mean"])[0, 1] > 0.8


@pytest.mark.slow
def test_a_random_recombination_rate_falls_back_to_rejection(cli, tmp_path):
    study = small_study(tmp_path, rest="  recombination: uniform(0, 0.001)\n")
    printed = cli("check", study)
    assert "using rejection" in printed.err and "Method: rejection" in printed.out
    assert "msprime" not in printed.err
    cli("run", study, "--out", tmp_path / "r", "--draws", 20_000)
    young, twin, old = read_tsv(tmp_path / "r/times.tsv")["median"]
    assert old > 2 * max(young, twin)


def loaded_by(*arguments):
    code = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))\n"
    code += "from dpplib.cli.main import main; main()"
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stderr.split())


@pytest.mark.parametrize("command", ["--help", "--version", "check", "stats", "prior"])
def test_commands_load_only_what_they_use(tmp_path, command):
    unused = {"numba", "matplotlib", "snakemake", "msprime", "jinja2", "cyvcf2", "openpyxl"}
    study = [small_study(tmp_path)]
    rest = {"check": study, "stats": study, "prior": ["--pairs=3", "--concentration=1"]}
    if command not in rest:
        unused |= {"numpy", "pandas"}
    assert not loaded_by(command, *rest.get(command, [])) & unused


def test_simulate(cli, tmp_path):
    study = ROOT / "config/validation/dpp.yaml"
    for name in ("d.tsv", "d.parquet"):
        cli("simulate", study, "--draws", 50, "--seed", 3, "--out", tmp_path / name)
    table = pd.read_parquet(tmp_path / "d.parquet")
    assert list(table)[:8] == "draw n_events tau theta_1 theta_2 theta_ancestor pair locus".split()  # noqa: SIM905
    assert table.groupby("draw")["tau"].nunique().tolist() == table["n_events"][::8].tolist()
    pd.testing.assert_frame_equal(table, dpplib.simulate_draws(study, draws=50, seed=3))
    np.testing.assert_allclose(read_tsv(tmp_path / "d.tsv")["pi"], table["pi"], rtol=1e-9)
    sheet = write(tmp_path, {"sheet.tsv": "pair\tfile\n"})
    assert "other than draws" in cli("simulate", study, "--draws", 1, "--out", sheet, status=2).err
    cli("simulate", study, "--draws", 1, "--out", tmp_path / "d.parquet")
    table.to_parquet(own := tmp_path / "own.parquet")
    assert "other than draws" in cli("simulate", study, "--draws", 1, "--out", own, status=2).err


def test_prior(cli):
    table = read_tsv(cli("prior", "--pairs", 3, "--concentration", 1).out)
    assert table["prior"].tolist() == pytest.approx([1 / 3, 1 / 2, 1 / 6])
    assert dpplib.prior(3, expected_events=11 / 6)["concentration"][0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        # One event: (1 - d) (2 - d) / ((1 + a) (2 + a)). Three: (a + d) (a + 2 d) over the same.
        ("pitman_yor --concentration 1 --discount 0.5", [1 / 8, 3 / 8, 1 / 2]),
        ("set_partitions", [1 / 5, 3 / 5, 1 / 5]),
        ("set_partitions --split-weight 2", [1 / 11, 6 / 11, 4 / 11]),
    ],
)
def test_the_priors_of_ecoevolity(cli, options, expected):
    table = read_tsv(cli("prior", "--pairs", 3, "--events", *options.split()).out)
    assert table["prior"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("check absent.yaml", "no such file"),
        ("check 0.fasta", "an alignment, not a study"),
        ("run study.yaml --out r --sorted", "--method rejection"),
        ("run study.yaml --out r --method rejection --draws 10", "only 10 draws"),
        ("run study.yaml --out r --draws few", "whole number"),
        ("run study.yaml --out 0.fasta", "Choose another --out"),
        ("run study.yaml --out r --profile no/such", "no profile"),
        ("simulate study.yaml --draws 5 --out d.xlsx", ".parquet or .tsv"),
        ("prob . a<b", "no provenance.json"),
        ("prior --pairs 4", "Give one of"),
        ("prior --pairs 4 --concentration 1 --discount 0.5", "is for --events pitman_yor"),
        ("prior --pairs 4 --events pitman_yor --concentration 1 --discount 1", "below 1"),
        ("prior --pairs 4 --events set_partitions --split-weight 0", "above 0"),
        ("convert study.yaml --out r", "list of IM files"),
    ],
)
def test_bad_input_has_status_2_and_leaves_nothing(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(small_study(tmp_path).parent)
    assert message in cli(*arguments.split(), status=2).err
    assert not (tmp_path / "r").exists()


def test_run_lists_all_problems_as_check_does(tmp_path, monkeypatch):
    monkeypatch.chdir(small_study(tmp_path).parent)
    write(tmp_path, {"0.fasta": ">a_east\nAC!T\n>b_west\nACGT\n", "1.fasta": ""})
    with pytest.raises(dpplib.InputError) as checked:
        dpplib.check("study.yaml")
    with pytest.raises(dpplib.InputError) as ran:
        dpplib.run("study.yaml", "new/results")
    assert len(ran.value.problems) == 2 and ran.value.problems == checked.value.problems
    assert not (tmp_path / "new").exists()


def test_python_api(cli, tmp_path):
    study = small_study(tmp_path)
    write(tmp_path, {"0.fasta": (tmp_path / "0.fasta").read_text()[:-2] + "\n"})
    with pytest.warns(dpplib.DataWarning, match="padded"):
        assert dpplib.stats(study)["length"].tolist() == [600, 600, 600]
        assert dpplib.stats(study, missing="drop_columns")["length"].tolist() == [599, 600, 600]
        assert dpplib.stats(study, genotypes="diploid")["n1"].tolist() == [6, 6, 6]
        assert "young: 3 + 2 animals (east, west), 1 locus, 600 sites," in dpplib.check(study)
        results = dpplib.validate(study, tmp_path / "v", replicates=3, draws=np.int64(1000))
    assert len(results["replicates"]) == 3
    with pytest.raises(dpplib.InputError, match="method"):
        dpplib.run(study, tmp_path / "r", method="guess")


@pytest.mark.slow
def test_published_mean_at_200000_draws(reference, cli, tmp_path):
    config = reference / "philippines/configs/philippines-dpp.cfg"
    options = "--method rejection --sorted --grouping legacy --draws 200000 --accept 10000"
    cli("run", config, "--out", tmp_path, *options.split())
    table = read_tsv(tmp_path / "n_events.tsv")
    assert table["n_events"] @ table["posterior"] == pytest.approx(11.99, abs=0.25)


def test_the_lizard_config_and_its_converted_form_agree(reference, cli, tmp_path):
    config = reference / "user-files/pymsbayes-lizards/configs/dpp-simple.cfg"
    cli("convert", config, "--out", tmp_path / "new")
    old, new = (Command(str(study)).read() for study in (config, tmp_path / "new/study.yaml"))
    assert (identity(old), old.settings) == (identity(new), new.settings)
    assert len(old.settings["gene_tree_pairs"]) == 3
