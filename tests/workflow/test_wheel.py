import os
import subprocess
import sys

import pytest
from hatchling.builders.wheel import WheelBuilder

from builders import ROOT
from dpplib.cli.main import main
from studies import read_tsv, small_study, write


def test_the_wheel_runs_outside_the_checkout(tmp_path):
    def python(*arguments, **options):
        command = [sys.executable, *map(str, arguments)]
        return subprocess.check_output(command, cwd=tmp_path, text=True, **options)

    python("-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)  # by way of the sdist
    (wheel,) = tmp_path.glob("*.whl")
    python("-m", "pip", "install", "--no-deps", "--no-index", "--target", "site", wheel)
    installed = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    assert python("-c", "import dpplib; print(dpplib.__file__)", env=installed).startswith(
        str(tmp_path)
    )
    python("site/bin/dpplib", "init", "s", env=installed)
    assert (tmp_path / "s/study.yaml").is_file()
    python(
        "site/bin/dpplib",
        "run",
        small_study(tmp_path),
        "--out",
        "r",
        "--draws",
        3000,
        env=installed,
    )
    log = tmp_path / "r/work/intermediates/study/snakemake.log"
    assert str(tmp_path / "site/dpplib/_shipped") in log.read_text()
    assert "<h2>Who shares an event?" in (tmp_path / "r/report.html").read_text("utf-8")
    assert read_tsv(tmp_path / "r/n_events.tsv")["posterior"][0] < 0.05


def test_it_installs_from_a_git_url(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    options = "--no-deps --no-index --no-build-isolation --target site"
    pip = [sys.executable, "-m", "pip", "install", *options.split(), f"git+{ROOT.as_uri()}"]
    subprocess.run(pip, cwd=tmp_path, check=True)
    installed = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    command = [sys.executable, "site/bin/dpplib", "check", small_study(tmp_path, ("a",))]
    subprocess.run(command, cwd=tmp_path, env=installed, check=True)
    shipped = tmp_path / "site/dpplib/_shipped"
    assert (shipped / "Snakefile").is_file() and (shipped / "workflow/scripts/job.py").is_file()


def test_windows_is_sent_to_wsl_at_once(tmp_path, monkeypatch, capsys):
    uname = write(tmp_path, {"uname": "#!/bin/sh\necho MINGW64_NT-10.0\n"})
    uname.chmod(0o755)
    git_bash = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    setup = subprocess.run([ROOT / "scripts/setup"], env=git_bash, capture_output=True, text=True)
    assert setup.returncode == 1 and "WSL" in setup.stderr
    metadata = WheelBuilder(str(ROOT)).metadata
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(SystemExit, match="WSL"):
        metadata.core  # noqa: B018
    with pytest.raises(SystemExit):
        main(["--help"])
    assert "WSL" in capsys.readouterr().err
