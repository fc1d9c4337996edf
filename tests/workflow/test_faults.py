"""Real processes: Snakemake, its executors, kills and full disks."""

import os
import resource
import shutil
import subprocess
import sys
import time

import psutil
import pytest
from dpplib.runtime.store import Store

from dpplib.data.load import load_study
from dpplib.pipeline.analysis import plan_run
from dpplib.pipeline.folder import locked
from studies import small_study, tables_in, write

REJECTION = "analysis:\n  method: rejection\n  draws: 20000\n  accept: 200\n"
FACTORIZED = "analysis:\n  pair_draws: 3000\n"
SUBMIT = """#!/bin/sh
echo submitted >> "$0.log"
sh "$1" >/dev/null 2>&1 &
echo $!
"""


def command(study, out, *options):
    return [sys.executable, "-m", "dpplib", "run", *map(str, (study, "--out", out, *options))]


def run(study, out, *options, status=0, **popen):
    done = subprocess.run(command(study, out, *options), capture_output=True, text=True, **popen)
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    return done.stderr


def finished(out):
    return {path: path.stat().st_mtime_ns for path in out.glob("work/*/*.zip")}


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def processes_in(folder):
    return [
        p for p in psutil.process_iter(["cwd"]) if (p.info["cwd"] or "").startswith(str(folder))
    ]


@pytest.mark.parametrize("analysis", [REJECTION, FACTORIZED], ids=["rejection", "factorized"])
def test_one_core_two_cores_and_a_cluster_give_the_same_bytes(tmp_path, analysis):
    study = small_study(tmp_path, pairs=("a", "b"), rest=analysis)
    submit = write(tmp_path, {"submit": SUBMIT})
    submit.chmod(0o755)
    profile = f"executor: cluster-generic\ncluster-generic-submit-cmd: {submit}\njobs: 3\n"
    write(tmp_path, {"cluster/config.yaml": profile + "seconds-between-status-checks: 1\n"})
    run(study, tmp_path / "one", "--cores", 1)
    run(study, tmp_path / "two's {r\xe9sults}", "--cores", 2)
    run(study, tmp_path / "on cluster", "--profile", tmp_path / "cluster")
    assert (tmp_path / "submit.log").read_text().count("submitted") >= 5
    assert "n_events.tsv" in (expected := tables_in(tmp_path / "one"))
    assert (
        tables_in(tmp_path / "two's {r\xe9sults}") == tables_in(tmp_path / "on cluster") == expected
    )


def test_killed_again_and_again_it_still_finishes(tmp_path, cli):
    study, out = small_study(tmp_path, rest=REJECTION), tmp_path / "r"
    kept = {}
    for moment in (
        "work/lock",
        "work/logs/*/*.log",
        "work/screen_shard/*.zip",
        "work/logs/write*/*",
    ):
        process = subprocess.Popen(command(study, out), stderr=subprocess.DEVNULL)
        wait_for(lambda: any(out.glob(moment)) or process.poll() is not None)  # noqa: B023
        process.kill()
        assert process.wait() == -9
        wait_for(lambda: not processes_in(out))  # Snakemake and its jobs go too
        assert kept.items() <= finished(out).items()
        kept = finished(out)
    run(study, out)
    assert (
        any("screen_shard" in str(path) for path in kept) and kept.items() <= finished(out).items()
    )
    cli("run", study, "--out", tmp_path / "undisturbed")
    assert tables_in(out) == tables_in(tmp_path / "undisturbed")


def test_killed_while_writing_the_results(tmp_path, cli):
    study, out = small_study(tmp_path, rest=REJECTION), tmp_path / "r"
    cli("run", study, "--out", out)
    expected = tables_in(out)
    (out / "times.tsv").rename(out / ".times.tsv.0000.partial")
    cli("run", study, "--out", out)
    assert tables_in(out) == expected and not list(out.glob(".*"))


def test_a_second_live_run_is_turned_away(tmp_path):
    study, out = small_study(tmp_path, rest=REJECTION), tmp_path / "r"
    with locked(out):
        assert "Another dpplib is working" in run(study, out, "--force", status=2)
    assert [path.name for path in out.rglob("*")] == ["work", "lock"]


def test_a_full_disk_is_named_and_the_work_redone(tmp_path, cli):
    study, out = small_study(tmp_path, rest=REJECTION), tmp_path / "r"
    cli("run", study, "--out", tmp_path / "roomy")  # also fills the cache of compiled code

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    assert "Could not write" in run(study, out, status=1, preexec_fn=little_room)
    assert not (out / "n_events.tsv").exists() and not list(out.rglob("*.partial"))
    cli("run", study, "--out", out)
    assert tables_in(out) == tables_in(tmp_path / "roomy")


