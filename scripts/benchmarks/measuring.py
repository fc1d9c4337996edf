"""What the parts of the benchmark share."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

# Run from a small process of its own: a child's peak memory starts at its parent's size.
USAGE = """
import json, resource, subprocess, sys
done = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
if done.returncode:
    sys.exit(done.stderr[-2000:].decode(errors="replace"))
used = resource.getrusage(resource.RUSAGE_CHILDREN)
megabytes = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
print(json.dumps([used.ru_utime + used.ru_stime, megabytes]))
"""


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


def seconds_and_megabytes(*command: str | Path, **where: Any) -> tuple[float, float]:
    """CPU time of a command with its children, and the largest of them."""
    seconds, megabytes = json.loads(
        subprocess.check_output([sys.executable, "-c", USAGE, *command], **where)
    )
    return seconds, megabytes
