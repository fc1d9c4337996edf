import os
import subprocess
import sys

import pytest
from hatchling.builders.wheel import WheelBuilder

from builders import ROOT
from dpplib.cli.main import main
from studies import small_study, write
from workflows import jobs_in, snakemake


def files_in(folder):
    files = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in files if path.is_file()}


def test_the_wheel_is_whole_and_plans_a_run_outside_the_checkout(tmp_path):
    """`scripts/check_release` also runs the examples from it, which compiles all anew."""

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
    package, shipped = tmp_path / "site/dpplib", tmp_path / "site/dpplib/_shipped"
    assert files_in(package) >= files_in(ROOT / "workflow/lib/dpplib")
    for folder in ("workflow/report", "workflow/rules", "workflow/scripts", "config", "envs"):
        assert files_in(shipped / folder) == files_in(ROOT / folder)
    root = python("-c", "from dpplib.pipeline.plan import ROOT; print(ROOT)", env=installed)
    assert root.strip() == str(shipped)
    options = "study", "--dry-run", "--config", "study=s/study.yaml"
    planned = snakemake(tmp_path, *options, snakefile=shipped / "Snakefile", env=installed)
    assert jobs_in(planned)["summarise_observed"] == 1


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
