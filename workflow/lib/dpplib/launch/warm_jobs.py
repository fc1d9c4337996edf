"""Local jobs forked from one process, which has already imported what they need.

Starting Python and its libraries takes longer than most jobs do. Snakemake still writes each
script, schedules it, measures it and checks its outputs: only the start is ours.
"""

import atexit
import json
import os
import socket
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import Any

from snakemake.benchmark import benchmarked
from snakemake.script import PythonScript

from dpplib.runtime.platforms import forks_jobs

# As Snakemake sets for each job, which would be too late for a forked one.
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
# Or glibc returns large arrays to the system, and pays for each page again.
_KEEP_MEMORY = {f"MALLOC_{name}_THRESHOLD_": "32000000" for name in ("MMAP", "TRIM")}

_running = ExitStack()
stop = _running.close


def start() -> None:
    """From now on, in this run of Snakemake."""
    if not forks_jobs():
        return
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs:
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", "dpplib.launch.job_server", str(theirs.fileno())],
            env=_KEEP_MEMORY | os.environ | _ONE_THREAD,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
        )
    _running.enter_context(server)
    _running.enter_context(ours)
    atexit.register(stop)

    def connect() -> socket.socket:
        near, far = socket.socketpair()
        with far:
            socket.send_fds(ours, [b"job"], [far.fileno()])
        return near

    send_scripts_to(connect)


def send_scripts_to(connect: Callable[[], socket.socket]) -> None:
    start_afresh = PythonScript.execute_script

    def execute_script(self: Any, fname: str, edit: bool = False) -> None:
        if self.conda_env or self.container_img or self.env_modules:
            return start_afresh(self, fname, edit)
        with connect() as connection, connection.makefile("rw", buffering=1) as lines:
            source = self.path.get_path_or_uri(secret_free=True)
            print(json.dumps([str(Path.cwd()), fname, str(source)]), file=lines, flush=True)
            job = int(lines.readline())
            with benchmarked(job, self.bench_record) if self.bench_record else nullcontext():
                print("watching", file=lines, flush=True)
                status = int(lines.readline() or 1)
        if status:
            raise subprocess.CalledProcessError(status, fname)

    PythonScript.execute_script = execute_script
    _running.callback(setattr, PythonScript, "execute_script", start_afresh)
