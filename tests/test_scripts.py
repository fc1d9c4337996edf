"""The calibrations and the benchmarks in `scripts`."""

import importlib
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from dpplib.runtime import fingerprint

ROOT = Path(__file__).parents[1]
CALIBRATION = """
calls = []

def double(number):
    calls.append(number)
    return {"twice": 2 * number}
"""


@pytest.mark.parametrize(
    ("package", "part"), [("verification", "clock"), ("benchmarks", "overhead")]
)
def test_every_part_can_be_imported(package, part):
    command = [sys.executable, "-m", f"scripts.{package}", "--help"]
    assert part in subprocess.check_output(command, cwd=ROOT, text=True)


@pytest.mark.parametrize("changed", ["toy_calibration.py", "helper.py", "a library"])
def test_a_calibration_keeps_its_outcomes_until_the_code_changes(tmp_path, monkeypatch, changed):
    (tmp_path / "toy_calibration.py").write_text(CALIBRATION)
    (tmp_path / "helper.py").write_text("LOCI = 1\n")
    monkeypatch.syspath_prepend(ROOT)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "toy_calibration", raising=False)
    cache, toy = map(importlib.import_module, ("scripts.verification.cache", "toy_calibration"))
    monkeypatch.setattr(cache, "KEPT", tmp_path / "kept")

    def calibrate(*numbers):
        for cached in (fingerprint.code_fingerprint, fingerprint._file_fingerprint):
            cached.cache_clear()  # as in a new process
        with ThreadPoolExecutor(1) as pool:
            return list(cache.table(pool, toy.double, zip(numbers))["twice"])

    assert calibrate(1) == [2] and calibrate(1, 2) == [2, 4]
    assert toy.calls == [1, 2]
    if changed == "a library":
        monkeypatch.setattr(cache, "numerical_versions", lambda: {"numpy": "0"})
    else:
        with (tmp_path / changed).open("a") as file:
            file.write("LOCI = 2\n")
    assert calibrate(1) == [2] and toy.calls == [1, 2, 1]
