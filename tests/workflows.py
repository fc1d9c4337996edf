"""Running Snakemake in the tests."""

import os
import re
import shutil
import subprocess
import sys
from collections import Counter

from builders import ROOT


def snakemake(folder, *arguments, succeeds=True, snakefile=ROOT / "Snakefile", **popen):
    # Without the default profile's wait for its last poll.
    options = ["-s", snakefile, "--max-jobs-per-timespan", "100/1s", "--cores", "2"]
    options.append("--show-failed-logs")
    command = [sys.executable, "-m", "snakemake", *options, *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, **popen)
    printed = done.stderr + done.stdout
    assert (done.returncode == 0) == succeeds and "Traceback" not in printed, printed[-4000:]
    return printed


def jobs_in(printed):
    """How many jobs of each rule were started, or listed in a dry run."""
    return Counter(re.findall(r"^(?:local)?(?:rule|checkpoint) (\w+):$", printed, re.MULTILINE))


def copy_of_the_package(folder):
    """A package to change, and the environment in which commands use it."""
    unwanted = shutil.ignore_patterns("__pycache__")
    for part in ("workflow", "config", "envs"):
        shutil.copytree(ROOT / part, folder / "checkout" / part, ignore=unwanted)
    shutil.copy(ROOT / "Snakefile", folder / "checkout")
    library = folder / "checkout/workflow/lib"
    return library / "dpplib", os.environ | {"PYTHONPATH": str(library)}
