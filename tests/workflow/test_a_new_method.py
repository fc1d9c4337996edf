"""One file in `curves/methods` is all that a new way to a curve takes."""

import shutil
import subprocess
import sys

import pytest

import dpplib
from builders import ROOT
from studies import small_study
from workflows import copy_of_the_package


def test_a_toy_method_is_planned_fitted_checked_and_described(tmp_path):
    package, environment = copy_of_the_package(tmp_path)
    shutil.copy(ROOT / "tests/toy_method.py", package / "curves/methods")
    study, out = small_study(tmp_path, ("toy_young", "toy_twin", "toy_old")), tmp_path / "out"

    def dpplib_with_it(*arguments):
        command = [sys.executable, "-m", "dpplib", *map(str, arguments)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    dpplib_with_it("run", study, "--out", out)
    tables, net = dpplib.read_results(out), dpplib.stats(study)["pi_net"]
    assert tables["net_divergence"]["net"].tolist() == pytest.approx(net.tolist())
    assert tables["times"]["median"][2] == pytest.approx(net[2] / 2 / 0.01, rel=0.05)
    assert tables["fit"]["check"].tolist() == ["pi_net"] * 3
    assert (out / "figures/net_divergence.pdf").is_file()
    assert "net divergence (Nei and Li 1979)" in (out / "methods.md").read_text()
    assert "@article{nei1979" in (out / "references.bib").read_text()
