"""Real processes: Snakemake, its executors, kills and full disks."""

import ctypes
import os
import resource
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

from dpplib.pipeline.folder import locked
from studies import BY_REJECTION as REJECTION
from studies import read_tsv, small_study, tables_in, write

FACTORIZED = "analysis:\n  pair_draws: 3000\n"
WORK = "work/intermediates/study"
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
    """A job that fits curves is finished only with its last file, which has no second suffix."""
    return {
        path: path.stat().st_mtime_ns
        for path in out.glob(f"{WORK}/*/**/*.npz")
        if path.with_name(path.name.replace(".checks", "").replace(".details", "")).exists()
    }


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def processes_in(folder):
    return [
        p for p in psutil.process_iter(["cwd"]) if (p.info["cwd"] or "").startswith(str(folder))
    ]


@pytest.fixture
def repeat(undisturbed, tmp_path):
    """The command again, in a copy of those results that is current: `repeat.out`."""

    def again(*options, **expected):
        return run(undisturbed.with_name("study.yaml"), again.out, *options, **expected)

    again.out = shutil.copytree(undisturbed, tmp_path / "r")
    return again


def test_a_repeated_command_keeps_edits_and_force_replaces_them(repeat):
    edited = [repeat.out / name for name in ("methods.md", "figures/times.svg")]
    ours = [path.read_bytes() for path in edited]
    for path, content in zip(edited, ours, strict=True):
        path.write_bytes(content + b"My own words.")
    said = repeat()
    assert "Nothing is left" in said and said.count("has been edited, and is kept") == 2
    assert all(path.read_bytes().endswith(b"My own words.") for path in edited)
    repeat("--force")
    assert [path.read_bytes() for path in edited] == ours
    assert (repeat.out / "replaced_1/methods.md").read_bytes().endswith(b"My own words.")


def test_a_file_saved_during_a_first_run_costs_no_work(tmp_path, undisturbed):
    study, out = small_study(tmp_path, rest=REJECTION), tmp_path / "r"
    process = subprocess.Popen(command(study, out), stderr=subprocess.PIPE, text=True)
    wait_for(lambda: any(out.glob(f"{WORK}/logs/plot_figures.log")) or process.poll() is not None)
    draft = write(out, {"methods.md": "My own draft."})
    assert "methods.md is not among the results" in process.communicate()[1]
    assert process.returncode == 2 and {path.name for path in out.iterdir()} == {"work", draft.name}
    draft.rename(out / "draft.md")
    assert "Nothing is left" in run(study, out) and tables_in(out) == tables_in(undisturbed)


def without_privileges():
    """Root may write anywhere, unless it gives up that capability, whose number is 1."""
    if os.geteuid() == 0:
        drop_from_bounding_set = 24
        assert ctypes.CDLL(None).prctl(drop_from_bounding_set, 1, 0, 0, 0) == 0


@pytest.mark.parametrize(
    ("folder", "status", "message"),
    [
        ("", 2, "Can't write in the folder"),
        ("work/intermediates/study", 1, "check the folder's permissions"),
        ("figures", 1, "Could not write"),
    ],
)
def test_a_folder_that_is_read_only_is_named(repeat, folder, status, message):
    for lost in ("figures/times.png", f"{WORK}/snakemake.log"):
        (repeat.out / lost).unlink()
    before = tables_in(repeat.out)
    (repeat.out / folder).chmod(0o555)
    said = repeat(status=status, preexec_fn=without_privileges)
    (repeat.out / folder).chmod(0o755)
    assert message in said and "Errno" not in said and tables_in(repeat.out) == before


@pytest.mark.slow
def test_a_cluster_gives_the_same_bytes(tmp_path, undisturbed):
    study, out = small_study(tmp_path, rest=REJECTION), tmp_path / "on a cluster"
    submit = write(tmp_path, {"submit": SUBMIT})
    submit.chmod(0o755)
    profile = f"executor: cluster-generic\ncluster-generic-submit-cmd: {submit}\njobs: 3\n"
    write(tmp_path, {"cluster/config.yaml": profile + "seconds-between-status-checks: 1\n"})
    run(study, out, "--profile", tmp_path / "cluster")
    assert (tmp_path / "submit.log").read_text().count("submitted") >= 5
    assert "n_events.tsv" in tables_in(out) and tables_in(out) == tables_in(undisturbed)


@pytest.mark.slow
def test_gene_trees_give_the_same_bytes_on_one_core_and_two(tmp_path, cli):
    """For the other methods, the test of killed runs shows that."""
    study = small_study(tmp_path, pairs=("a", "b"))
    alone, together = tmp_path / "one's {r\xe9sults}", tmp_path / "side by side"
    cli("run", study, "--out", alone, "--cores", 1)
    cli("run", study, "--out", together, "--cores", 2)
    assert "chains.tsv" in tables_in(alone) and tables_in(together) == tables_in(alone)


@pytest.mark.parametrize(
    ("analysis", "shards"),
    [
        pytest.param(FACTORIZED, "networks/*", id="learned"),
        pytest.param(REJECTION, "priors/*/nearest", id="rejection", marks=pytest.mark.slow),
        pytest.param("", "curves/gene_trees", id="gene trees", marks=pytest.mark.slow),
    ],
)
def test_killed_again_and_again_it_still_finishes(tmp_path, cli, undisturbed, analysis, shards):
    study, out = small_study(tmp_path, rest=analysis), tmp_path / "r"
    kept = {}
    for moment in (
        "work/lock",
        f"{WORK}/logs/**/*.log",
        f"{WORK}/{shards}/*.npz",
        f"{WORK}/logs/plot_figures.log",
    ):
        process = subprocess.Popen(command(study, out, "--cores", 2), stderr=subprocess.DEVNULL)
        wait_for(lambda: any(out.glob(moment)) or process.poll() is not None)  # noqa: B023
        process.kill()
        assert process.wait() == -9
        wait_for(lambda: not processes_in(out))  # Snakemake and its jobs go too
        assert kept.items() <= finished(out).items()
        kept = finished(out)
    run(study, out, "--cores", 1, env=os.environ | {"DPPLIB_FORK": "0"})  # which does nothing
    assert any(path.match(f"{shards}/*") for path in kept) and kept.items() <= finished(out).items()
    if analysis != REJECTION:
        cli("run", study, "--out", undisturbed := tmp_path / "undisturbed", "--cores", 1)
    assert tables_in(out) == tables_in(undisturbed)


