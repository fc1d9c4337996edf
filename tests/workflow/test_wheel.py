import os
import subprocess
import sys

from builders import ROOT
from studies import read_tsv, small_study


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