@pytest.mark.parametrize("damage", ["cut short", "overwritten inside"])
def test_a_damaged_shard_is_named_and_redone(tmp_path, cli, damage):
    study, out = small_study(tmp_path, rest=REJECTION), tmp_path / "r"
    cli("run", study, "--out", out)
    expected, (shard,) = tables_in(out), out.glob("work/screen_shard/*.zip")
    content = shard.read_bytes()
    shard.write_bytes(
        content[:900] + (b"" if damage == "cut short" else b"\xff" * 8 + content[908:])
    )
    for stage in ("accept_draws", "adjust_posterior", "write_results"):
        shutil.rmtree(out / "work" / stage)
    assert f"{shard.name} is cut short or damaged" in run(study, out)
    assert tables_in(out) == expected and shard.read_bytes() == content


def stages_left(study, folder):
    return sorted(
        step.stage for step in Store(folder).prepare([plan_run(load_study(study)).goal])[0]
    )


def test_a_change_recomputes_what_depends_on_it_and_nothing_else(tmp_path, cli):
    study, work = small_study(tmp_path, rest=FACTORIZED), tmp_path / "r/work"
    cli("run", study, "--out", tmp_path / "r")
    text, data = study.read_text(), (tmp_path / "2.fasta").read_text()

    def after(study_text, alignment=data):
        write(tmp_path, {"study.yaml": study_text, "2.fasta": alignment})
        return stages_left(study, work)

    last = ["simulate_predictive", "write_results"]
    assert after(text) == []
    assert after(text + "# a remark\n") == ["write_results"]  # its checksum is recorded
    assert after(text.replace("priors:", "priors:\n  concentration: 9")) == [
        "combine_curves",
        *last,
    ]
    assert after(text, data[:-9] + "\n") == ["combine_curves", "learn_curves", *last]
    assert after(text + "  seed: 2\n") == ["combine_curves", *["learn_curves"] * 3, *last]


def test_more_draws_keep_those_already_made(tmp_path, cli):
    study, out = small_study(tmp_path, rest=REJECTION), tmp_path / "r"
    cli("run", study, "--out", out)
    before = finished(out)
    cli("run", study, "--out", out, "--draws", 50_000)
    recipes = [path.read_text() for path in out.glob("work/recipes/screen_shard/*")]
    assert sorted('"start": 20000' in recipe for recipe in recipes) == [False, True]
    assert before.items() <= finished(out).items()
    cli("run", study, "--out", tmp_path / "at once", "--draws", 50_000)
    assert tables_in(out) == tables_in(tmp_path / "at once")


PROBE = """
from dpplib.runtime.compiling import entry_point
from dpplib.simulate.probe_part import part

@entry_point
def probe():
    return part()
"""
PART = "from dpplib.runtime.compiling import kernel\n\n@kernel\ndef part():\n    return {}\n"
ASK = """
from dpplib.runtime.steps import Step
from dpplib.simulate.probe import probe
print(probe(), len(probe.stats.cache_misses), Step(probe).name)
"""


def test_kernels_compile_once_and_are_never_stale(tmp_path):
    import dpplib

    package = shutil.copytree(
        dpplib.__path__[0], tmp_path / "lib/dpplib", ignore=shutil.ignore_patterns("__pycache__")
    )
    environment = os.environ | {"PYTHONPATH": str(package.parent), "PYTHONDONTWRITEBYTECODE": "1"}
    environment["DPPLIB_CACHE"] = str(tmp_path / "cache")

    def ask(part, at_once=1):
        write(package / "simulate", {"probe.py": PROBE, "probe_part.py": part})
        options = {"env": environment, "stdout": subprocess.PIPE, "text": True}
        jobs = [subprocess.Popen([sys.executable, "-c", ASK], **options) for _ in range(at_once)]
        return sorted(job.communicate()[0].split() for job in jobs)

    first = ask(PART.format(1), at_once=3)
    assert [answer[:2] for answer in first] == [["1", "0"], ["1", "0"], ["1", "1"]]
    assert ask("# a remark\n" + PART.format(1)) == first[:1]
    ((value, _, name),) = ask(PART.format(2))
    assert value == "2" and name != first[0][2]
    assert not list(package.rglob("*.nbi"))  # so the package may be read-only