@pytest.mark.slow
def test_an_edit_that_keeps_the_size_and_date_is_noticed(tmp_path, cli):
    """The data are dated tomorrow too, as those of an archive from another time zone can be."""
    study, out = small_study(tmp_path, ("a",), rest=REJECTION), tmp_path / "r"
    data, tomorrow = tmp_path / "0.fasta", time.time() + 86_400
    for name in ("b1_west", "b1_east"):
        data.write_text(data.read_text().replace("b1_west", name))
        os.utime(data, (tomorrow, tomorrow))
        cli("run", study, "--out", out, "--force")
    assert read_tsv(out / "data.tsv")["n1"].tolist() == [4]


def test_a_second_live_run_is_turned_away(tmp_path):
    study, out = small_study(tmp_path, rest=REJECTION), tmp_path / "r"
    with locked(out):
        assert "Another dpplib is working" in run(study, out, "--force", status=2)
    assert [path.name for path in out.rglob("*")] == ["work", "lock"]


@pytest.mark.slow
def test_a_full_disk_is_named_and_the_work_redone(tmp_path, cli, undisturbed):
    study, out = small_study(tmp_path, rest=REJECTION), tmp_path / "r"

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    assert "Could not write" in run(study, out, status=1, preexec_fn=little_room)
    assert not (out / "n_events.tsv").exists() and not list(out.rglob("*.partial"))
    cli("run", study, "--out", out)
    assert tables_in(out) == tables_in(undisturbed)


def test_a_damaged_shard_is_named_and_redone(repeat):
    out = repeat.out
    expected, (shard,) = tables_in(out), out.glob(f"{WORK}/priors/*/nearest/*.npz")
    content = shard.read_bytes()
    shard.write_bytes(content[:900] + b"\xff" * 8 + content[908:])
    for later in (shard.parents[1] / "accepted", out / WORK / "analyses"):
        shutil.rmtree(later)
    (out / WORK / "tables.zip").unlink()
    assert f"{shard.name} is cut short or damaged" in repeat()
    assert tables_in(out) == expected and shard.read_bytes() == content


def test_a_result_that_is_half_written_or_damaged_is_made_again(repeat):
    out, bundle = repeat.out, repeat.out / WORK / "report.zip"
    expected, content = tables_in(out), bundle.read_bytes()
    (out / "times.tsv").rename(out / ".times.tsv.0000.partial")
    bundle.write_bytes(content[:-20])
    assert "report.zip is cut short or damaged" in repeat()
    assert tables_in(out) == expected and not list(out.glob(".*"))
    assert bundle.read_bytes() == content


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGHUP, signal.SIGINT])
def test_cluster_jobs_are_cancelled_however_dpplib_ends(tmp_path, ending):
    study, out = small_study(tmp_path, rest=REJECTION), tmp_path / "r"
    commands = {
        "submit": 'echo job$$ | tee -a "$0.log"',
        "status": 'echo running | tee "$0.log"',
        "cancel": 'echo "$@" >> "$0.log"',
    }
    profile = "executor: cluster-generic\njobs: 1\nseconds-between-status-checks: 6\n"
    for name, line in commands.items():
        write(tmp_path, {name: f"#!/bin/sh\n{line}\n"}).chmod(0o755)
        profile += f"cluster-generic-{name}-cmd: {tmp_path / name}\n"
    options = "--profile", write(tmp_path, {"cluster/config.yaml": profile}).parent
    process = subprocess.Popen(
        command(study, out, *options),
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(ending, signal.SIG_DFL),  # nohup ignores two of them
    )
    wait_for((tmp_path / "status.log").exists)
    # Snakemake cancels no job whose status it is just asking for, so the signal comes between two
    # such checks. docs/snakemake.md tells users of that gap.
    time.sleep(1.5)
    process.send_signal(ending)
    process.wait()
    wait_for(lambda: not processes_in(out))
    assert (tmp_path / "cancel.log").read_text() == (tmp_path / "submit.log").read_text()


@pytest.mark.slow
def test_more_draws_keep_those_already_made(tmp_path, cli, undisturbed):
    study, out = small_study(tmp_path, rest=REJECTION), shutil.copytree(undisturbed, tmp_path / "r")
    before = finished(out)
    cli("run", study, "--out", out, "--draws", 50_000)
    shards = out.glob(f"{WORK}/priors/*/nearest/*")
    assert sorted(path.stem for path in shards) == ["0-20000", "20000-50000"]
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
from numba.core import event
from dpplib.simulate.probe import probe
with event.install_recorder("numba:compile") as compiling:
    print(probe(), "compiled" if compiling.buffer else "loaded")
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

    assert ask(PART.format(1), at_once=3) == [["1", "compiled"], ["1", "loaded"], ["1", "loaded"]]
    assert ask(PART.format(2)) == [["2", "compiled"]]
    assert not list(package.rglob("*.nbi"))  # so the package may be read-only
