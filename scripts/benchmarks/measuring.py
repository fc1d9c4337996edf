"""What the parts of the benchmark share."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

# The command is run from a small process of its own, as a child's peak memory starts at the size
# of its parent.
_MEASURER = """
import json, resource, subprocess, sys, time
start = time.monotonic()
done = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
wall = time.monotonic() - start
if done.returncode:
    sys.exit(done.stderr[-2000:].decode(errors="replace"))
used = resource.getrusage(resource.RUSAGE_CHILDREN)
megabytes = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
print(json.dumps({"wall": wall, "cpu": used.ru_utime + used.ru_stime, "megabytes": megabytes}))
"""


class Usage(NamedTuple):
    wall: float  # seconds on the clock
    cpu: float  # seconds, summed over the processes
    megabytes: float  # of the largest process


class Row(NamedTuple):
    work: str
    value: float
    detail: str
    at_least: float = 0
    at_most: float = np.inf


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def usage_of(*command: str | Path, **where: Any) -> Usage:
    """Run a command, and measure it together with its children."""
    measured = subprocess.check_output([sys.executable, "-c", _MEASURER, *command], **where)
    return Usage(**json.loads(measured))
